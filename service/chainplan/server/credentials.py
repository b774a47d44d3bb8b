"""Secrets, read from files or the environment. No message here repeats one."""

import os
import re
import ssl
from pathlib import Path

from chainplan.api.auth import Authenticator
from chainplan.broker.connection import BrokerSettings
from chainplan.formats.disk import read_bytes
from chainplan.formats.pem import load_identity, read_authority
from chainplan.formats.text import decode_text
from chainplan.model.errors import invalid
from chainplan.server.settings import NatsAccess, ServerSettings

_MIN_TOKEN_LENGTH = 16
_TOKEN = re.compile(rf"[!-~]{{{_MIN_TOKEN_LENGTH},}}")
_CREDS = re.compile(rb"BEGIN NATS USER JWT.*BEGIN USER NKEY SEED", re.DOTALL)
_SERVER_URL = re.compile(r"((nats|tls|wss?)://)?([^/]*@)?(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:[0-9]{1,5})?/?")


def load_authenticator(settings: ServerSettings) -> Authenticator:
    writers = _tokens(settings.write_token_file, "CHAINPLAN_WRITE_TOKENS")
    readers = _tokens(settings.read_token_file, "CHAINPLAN_READ_TOKENS")
    if set(writers) & set(readers):
        raise invalid("--read-token-file", "a token is listed as both read-only and read-write; give each role its own")
    return Authenticator(write_tokens=writers, read_tokens=readers)


def broker_settings(access: NatsAccess) -> BrokerSettings:
    """Without --nats-url, the result has an empty URL and holds the credentials of the embedded broker."""
    password = _secret(access.nats_password_file, "CHAINPLAN_NATS_PASSWORD")
    token = _secret(access.nats_token_file, "CHAINPLAN_NATS_TOKEN")
    if (access.nats_user is None) != (password is None):
        raise invalid("--nats-user", "goes together with --nats-password-file or CHAINPLAN_NATS_PASSWORD; give both")
    if sum(given is not None for given in (password, token, access.nats_creds_file)) > 1:
        raise invalid("--nats-user, --nats-token-file, --nats-creds-file", "give only one way to log in to the broker")
    if access.nats_creds_file is not None and not _CREDS.search(read_bytes(access.nats_creds_file)):
        raise invalid(str(access.nats_creds_file), "is not a NATS .creds file, which holds a user's JWT and seed")
    settings = BrokerSettings(
        url=access.nats_url or "",
        user=access.nats_user,
        password=password,
        token=token,
        credentials_file=access.nats_creds_file,
        tls=_broker_tls(access),
        replicas=access.nats_replicas,
    )
    if access.nats_url is not None and not (settings.servers and all(map(_SERVER_URL.fullmatch, settings.servers))):
        raise invalid("--nats-url", "expected nats://HOST:PORT or tls://HOST:PORT, or several with commas between")
    return settings


def _tokens(path: Path | None, variable: str) -> list[str]:
    """A source that is named but empty is an error: a secret that failed to arrive must not turn authentication off."""
    sources = {} if path is None else {str(path): decode_text(read_bytes(path))}
    if variable in os.environ:
        sources[variable] = os.environ[variable].replace(",", "\n")
    tokens = []
    for place, text in sources.items():
        found = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
        if not found or not all(map(_TOKEN.fullmatch, found)):
            rule = f"at least {_MIN_TOKEN_LENGTH} printable ASCII characters, without spaces"
            raise invalid(place, f"expected tokens of {rule}; `openssl rand -hex 24` makes one")
        tokens += found
    return tokens


def _secret(path: Path | None, variable: str) -> str | None:
    text = os.environ.get(variable) if path is None else decode_text(read_bytes(path))
    if text is not None and not text.strip():
        raise invalid(str(path or variable), "is empty")
    return text and text.strip()


def _broker_tls(access: NatsAccess) -> ssl.SSLContext | None:
    ca_file, cert_file, key_file = access.nats_ca_file, access.nats_cert_file, access.nats_key_file
    if ca_file is cert_file is key_file is None and "tls://" not in (access.nats_url or ""):
        return None
    if ca_file is not None:
        read_authority(ca_file)
    context = ssl.create_default_context(cafile=ca_file)
    if cert_file is not None and key_file is not None:
        load_identity(context, cert_file, key_file)
    elif cert_file is not key_file:
        raise invalid("--nats-cert-file, --nats-key-file", "a certificate and its key go together; give both")
    return context
