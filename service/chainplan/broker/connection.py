"""One connection to NATS, on which every failure to get an answer is an UnavailableError."""

import asyncio
import contextlib
import json
import random
import re
import ssl
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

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
_OPEN_SECONDS = 6
_GREETING_SECONDS = 1.0
_NEXT_SERVER_SECONDS = 0.2
_PING_SECONDS = 3
_CHECK_SECONDS = 1.0
_RECHECK_SECONDS = 0.25
_HEADER_FRAMING = len("NATS/1.0\r\n\r\n")

NodeCheck = Callable[["Connection"], Awaitable[None]]
"""Raises UnavailableError if a cluster cannot be used through the node that the connection leads to."""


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
        self._monitor: asyncio.Task[None] | None = None

    @classmethod
    async def open(
        cls, settings: BrokerSettings, others: Iterable[str] = (), check: NodeCheck | None = None
    ) -> "Connection":
        """Connects to the first server that answers and, in a cluster, passes `check`.

        The settings' servers are tried in random order, and then the others, each without waiting for the one before.
        The check is repeated while the connection is open, and closes it by failing.
        """
        servers = dict.fromkeys([*random.sample(settings.servers, len(settings.servers)), *others])
        attempts = [
            asyncio.create_task(cls._open_server(settings, server, check, index * _NEXT_SERVER_SECONDS))
            for index, server in enumerate(servers)
        ]
        chosen, failures = None, set()
        try:
            for attempt in asyncio.as_completed(attempts):
                try:
                    chosen = await attempt
                except UnavailableError as error:
                    failures.add(str(error))
                else:
                    return chosen
        finally:
            for task in attempts:
                task.cancel()
            for result in await asyncio.gather(*attempts, return_exceptions=True):
                if isinstance(result, Connection) and result is not chosen:
                    await result.aclose()
        causes = "; ".join(sorted(failures)) or "no server is named"
        raise UnavailableError(f"cannot connect to the broker at {settings.public_url}: {causes}")

    @property
    def is_open(self) -> bool:
        return self._socket.client.is_connected

    @property
    def peers(self) -> list[str]:
        """The nodes that the broker advertises, and the one that was connected to."""
        return [server.geturl() for server in self._socket.client.discovered_servers] + self._socket.servers

    @property
    def node(self) -> str:
        """The name of the broker at the other end."""
        return str(self._socket.client._server_info.get("server_name", ""))

    @property
    def server_info(self) -> Mapping[str, object]:
        """What the broker said of itself when it was connected to."""
        return self._socket.client._server_info

    async def take_over(self, other: "Connection") -> None:
        """From now on, everything that holds this connection talks through the other's socket."""
        await self.aclose()
        self._socket, self._monitor = other._socket, other._monitor
        log.info("connected to the broker", node=self.node)

    async def request(
        self, subject: str, body: bytes, headers: Mapping[str, str] | None = None, *, seconds: float = _REQUEST_SECONDS
    ) -> bytes:
        """After an UnavailableError, whether a write was stored is unknown."""
        if not self.is_open:
            raise UnavailableError(f"there is no connection to the broker at {self.settings.public_url}")
        self._check_size(body, headers or {})
        try:
            return await self._socket.request(subject, body, dict(headers) if headers else None, seconds)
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
        if self._monitor is not None:
            self._monitor.cancel()
        await self._socket.close()

    @classmethod
    async def _open_server(
        cls, settings: BrokerSettings, server: str, check: NodeCheck | None, delay: float
    ) -> "Connection":
        await asyncio.sleep(delay)
        connection = cls(settings)
        connection._socket = await _Socket.open(server, settings)
        try:
            connection._check_server()
            if check is not None and (connection._socket.is_clustered or len(settings.servers) > 1):
                await check(connection)
                connection._monitor = asyncio.create_task(connection._close_on_failure(check))
        except BaseException:
            await connection.aclose()
            raise
        return connection

    async def _close_on_failure(self, check: NodeCheck) -> None:
        """It takes two failures in a row, because a stall of this process can cause one."""
        has_failed = False
        while self.is_open:
            await asyncio.sleep(_RECHECK_SECONDS if has_failed else _CHECK_SECONDS)
            try:
                await check(self)
                has_failed = False
            except UnavailableError as error:
                if has_failed and self.is_open:
                    log.warning("leaving the broker node", node=self.node, reason=str(error))
                    await self._socket.close()
                has_failed = True

    def _check_size(self, body: bytes, headers: Mapping[str, str]) -> None:
        """The client counts only the body. The server counts headers too, and closes the connection on an excess."""
        size = len(body) + _HEADER_FRAMING + sum(len(f"{name}: {text}\r\n".encode()) for name, text in headers.items())
        if size > (limit := self._socket.client.max_payload):
            raise LimitExceededError(f"the message has {size:,} bytes; the broker takes {limit:,}")

    def _check_server(self) -> None:
        version = self._socket.client.connected_server_version
        if (version.major, version.minor) < OLDEST_BROKER:
            found, needed = f"{version.major}.{version.minor}.{version.patch}", ".".join(map(str, OLDEST_BROKER))
            raise BrokerError(f"the broker is nats-server {found}, and chainplan needs {needed} or later")
        if (payload := self._socket.client.max_payload) < _MIN_PAYLOAD:
            raise BrokerError(f"the broker's max_payload is {payload:,} bytes, and chainplan needs its default, 1MB")


