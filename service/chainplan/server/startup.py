"""Turns settings into what the service starts from, and refuses unsafe ones. Nothing here opens a socket."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from chainplan.api.auth import Authenticator
from chainplan.api.limits import CallLimits
from chainplan.broker.connection import BrokerSettings
from chainplan.model.errors import InvalidInputError, Violation, invalid, refuse
from chainplan.model.validation.events import pool_id_violations
from chainplan.server.addresses import Address
from chainplan.server.credentials import broker_settings, load_authenticator
from chainplan.server.settings import DEFAULT_NATS_LISTEN, ServerSettings
from chainplan.server.tls import ServerTls, server_tls

_OTHER_CALLS = 1_000
_TOKEN_ADVICE = "give --write-token-file or CHAINPLAN_WRITE_TOKENS"
_BROKER_ADVICE = "give --nats-user with --nats-password-file, or --nats-token-file"


@dataclass(frozen=True, kw_only=True)
class Startup:
    grpc: Address
    http: Address
    nats_listen: Address | None
    """None with an outside broker."""
    broker: BrokerSettings
    authenticator: Authenticator
    tls: ServerTls | None
    limits: CallLimits


def prepare(settings: ServerSettings) -> Startup:
    _check_numbers(settings)
    _check_broker_choice(settings)
    refuse(pool_id_violations("--default-pool", settings.default_pool) if settings.default_pool else ())
    listen = None if settings.nats_url else Address.parse("--nats-listen", settings.nats_listen or DEFAULT_NATS_LISTEN)
    startup = Startup(
        grpc=Address.parse("--grpc", settings.grpc),
        http=Address.parse("--http", settings.http),
        nats_listen=listen,
        broker=broker_settings(settings),
        authenticator=load_authenticator(settings),
        tls=server_tls(settings),
        limits=_call_limits(settings),
    )
    if not settings.allow_unauthenticated and (exposed := _exposures(settings, startup)):
        raise InvalidInputError(exposed)
    return startup


def cautions(settings: ServerSettings, startup: Startup) -> list[str]:
    """Settings that are allowed, but unsafe."""
    found = [f"{fault.field} is open to anyone who can reach it" for fault in _exposures(settings, startup)]
    if startup.authenticator.enabled and startup.tls is None:
        beyond = (address for address in (startup.grpc, startup.http) if not address.is_loopback)
        found += [f"tokens reach {address} without TLS, unless a proxy in front adds it" for address in beyond]
    if "@" in startup.broker.url and startup.broker.url != os.environ.get("CHAINPLAN_NATS_URL"):
        found.append("other users can read the password in --nats-url; use --nats-user and --nats-password-file")
    return found


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "chainplan"


def _check_numbers(settings: ServerSettings) -> None:
    """The flags' ranges let "nan" through."""
    for flag, seconds in (("--max-time-limit", settings.max_time_limit), ("--drain-seconds", settings.drain_seconds)):
        if math.isnan(seconds):
            raise invalid(flag, "must be a number")


def _check_broker_choice(settings: ServerSettings) -> None:
    if settings.nats_url and settings.nats_listen:
        raise invalid("--nats-listen, --nats-url", "give one: the embedded broker's address, or an outside broker")
    outside_only = {
        "--nats-creds-file": settings.nats_creds_file,
        "--nats-ca-file": settings.nats_ca_file,
        "--nats-cert-file": settings.nats_cert_file,
        "--nats-replicas": settings.nats_replicas,
    }
    if not settings.nats_url and (given := [flag for flag, value in outside_only.items() if value is not None]):
        raise invalid(", ".join(given), "applies to an outside broker; give --nats-url too")


def _exposures(settings: ServerSettings, startup: Startup) -> list[Violation]:
    has_tokens, broker = startup.authenticator.enabled, startup.broker
    listeners = (
        (startup.grpc, has_tokens or settings.tls_client_ca_file, f"{_TOKEN_ADVICE}, or --tls-client-ca-file"),
        (startup.http, has_tokens, _TOKEN_ADVICE),
        (startup.nats_listen, broker.password or broker.token, _BROKER_ADVICE),
    )
    return [
        Violation(
            address.flag,
            f"{address} is beyond loopback, and nothing checks who calls: {advice}; "
            "or accept that with --allow-unauthenticated",
        )
        for address, is_guarded, advice in listeners
        if address is not None and not address.is_loopback and not is_guarded
    ]


def _call_limits(settings: ServerSettings) -> CallLimits:
    return CallLimits(
        max_time_limit=settings.max_time_limit,
        max_message_bytes=settings.max_message_mib * 2**20,
        # Room for every watch of each of the three kinds, so that watches never crowd out other calls.
        max_calls=3 * settings.max_watchers + settings.max_queue + _OTHER_CALLS,
        threads=settings.threads,
    )
