"""Bearer tokens and the roles they grant. gRPC and HTTP share one Authenticator."""

import hashlib
from collections.abc import Iterable
from enum import StrEnum


class Role(StrEnum):
    READ_ONLY = "read-only"
    READ_WRITE = "read-write"

    def allows(self, needed: "Role") -> bool:
        return self is Role.READ_WRITE or needed is Role.READ_ONLY


class Authenticator:
    """With no tokens at all, authentication is off and every caller may read and write."""

    def __init__(self, *, write_tokens: Iterable[str] = (), read_tokens: Iterable[str] = ()) -> None:
        # Digests make the look-up's time independent of a near miss, and keep the tokens out of any repr.
        self._roles = {_digest(token): Role.READ_WRITE for token in write_tokens}
        self._roles |= {_digest(token): Role.READ_ONLY for token in read_tokens}

    @property
    def enabled(self) -> bool:
        return bool(self._roles)

    def role_of(self, token: str | None) -> Role | None:
        """None when the token is missing or unknown."""
        if not self.enabled:
            return Role.READ_WRITE
        return self._roles.get(_digest(token)) if token else None


def bearer_token(authorization: str | None) -> str | None:
    """The token in the value of an `Authorization` header."""
    scheme, _, token = (authorization or "").strip().partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