class _Socket:
    """A client that lives for one connection, and whose waiting requests fail as soon as that is lost."""

    def __init__(self) -> None:
        self.client = Client()
        self.servers: list[str] = []
        self._waiting: set[asyncio.Task[Msg]] = set()
        self._last_error: Exception | None = None

    @classmethod
    async def open(cls, server: str, settings: BrokerSettings) -> "_Socket":
        try:
            async with asyncio.timeout(_OPEN_SECONDS):
                return await (
                    cls()._connect(server, settings) if settings.tls is None else cls._open_tls(server, settings)
                )
        except TimeoutError:
            hint = "" if settings.tls else " (one with handshake_first needs a tls:// URL or --nats-ca-file)"
            raise UnavailableError(f"no answer{hint}") from None
        except (OSError, nats.errors.Error, ValueError) as error:
            raise UnavailableError(_cause(error)) from error

    @classmethod
    async def _open_tls(cls, server: str, settings: BrokerSettings) -> "_Socket":
        """A broker that sends no greeting may have `handshake_first`, or may only be slow."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_GREETING_SECONDS):
                return await cls()._connect(server, settings)
        try:
            return await cls()._connect(server, settings, handshake_first=True)
        except (TimeoutError, ssl.SSLError) as error:
            if isinstance(error, ssl.SSLCertVerificationError) or "alert" in str(error):
                raise
        return await cls()._connect(server, settings)

    @property
    def is_clustered(self) -> bool:
        return "cluster" in self.client._server_info

    async def _connect(self, server: str, settings: BrokerSettings, *, handshake_first: bool = False) -> "_Socket":
        self.servers = [server]
        url, tls_hostname = _url_and_tls_hostname(server, settings)
        try:
            await self.client.connect(
                [url],
                name="chainplan",
                user=settings.user,
                password=settings.password,
                token=settings.token,
                user_credentials=settings.credentials_file,
                tls=settings.tls,
                tls_hostname=tls_hostname,
                tls_handshake_first=handshake_first,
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
        except nats.errors.NoServersError as error:
            raise self._last_error or error from None
        finally:
            if not self.client.is_connected:
                await self.close()
        return self

    async def request(self, subject: str, body: bytes, headers: dict[str, str] | None, seconds: float) -> bytes:
        pending = asyncio.create_task(self.client.request(subject, body, seconds, headers=headers))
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
        await self._on_closed()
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


def _url_and_tls_hostname(server: str, settings: BrokerSettings) -> tuple[str, str | None]:
    """An advertised node is only an address. Its login and its certificate's name are those of the settings' URL."""
    own, named = (urlsplit(url if "://" in url else f"nats://{url}") for url in (server, settings.servers[0]))
    if server in settings.servers:
        return own.geturl(), None
    login, at, _ = named.netloc.rpartition("@")
    url = own._replace(netloc=login + at + own.netloc).geturl()
    return url, named.hostname if _is_address(own.hostname) and not _is_address(named.hostname) else None


def _is_address(host: str | None) -> bool:
    return re.fullmatch(r"[0-9.]+|.*:.*", host or "") is not None


def _cause(error: Exception) -> str:
    if isinstance(error, nats.errors.NoRespondersError):
        return "JetStream is off, is starting, or has no leader"
    return str(error).removeprefix("nats: ") or "no answer"
