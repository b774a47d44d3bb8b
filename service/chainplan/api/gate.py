"""Admission control: tokens, waiting for start-up, the limit on watches, and draining at shutdown."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator

from chainplan.api.auth import Authenticator, Role, bearer_token
from chainplan.api.statuses import PermissionDeniedError, UnauthenticatedError
from chainplan.model.errors import LimitExceededError, UnavailableError

_STOPPING = "the service is stopping; call again, to reach another replica or this one after its restart"
_LINGER_SECONDS = 1.0


class Gate:
    def __init__(self, authenticator: Authenticator, max_watchers: int) -> None:
        self._authenticator = authenticator
        self._max_watchers = max_watchers
        self._watches: dict[str, set[asyncio.Timeout]] = {}
        self._start_finished = asyncio.Event()
        self._closed = False

    def open(self) -> None:
        self._start_finished.set()

    def close(self) -> None:
        """Ends the watches, any one of which would otherwise use up the whole grace period."""
        if not self._closed:
            self._closed = True
            self._start_finished.set()
            for watch in itertools.chain(*self._watches.values()):
                watch.reschedule(0)

    def authorize(self, authorization: str | None, needed: Role) -> None:
        token = bearer_token(authorization)
        role = self._authenticator.role_of(token)
        if role is None:
            fault = "the token is not known" if token else "a token is needed, as `authorization: Bearer TOKEN`"
            raise UnauthenticatedError(fault)
        if not role.allows(needed):
            raise PermissionDeniedError(f"this call needs a {needed} token, and this one is {role}")

    async def enter(self) -> None:
        """A call that arrives while the service starts waits, within its own deadline."""
        await self._start_finished.wait()
        self._refuse_when_closed()

    async def linger(self) -> None:
        """Lets a caller catch up with a stream that ends during the drain.

        gRPC closes the socket with the last call, and a caller that is still reading then gets a reset, not the end.
        """
        if self._closed:
            await asyncio.sleep(_LINGER_SECONDS)

    @contextlib.asynccontextmanager
    async def watching(self, method: str) -> AsyncIterator[None]:
        """Registers an open-ended call. Each method has its own count, because health watches need no token."""
        self._refuse_when_closed()
        watches = self._watches.setdefault(method, set())
        if len(watches) >= self._max_watchers:
            raise LimitExceededError(f"{self._max_watchers:,} watches are open, which is the limit (--max-watchers)")
        try:
            async with asyncio.timeout(None) as watch:
                watches.add(watch)
                try:
                    yield
                finally:
                    watches.discard(watch)
        except TimeoutError:
            self._refuse_when_closed()
            raise

    def _refuse_when_closed(self) -> None:
        if self._closed:
            raise UnavailableError(_STOPPING)
