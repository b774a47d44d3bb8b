"""One connection to NATS, on which every failure to get an answer is an UnavailableError."""

import asyncio
import contextlib
import json
import random
import re
import ssl
from collections.abc import Callable, Iterable, Mapping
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

_MIN_PAYLOAD = 1_000_000
_REQUEST_SECONDS = 5.0
_CONNECT_SECONDS = 3
_PING_SECONDS = 3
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
    """Never reconnects or buffers by itself, so a write that failed cannot land later on another socket."""

    def __init__(self, settings: BrokerSettings) -> None:
        self.settings = settings
        self._socket = _Socket()

    @classmethod
    async def open(cls, settings: BrokerSettings, others: Iterable[str] = ()) -> "Connection":
        """Tries the servers of the settings in random order, and then the others."""
        connection, failure = cls(settings), "no server is named"
        for server in (*random.sample(settings.servers, len(settings.servers)), *others):
            connection._socket = _Socket()
            if not (failure := await connection._socket.connect(server, settings)):
                await connection._check_server()
                return connection
        raise UnavailableError(f"cannot connect to the broker at {settings.public_url}: {failure}")

    @property
    def is_open(self) -> bool:
        return self._socket.client.is_connected

    @property
    def peers(self) -> list[str]:
        """The other nodes that the broker advertises."""
        return [server.geturl() for server in self._socket.client.discovered_servers]

    @property
    def server_info(self) -> Mapping[str, object]:
        """What the broker said of itself when it was connected to."""
        return self._socket.client._server_info

    async def take_over(self, other: "Connection") -> None:
        """From now on, everything that holds this connection talks through the other's socket."""
        await self.aclose()
        self._socket = other._socket

    async def request(self, subject: str, body: bytes, headers: Mapping[str, str] | None = None) -> bytes:
        """After an UnavailableError, whether a write was stored is unknown."""
        if not self.is_open:
            raise UnavailableError(f"there is no connection to the broker at {self.settings.public_url}")
        self._check_size(body, headers or {})
        try:
            return await self._socket.request(subject, body, dict(headers) if headers else None)
        except (OSError, nats.errors.Error) as error:
            raise UnavailableError(
                f"the broker at {self.settings.public_url} did not answer: {_cause(error)}"
            ) from error

    async def pull(self, subject: str, request: Mapping[str, int]) -> list[Msg]:
        """One batch from a JetStream consumer. A message without a reply subject is the status that ends it early."""
        client, messages = self._socket.client, list[Msg]()
        try:
            inbox = await client.subscribe(client.new_inbox())
            try:
                await client.publish(subject, json.dumps(request).encode(), reply=inbox.subject)
                while len(messages) < request["batch"] and (message := await inbox.next_msg(_REQUEST_SECONDS)).reply:
                    messages.append(message)
            finally:
                await inbox.unsubscribe()
        except (OSError, nats.errors.Error) as error:
            raise UnavailableError(
                f"the broker at {self.settings.public_url} did not deliver: {_cause(error)}"
            ) from error
        if not messages and (status := (message.headers or {}).get("Status")) not in ("404", "408"):
            raise UnavailableError(f"the broker at {self.settings.public_url} did not deliver: status {status}")
        return messages

    async def listen(self, subject: str, notify: Callable[[], None]) -> None:
        """A message that asks for a reply gets an empty one, which shows that someone is listening."""

        async def on_message(message: Msg) -> None:
            notify()
            if message.reply:
                await message.respond(b"")

        try:
            await self._socket.client.subscribe(subject, cb=on_message)
        except nats.errors.Error as error:
            raise UnavailableError(f"the broker at {self.settings.public_url} hung up") from error

    async def aclose(self) -> None:
        await self._socket.close()

    def _check_size(self, body: bytes, headers: Mapping[str, str]) -> None:
        """The client counts only the body. The server counts headers too, and closes the connection on an excess."""
        size = len(body) + _HEADER_FRAMING + sum(len(f"{name}: {text}\r\n".encode()) for name, text in headers.items())
        if size > (limit := self._socket.client.max_payload):
            raise LimitExceededError(f"the message has {size:,} bytes; the broker takes {limit:,}")

    async def _check_server(self) -> None:
        version = self._socket.client.connected_server_version
        if (version.major, version.minor) < OLDEST_BROKER:
            found, needed = f"{version.major}.{version.minor}.{version.patch}", ".".join(map(str, OLDEST_BROKER))
            fault = f"the broker is nats-server {found}, and chainplan needs {needed} or later"
        elif (payload := self._socket.client.max_payload) < _MIN_PAYLOAD:
            fault = f"the broker's max_payload is {payload:,} bytes, and chainplan needs its default, 1MB"
        else:
            return
        await self.aclose()
        raise BrokerError(fault)


class _Socket:
    """A client that lives for one connection, and whose waiting requests fail as soon as that is lost."""

    def __init__(self) -> None:
        self.client = Client()
        self._waiting: set[asyncio.Task[Msg]] = set()
        self._last_error: Exception | None = None

    async def connect(self, server: str, settings: BrokerSettings) -> str:
        """Returns why it failed, or an empty string."""
        try:
            await self.client.connect(
                [server if "://" in server else f"nats://{server}"],
                name="chainplan",
                user=settings.user,
                password=settings.password,
                token=settings.token,
                user_credentials=settings.credentials_file,
                tls=settings.tls,
                allow_reconnect=False,
                # These two govern the first connection as well.
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                pending_size=0,
                connect_timeout=_CONNECT_SECONDS,
                ping_interval=_PING_SECONDS,
                error_cb=self._on_error,
                closed_cb=self._on_closed,
            )
        except (OSError, nats.errors.Error, ValueError) as error:
            return _cause(self._last_error or error)
        finally:
            if not self.client.is_connected:
                await self.close()
        return ""

    async def request(self, subject: str, body: bytes, headers: dict[str, str] | None) -> bytes:
        pending = asyncio.create_task(self.client.request(subject, body, _REQUEST_SECONDS, headers=headers))
        self._waiting.add(pending)
        try:
            await asyncio.wait([pending])
        finally:
            self._waiting.discard(pending)
            pending.cancel()
        if pending.cancelled():
            raise nats.errors.ConnectionClosedError
        return pending.result().data

    async def close(self) -> None:
        """Closing a client that never connected, or whose peer is frozen, fails in many ways and none matters."""
        with contextlib.suppress(Exception):
            async with asyncio.timeout(_CONNECT_SECONDS):
                await self.client.close()

    async def _on_error(self, error: Exception) -> None:
        self._last_error = error
        if self.client.is_connected:
            log.warning("broker error", error=_cause(error))

    async def _on_closed(self) -> None:
        for pending in self._waiting:
            pending.cancel()


def _cause(error: Exception) -> str:
    if isinstance(error, nats.errors.NoRespondersError):
        return "JetStream is off, is starting, or has no leader"
    return str(error).removeprefix("nats: ") or "no answer"
