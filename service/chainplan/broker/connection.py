"""One connection to NATS, on which every failure to get an answer is an UnavailableError."""

import asyncio
import contextlib
import random
import re
import ssl
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import nats.errors
import structlog
from nats.aio.client import Client
from nats.aio.msg import Msg

from chainplan.broker.errors import BrokerError
from chainplan.model.errors import LimitExceededError, UnavailableError

log = structlog.get_logger()

OLDEST_BROKER = (2, 11)
"""The first to make a write conditional on several subjects. Older ones would ignore the condition."""

_REQUEST_SECONDS = 5.0
_CONNECT_SECONDS = 3
_PING_SECONDS = 5
_HEADER_FRAMING = len("NATS/1.0\r\n\r\n")


@dataclass(frozen=True, kw_only=True)
class BrokerSettings:
    url: str = field(repr=False)
    """Commas separate the nodes of a cluster."""
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    credentials_file: Path | None = None
    tls: ssl.SSLContext | None = None
    replicas: int | None = None
    """Copies of each stream that has yet to be created. None is three on a cluster, and one otherwise."""

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.url.split(",") if server.strip()]

    @property
    def public_url(self) -> str:
        """Without any password, for logs and messages."""
        return ",".join(re.sub(r"(^|(?<=://))[^/]*@", "", server) for server in self.servers)


class Connection:
    """Never reconnects or buffers by itself, so a write that failed cannot land later on another connection."""

    def __init__(self, settings: BrokerSettings, client: Client | None = None) -> None:
        self.settings = settings
        self._client = client or Client()

    @classmethod
    async def open(cls, settings: BrokerSettings) -> "Connection":
        failure = "no server is named"
        for server in random.sample(settings.servers, len(settings.servers)):
            try:
                connection = cls(settings, await _connect(server, settings))
            except (OSError, nats.errors.Error, ValueError) as error:
                failure = str(error).removeprefix("nats: ") or "no answer"
            else:
                await connection._check_version()
                return connection
        raise UnavailableError(f"cannot connect to the broker at {settings.public_url}: {failure}")

    @property
    def is_open(self) -> bool:
        return self._client.is_connected

    async def take_over(self, other: "Connection") -> None:
        """From now on, everything that holds this connection talks through the other's socket."""
        await self.aclose()
        self._client = other._client

    async def request(self, subject: str, body: bytes, headers: Mapping[str, str] | None = None) -> bytes:
        """After an UnavailableError, whether a write was stored is unknown."""
        if not self.is_open:
            raise UnavailableError(f"there is no connection to the broker at {self.settings.public_url}")
        self._check_size(body, headers or {})
        try:
            reply = await self._client.request(subject, body, _REQUEST_SECONDS, headers=dict(headers or {}) or None)
        except (OSError, nats.errors.Error) as error:
            cause = str(error).removeprefix("nats: ")
            raise UnavailableError(f"the broker at {self.settings.public_url} did not answer: {cause}") from error
        return reply.data

    async def listen(self, subject: str, notify: Callable[[], None]) -> None:
        """A message that asks for a reply gets an empty one, which shows that someone is listening."""

        async def on_message(message: Msg) -> None:
            notify()
            if message.reply:
                await message.respond(b"")

        try:
            await self._client.subscribe(subject, cb=on_message)
        except nats.errors.Error as error:
            raise UnavailableError(f"the broker at {self.settings.public_url} hung up") from error

    async def aclose(self) -> None:
        await _discard(self._client)

    def _check_size(self, body: bytes, headers: Mapping[str, str]) -> None:
        """The client counts only the body. The server counts headers too, and hangs up on an excess."""
        size = len(body) + _HEADER_FRAMING + sum(len(f"{name}: {text}\r\n".encode()) for name, text in headers.items())
        if size > self._client.max_payload:
            raise LimitExceededError(f"the message has {size:,} bytes; the broker takes {self._client.max_payload:,}")

    async def _check_version(self) -> None:
        version = self._client.connected_server_version
        if (version.major, version.minor) < OLDEST_BROKER:
            await self.aclose()
            raise BrokerError(
                f"the broker is nats-server {version.major}.{version.minor}.{version.patch}, "
                f"and chainplan needs {OLDEST_BROKER[0]}.{OLDEST_BROKER[1]} or later"
            )


async def _connect(server: str, settings: BrokerSettings) -> Client:
    client = Client()

    async def on_error(error: Exception) -> None:
        if client.is_connected:
            log.warning("broker error", error=str(error))

    try:
        await client.connect(
            [server if "://" in server else f"nats://{server}"],
            name="chainplan",
            user=settings.user,
            password=settings.password,
            token=settings.token,
            user_credentials=settings.credentials_file,
            tls=settings.tls,
            allow_reconnect=False,
            pending_size=0,
            connect_timeout=_CONNECT_SECONDS,
            ping_interval=_PING_SECONDS,
            error_cb=on_error,
        )
    except BaseException:
        await _discard(client)
        raise
    return client


async def _discard(client: Client) -> None:
    """Closing a client that never connected, or whose peer is frozen, fails in many ways and none matters."""
    with contextlib.suppress(Exception):
        await asyncio.wait_for(client.close(), _CONNECT_SECONDS)
