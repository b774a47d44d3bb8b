"""Chains' states, to and from the store. The latest few stay decoded in memory."""

import asyncio
import base64
import time
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from itertools import islice

from chainplan import chains
from chainplan.broker.errors import DamagedError
from chainplan.broker.store import Store
from chainplan.broker.tips import EnterpriseSet, Head, Revision, Tip, digest_of
from chainplan.chains.pools import member_of
from chainplan.chains.state import ChainState
from chainplan.chains.usage import periods_in_use
from chainplan.formats.announcements import write_announcement
from chainplan.formats.chain_state import state_from_bytes, state_to_bytes
from chainplan.formats.pool_state import member_to_bytes
from chainplan.model.chain import Chain, RevisionSummary
from chainplan.model.errors import ChainplanError, NotFoundError, StoredStateError, UnavailableError
from chainplan.runtime.background import detached
from chainplan.runtime.directory import Directory
from chainplan.runtime.error_ids import log_with_id
from chainplan.runtime.workers import effort_of

_MAX_PACKED_MEMBER = 12_000
_MAX_TEXT = 4_000
_MAX_ANNOUNCED_BYTES = 512 * 1024
_MAX_IN_USE = 200
"""A head's header has room for the periods of so many enterprises."""
_BLIND_WAKE_SECONDS = 600.0
_MAX_CACHED_CHAINS = 500
_MAX_CACHED_BYTES = 64 * 1024 * 1024


@dataclass
class States:
    _store: Store
    _directory: Directory
    unreadable: set[str] = field(default_factory=set)
    """The chains of which a kept state could not be read, until the recovery has looked at them."""
    _latest: OrderedDict[str, tuple[Head, asyncio.Future[ChainState]]] = field(default_factory=OrderedDict)
    _cached_bytes: int = 0

    async def at(self, tip: Tip) -> ChainState:
        return replace(await self._load(tip.chain_id, self._directory.head_of(tip)), cursor=tip.cursor)

    async def _load(self, chain_id: str, head: Head) -> ChainState:
        """Callers who ask for the latest at once share one decoding."""
        cached, decoding = self._latest.get(chain_id, (None, None))
        if cached is None or decoding is None or cached.sequence != head.sequence or _has_failed(decoding):
            decoding = detached(self.read(chain_id, head))
        self._cache(chain_id, head, decoding)
        return await asyncio.shield(decoding)

    async def load_revision(self, chain_id: str, latest: Head, number: int) -> ChainState:
        """0 is the latest."""
        if number in (0, latest.revision.number):
            try:
                return await self._load(chain_id, latest)
            except NotFoundError:
                raise UnavailableError(f"chain {chain_id!r} changed while it was being read") from None
        if not 0 < number < latest.revision.number:
            raise NotFoundError(f"chain {chain_id!r} has no revision {number}; its latest is {latest.revision.number}")
        for head in await self._store.heads.history(chain_id, latest):
            if head.revision.number == number:
                return await self._load(chain_id, head)
        raise await self._why_missing(chain_id, number)

    def remember(self, tip: Tip, state: ChainState) -> None:
        decoded = asyncio.get_running_loop().create_future()
        decoded.set_result(state)
        self._cache(tip.chain_id, self._directory.head_of(tip), decoded)

    def forget(self, chain_id: str) -> None:
        if cached := self._latest.pop(chain_id, None):
            self._cached_bytes -= cached[0].state.size

    async def read(self, chain_id: str, head: Head) -> ChainState:
        """From the store, and not from memory."""
        if (data := await self._store.blobs.read(head.state)) is None:
            raise await self._why_missing(chain_id, head.revision.number)
        try:
            return await asyncio.to_thread(state_from_bytes, data)
        except StoredStateError:
            self.unreadable.add(chain_id)
            raise

    async def _why_missing(self, chain_id: str, number: int) -> ChainplanError:
        tip = await self._store.heads.tip(chain_id)
        kept = (
            [head.revision.number for head in await self._store.heads.history(chain_id, tip.head)] if tip.head else []
        )
        if not kept or not (max(kept[0], tip.accepted_loss + 1) <= number < kept[-1] or number == kept[-1]):
            return NotFoundError(f"revision {number} of chain {chain_id!r} is no longer kept")
        self.unreadable.add(chain_id)
        return DamagedError(f"the state of chain {chain_id!r} is missing for revision {number}")

    def _cache(self, chain_id: str, head: Head, state: asyncio.Future[ChainState]) -> None:
        if chain_id in self._latest and self._latest[chain_id][0].sequence > head.sequence:
            return
        self.forget(chain_id)
        self._latest[chain_id] = (head, state)
        self._cached_bytes += head.state.size
        while len(self._latest) > _MAX_CACHED_CHAINS or (
            len(self._latest) > 1 and self._cached_bytes > _MAX_CACHED_BYTES
        ):
            self.forget(next(iter(self._latest)))


def encode(state: ChainState) -> tuple[Revision, bytes]:
    chain = state.chain
    revision = Revision(
        number=chain.revision,
        announcement=_announcement(chains.summarize(state)),
        enterprises=EnterpriseSet.of(enterprise.id for enterprise in chain.problem.enterprises),
        effort=effort_of(chain.problem, chain.settings.options),
        pool=chain.settings.pool or "",
        bookings=_packed_member(state) if chain.settings.pool else "",
        in_use={digest_of(name): period for name, period in islice(periods_in_use(chain).items(), _MAX_IN_USE)},
        wake_time=wake_time_of(chain),
    )
    return revision, state_to_bytes(state)


def _packed_member(state: ChainState) -> str:
    packed = base64.b64encode(member_to_bytes(member_of(state))).decode()
    return packed if len(packed) <= _MAX_PACKED_MEMBER else ""


def wake_time_of(chain: Chain) -> float | None:
    """An internal error here must not keep the chain from committing."""
    try:
        return wake.timestamp() if (wake := chains.next_wake(chain)) else None
    except Exception as error:
        log_with_id("a chain's next wake-up could not be worked out", error, chain=chain.id)
        return time.time() + _BLIND_WAKE_SECONDS


def _announcement(summary: RevisionSummary) -> bytes:
    """It must fit in one message whatever texts were sent, or the chain could never commit again."""
    name, currency, reason = (text[:_MAX_TEXT] for text in (summary.name, summary.currency, summary.reason))
    summary = replace(summary, name=name, currency=currency, reason=reason)
    while len(body := write_announcement(summary)) > _MAX_ANNOUNCED_BYTES and len(summary.causes) > 1:
        summary = replace(summary, causes=summary.causes[: len(summary.causes) // 2])
    return body


def _has_failed(decoding: asyncio.Future[ChainState]) -> bool:
    return decoding.done() and (decoding.cancelled() or decoding.exception() is not None)
