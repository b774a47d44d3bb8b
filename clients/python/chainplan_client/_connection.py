"""The service's address, and the token and TLS settings for reaching it."""

import logging
import os
import re
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import grpc

from chainplan.formats.disk import read_bytes
from chainplan.formats.pem import load_identity, read_authority
from chainplan.formats.text import decode_text
from chainplan.model.errors import invalid

DEFAULT_SERVER = "127.0.0.1:50051"
DEFAULT_PORT = 50051

Token = str | os.PathLike[str] | Callable[[], str]
"""The token itself, the path of a file that holds it, or a function that returns it."""

_ADDRESS = re.compile(r"(?P<host>\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:(?P<port>[0-9]{1,5}))?")
_LOOPBACK = re.compile(r"(localhost|127(\.[0-9]+){3}|\[::1\]):[0-9]+")
_CHANNEL_OPTIONS: dict[str, int | str] = {
    "grpc.max_receive_message_length": -1,
    # Pings notice a connection that died silently under a watch or a long solve.
    "grpc.keepalive_time_ms": 20_000,
    "grpc.http2.max_pings_without_data": 0,
    # By default gRPC waits up to two minutes before it notices that a service is back.
    "grpc.initial_reconnect_backoff_ms": 200,
    "grpc.max_reconnect_backoff_ms": 2_000,
    # Otherwise a new client inherits the back-off of another in the same process.
    "grpc.use_local_subchannel_pool": 1,
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Tls:
    """PEM files. Without `ca_file` the public authorities are trusted; `cert_file` and `key_file` are for mutual TLS.

    `server_name` is the name in the service's certificate, if that differs from the host in its address.
    """

    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None
    server_name: str | None = None


class ChannelSettings:
    """What is not given comes from the CHAINPLAN_* environment variables."""

    def __init__(self, server: str | None, token: Token | None, tls: Tls | bool | None) -> None:
        self.server = _address(server or os.environ.get("CHAINPLAN_SERVER") or DEFAULT_SERVER)
        self._token = _token_from_environment() if token is None else token
        chosen = _tls_from_environment() if tls is None else tls
        settings = Tls() if chosen is True else chosen or None
        self.credentials = _credentials(settings) if settings else None
        options = dict(_CHANNEL_OPTIONS)
        if settings and settings.server_name:
            options["grpc.ssl_target_name_override"] = settings.server_name
        if _LOOPBACK.fullmatch(self.server):
            options["grpc.enable_http_proxy"] = 0
        elif self._token and settings is None:
            logging.getLogger("chainplan_client").warning("The token goes to %s without TLS.", self.server)
        self.options = list(options.items())

    def metadata(self) -> tuple[tuple[str, str], ...]:
        """Read anew for each call, so that a token can be replaced under a running client."""
        if not self._token:
            return ()
        if isinstance(self._token, os.PathLike):
            place, token = os.fspath(self._token), decode_text(read_bytes(Path(self._token)))
        else:
            place, token = "token", self._token if isinstance(self._token, str) else self._token()
        if not re.fullmatch(r"[!-~]+", token.strip()):
            raise invalid(place, "expected one token: printable ASCII without spaces")
        return (("authorization", f"Bearer {token.strip()}"),)


def _address(server: str) -> str:
    match = _ADDRESS.fullmatch(server.strip())
    port = int(match["port"] or DEFAULT_PORT) if match else 0
    if match is None or not 0 < port < 2**16:
        raise invalid("server", f"expected HOST:PORT, such as {DEFAULT_SERVER}, not {server!r}")
    return f"{match['host']}:{port}"


def _token_from_environment() -> Token | None:
    path = os.environ.get("CHAINPLAN_TOKEN_FILE")
    return os.environ.get("CHAINPLAN_TOKEN") or (Path(path) if path else None)


def _tls_from_environment() -> Tls | bool:
    names = ("ca_file", "cert_file", "key_file", "server_name")
    given = {name: value for name in names if (value := os.environ.get(f"CHAINPLAN_{name.upper()}"))}
    if given:
        return Tls(**given)
    # A misspelt "yes" must not quietly turn encryption off.
    return os.environ.get("CHAINPLAN_TLS", "").strip().lower() not in ("", "0", "false", "no", "off")


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    if (tls.cert_file is None) != (tls.key_file is None):
        raise invalid("tls", "a client certificate and its key go together; give both")
    authority = None if tls.ca_file is None else read_authority(Path(tls.ca_file))
    if tls.cert_file is None or tls.key_file is None:
        return grpc.ssl_channel_credentials(authority)
    identity = load_identity(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), Path(tls.cert_file), Path(tls.key_file))
    return grpc.ssl_channel_credentials(authority, *identity)
