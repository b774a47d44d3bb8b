"""A socket to one NATS server: its address, the login and the TLS handshake."""

import asyncio
import contextlib
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import nats.errors
import structlog
from nats.aio.client import Client
from nats.aio.msg import Msg

from chainplan.model.errors import UnavailableError

log = structlog.get_logger()

_CONNECT_SECONDS = 3
_OPEN_SECONDS = 6
_GREETING_SECONDS = 1.0
_PING_SECONDS = 3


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


class NatsSocket:
    """A client that lives for one connection, and whose waiting requests fail as soon as that is lost."""

    def __init__(self) -> None:
        self.client = Client()
        self.servers: list[str] = []
        self._waiting: set[asyncio.Task[Msg]] = set()
        self._last_error: Exception | None = None

    @classmethod
    async def open(cls, server: str, settings: BrokerSettings) -> "NatsSocket":
        try:
            async with asyncio.timeout(_OPEN_SECONDS):
                return await (
                    cls()._connect(server, settings) if settings.tls is None else cls._open_tls(server, settings)
                )
        except TimeoutError:
            hint = "" if settings.tls else " (if it has handshake_first, use a tls:// URL)"
            raise UnavailableError(f"no answer{hint}") from None
        except (OSError, nats.errors.Error, ValueError) as error:
            raise UnavailableError(cause_of(error)) from error

    @classmethod
    async def _open_tls(cls, server: str, settings: BrokerSettings) -> "NatsSocket":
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

    async def _connect(self, server: str, settings: BrokerSettings, *, handshake_first: bool = False) -> "NatsSocket":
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
            log.warning("broker error", error=cause_of(error))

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


def cause_of(error: Exception) -> str:
    if isinstance(error, nats.errors.NoRespondersError):
        return "JetStream is off, is starting, or has no leader"
    return str(error).removeprefix("nats: ") or "no answer"
