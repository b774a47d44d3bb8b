"""Calls that change a chain. Each first applies every event that was acknowledged before it, and is safe to retry."""

import asyncio
import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass

from chainplan import chains
from chainplan.broker.errors import ConflictError, StoreFullError
from chainplan.broker.leases import LeaseTakenError
from chainplan.broker.tips import Head, Tip
from chainplan.chains.outages import KnownOutages
from chainplan.chains.state import ChainState, Change
from chainplan.model.errors import AlreadyExistsError, InvalidInputError, NotFoundError, UnavailableError
from chainplan.runtime.fallbacks import replan_warm_or_cold
from chainplan.runtime.journal import Journal
from chainplan.runtime.pool import Worker, effort_of
from chainplan.runtime.writer import Writer

_MOST_CONFLICTS = 50
_LEASE_RETRY_SECONDS = 0.05


@dataclass(frozen=True, kw_only=True)
class Creation:
    chain_id: str
    request_id: str
    step: Callable[[KnownOutages], Change]
    call = chains.Call.CREATE


@dataclass(frozen=True, kw_only=True)
class Amendment:
    chain_id: str
    request_id: str
    step: Callable[[ChainState, KnownOutages], Change]
    call: chains.Call


Request = Creation | Amendment


class Calls:
    def __init__(self, writer: Writer, journal: Journal) -> None:
        self._journal = journal
        self._writer = writer
        self._directory = writer.directory
        self._heads = writer.store.heads

    async def rehearse(self, request: Request) -> None:
        """Raises what the call would, and stores nothing."""
        tip = await self._directory.read(request.chain_id)
        if not await self._earlier_result(tip, request):
            await self._step(tip, request, {})

    async def carry_out(self, request: Request) -> ChainState:
        # A call that is bound to fail should neither wait for a worker nor interrupt a re-plan.
        tip = await self._directory.read(request.chain_id)
        if earlier := await self._earlier_result(tip, request):
            return earlier
        effort = await self._rehearsed_effort(tip, request)
        conflicts = 0
        while conflicts < _MOST_CONFLICTS:
            try:
                async with self._writer.turn(request.chain_id, effort, for_call=True) as worker:
                    return await self._attempt(worker, request)
            except LeaseTakenError:
                await asyncio.sleep(_LEASE_RETRY_SECONDS)
            except ConflictError:
                conflicts += 1
                self._writer.metrics.conflicts.inc()
        raise _too_busy(request.chain_id)

    async def delete(self, chain_id: str, revision: int, request_id: str) -> None:
        """Needs no worker and no lease, and with no revision to check it works even on a chain that cannot be read."""
        for _ in range(_MOST_CONFLICTS):
            tip = await self._directory.read(chain_id)
            if await self._heads.was_deleted_by(chain_id, request_id):
                return
            head = self._directory.head_of(tip)
            if revision:
                chains.check_revision(await self._writer.state_at(tip), revision)
            with contextlib.suppress(ConflictError):
                self._directory.note(await self._write_deletion(tip, head, request_id))
                return
        raise _too_busy(chain_id)

    async def _write_deletion(self, tip: Tip, head: Head, request_id: str) -> Tip:
        """Deleting chains is how a full store is relieved, so the chain's history makes room if need be."""
        with contextlib.suppress(StoreFullError):
            return await self._heads.delete(tip, request_id)
        await self._heads.purge_history(tip.chain_id, oldest_kept=head)
        return await self._heads.delete(tip, request_id)

    async def _rehearsed_effort(self, tip: Tip, request: Request) -> float:
        try:
            chain = (await self._step(tip, request, {})).state.chain
        except InvalidInputError:
            # The events that come first may yet make it valid.
            await self._writer.event_log.catch_up()
            if tip.head is None or self._writer.backlog.oldest(tip) is None:
                raise
            return tip.head.revision.effort
        return effort_of(chain.problem, chain.settings.options)

    async def _attempt(self, worker: Worker, request: Request) -> ChainState:
        event_log = self._writer.event_log
        tip = await self._directory.read(request.chain_id)
        if earlier := await self._earlier_result(tip, request):
            return earlier
        # Until this call commits, nobody else can know that events about its new enterprises concern the chain.
        held = request.call is not chains.Call.COMMIT
        if held:
            cursor = tip.cursor if tip.head else event_log.position
            tip = self._directory.note(await self._heads.mark(tip, cursor=cursor, held=True))
        await event_log.catch_up()
        # No await may come between these two lines: the outages must be those of exactly the events applied.
        cursor, outages = max(tip.cursor, event_log.position), event_log.outages
        tip = await self._writer.apply_events(worker, tip, held=held)
        # Afterwards, an earlier event that reached no chain might seem to have reached this one.
        await self._journal.record_unclaimed()
        change = await self._step(tip, request, outages)
        state = await worker.run(
            functools.partial(replan_warm_or_cold, self._writer.planner, self._writer.metrics, change)
        )
        await self._writer.commit(tip, state, cursor=cursor)
        return state

    async def _step(self, tip: Tip, request: Request, outages: KnownOutages) -> Change:
        if isinstance(request, Amendment):
            return await asyncio.to_thread(request.step, await self._writer.state_at(tip), outages)
        if tip.head is not None:
            raise AlreadyExistsError(f"there is a chain {request.chain_id!r} already; update it, or delete it first")
        return await asyncio.to_thread(request.step, outages)

    async def _earlier_result(self, tip: Tip, request: Request) -> ChainState | None:
        """The revision that an earlier try made, or the latest if that one is no longer kept."""
        if not request.request_id or tip.head is None:
            return None
        latest = await self._writer.state_at(tip)
        revision = chains.earlier_revision(latest, request.call, request.request_id)
        if revision is None:
            return None
        with contextlib.suppress(NotFoundError):
            return await self._writer.states.load_revision(tip.chain_id, tip.head, revision)
        return latest


def _too_busy(chain_id: str) -> UnavailableError:
    return UnavailableError(f"chain {chain_id!r} kept changing under this call; try again")
