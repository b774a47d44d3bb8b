"""Every setting of the service. A field `some_name` is the flag --some-name and the variable CHAINPLAN_SOME_NAME.

Secrets have no flag, because other users can read a command line: see credentials.py.
"""

from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

from typer import Option

DEFAULT_NATS_LISTEN = "127.0.0.1:4222"


class LogLevel(StrEnum):
    DEBUG = auto()
    INFO = auto()
    WARNING = auto()
    ERROR = auto()


class LogFormat(StrEnum):
    AUTO = auto()
    JSON = auto()
    TEXT = auto()


def setting(name: str, metavar: str | None, description: str, **rules: Any) -> Any:
    """A flag with its CHAINPLAN_* variable."""
    variable = f"CHAINPLAN_{name.replace('-', '_').upper()}"
    return Option(f"--{name}", metavar=metavar, envvar=variable, help=description, **rules)


@dataclass(frozen=True, kw_only=True)
class _Basics:
    grpc: Annotated[str, setting("grpc", "HOST:PORT", "Where gRPC listens; port 0 picks one.")] = "127.0.0.1:50051"
    http: Annotated[str, setting("http", "HOST:PORT", "Where the dashboard and metrics are.")] = "127.0.0.1:8080"
    nats_listen: Annotated[
        str | None,
        setting("nats-listen", "HOST:PORT", f"Where the embedded broker listens.  [default: {DEFAULT_NATS_LISTEN}]"),
    ] = None
    data_dir: Annotated[
        Path | None, setting("data-dir", "DIR", "The embedded broker's store.  [default: ~/.local/share/chainplan]")
    ] = None
    nats_binary: Annotated[
        Path | None, setting("nats-binary", "FILE", "Your own nats-server, to run as the embedded broker.")
    ] = None
    demo: Annotated[
        bool, setting("demo", None, "Load an example and disrupt it. Without --data-dir, nothing is kept.")
    ] = False
    default_pool: Annotated[
        str, setting("default-pool", "POOL", "New chains join this pool, unless their settings name another or none.")
    ] = ""


@dataclass(frozen=True, kw_only=True)
class NatsAccess:
    """How to reach an outside broker."""

    nats_url: Annotated[
        str | None, setting("nats-url", "URL", "Use this broker, not the embedded one. Commas separate a cluster.")
    ] = None
    nats_user: Annotated[str | None, setting("nats-user", "NAME", "The user to log in to the broker as.")] = None
    nats_password_file: Annotated[Path | None, setting("nats-password-file", "FILE", "That user's password.")] = None
    nats_token_file: Annotated[Path | None, setting("nats-token-file", "FILE", "The broker's token.")] = None
    nats_creds_file: Annotated[Path | None, setting("nats-creds-file", "FILE", "A NATS .creds file.")] = None
    nats_ca_file: Annotated[Path | None, setting("nats-ca-file", "FILE", "The broker's authority, for TLS.")] = None
    nats_cert_file: Annotated[Path | None, setting("nats-cert-file", "FILE", "A certificate to show it.")] = None
    nats_key_file: Annotated[Path | None, setting("nats-key-file", "FILE", "That certificate's key.")] = None
    nats_replicas: Annotated[
        int | None,
        setting("nats-replicas", "N", "Copies of each new stream.  [default: 3 on a cluster]", min=1, max=5),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ServerSettings(NatsAccess, _Basics):
    """Fields, and so flags, are listed from the last base class to this one."""

    write_token_file: Annotated[
        Path | None, setting("write-token-file", "FILE", "Tokens that may read and write, one a line.")
    ] = None
    read_token_file: Annotated[
        Path | None, setting("read-token-file", "FILE", "Tokens that may only read, one a line.")
    ] = None
    tls_cert_file: Annotated[Path | None, setting("tls-cert-file", "FILE", "Serve gRPC and HTTP over TLS.")] = None
    tls_key_file: Annotated[Path | None, setting("tls-key-file", "FILE", "That certificate's key.")] = None
    tls_client_ca_file: Annotated[
        Path | None, setting("tls-client-ca-file", "FILE", "gRPC callers need a certificate from this authority.")
    ] = None
    allow_unauthenticated: Annotated[
        bool, setting("allow-unauthenticated", None, "Listen beyond loopback even with no authentication.")
    ] = False
    allowed_hosts: Annotated[
        str, setting("allowed-hosts", "NAMES", "Host names of the dashboard, separated by commas; * is any.")
    ] = ""

    threads: Annotated[
        int | None,
        setting("threads", "N", "The most threads of one search.  [default: the processors, up to 8]", min=1, max=256),
    ] = None
    workers: Annotated[
        int | None, setting("workers", "N", "Searches at once, in each of three lanes.  [default: the threads]", min=1)
    ] = None
    max_queue: Annotated[int, setting("max-queue", "N", "Calls that may wait for a worker.", min=0)] = 100
    max_time_limit: Annotated[
        float, setting("max-time-limit", "SECONDS", "The longest search that a caller may ask for.", min=1, max=86_400)
    ] = 300
    max_watchers: Annotated[int, setting("max-watchers", "N", "Watches that may be open at once.", min=1)] = 1000
    max_message_mib: Annotated[
        int, setting("max-message-mib", "N", "The largest gRPC request, in MiB.", min=4, max=2047)
    ] = 64
    drain_seconds: Annotated[
        float, setting("drain-seconds", "SECONDS", "How long calls may go on after SIGTERM.", min=0, max=3600)
    ] = 20

    log_level: Annotated[LogLevel, setting("log-level", None, "debug also logs each call.")] = LogLevel.INFO
    log_format: Annotated[LogFormat, setting("log-format", None, "auto is text on a terminal.")] = LogFormat.AUTO
