"""Calls that change a chain. Each first applies every event that was acknowledged before it, and is safe to retry."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from chainplan import chains
from chainplan.broker.errors import ConflictError
from chainplan.broker.heads import Heads
from chainplan.broker.leases import LeaseTakenError
from chainplan.broker.tips import Tip
from chainplan.chains.outages import KnownOutages
from chainplan.chains.state import ChainState, Change
from chainplan.model.errors import (
    AlreadyExistsError,
    InvalidInputError,
    NotFoundError,
    OverbookedError,
    UnavailableError,
)
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.journal import Journal
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner, TimeLeft
from chainplan.runtime.pools.planning import PoolPlanning
from chainplan.runtime.pools.refreshes import Refreshes
from chainplan.runtime.replanner import Replanner
from chainplan.runtime.states import States
from chainplan.runtime.workers import Worker, effort_of

_MAX_CONFLICTS = 50
_LEASE_RETRY_SECONDS = 0.05


@dataclass(frozen=True, kw_only=True)
class Creation:
    chain_id: str
    request_id: str
    step: Callable[[KnownOutages], Change]
    time_left: TimeLeft | None = None
    call = chains.CallKind.CREATE


@dataclass(frozen=True, kw_only=True)
class Amendment:
    chain_id: str
    request_id: str
    step: Callable[[ChainState, KnownOutages], Change]
    call: chains.CallKind
    time_left: TimeLeft | None = None


ChangingCall = Creation | Amendment


@dataclass
class ChainCalls:
    _heads: Heads
    _log: EventLog
    _directory: Directory
    _backlog: Backlog
    _states: States
    _journal: Journal
    _planner: Planner
    _replanner: Replanner
    _committer: Committer
    _metrics: Metrics
    _pools: PoolPlanning
    _refreshes: Refreshes

    async def validate(self, request: ChangingCall) -> None:
        """Raises what the call would, and stores nothing."""
        if not await self._earlier_result(tip := await self._directory.read(request.chain_id), request):
            await self._step(tip, request, {})

    async def execute(self, request: ChangingCall) -> ChainState:
        # A call that is bound to fail should neither wait for a worker nor interrupt a re-plan.
        tip = await self._directory.read(request.chain_id)
        if earlier := await self._earlier_result(tip, request):
            return earlier
        effort = await self._validated_effort(tip, request)
        conflicts = 0
        while conflicts < _MAX_CONFLICTS:
            try:
                async with self._committer.reserve(request.chain_id, effort, for_call=True) as worker:
                    return await self._attempt(worker, request)
            except LeaseTakenError:
                await asyncio.sleep(_LEASE_RETRY_SECONDS)
            except ConflictError:
                conflicts += 1
                self._metrics.conflicts.inc()
        raise _too_busy(request.chain_id)

    async def delete(self, chain_id: str, revision: int, request_id: str) -> None:
        """Needs no worker and no lease, and with no revision to check it works even on a chain that cannot be read."""
        for _ in range(_MAX_CONFLICTS):
            tip = await self._directory.read(chain_id)
            if await self._heads.was_deleted_by(chain_id, request_id):
                return
            self._directory.head_of(tip)
            if revision:
                chains.check_revision(await self._states.at(tip), revision)
            with contextlib.suppress(ConflictError):
                await self._committer.delete(tip, request_id)
                return
        raise _too_busy(chain_id)

    async def _validated_effort(self, tip: Tip, request: ChangingCall) -> float:
        try:
            chain = (await self._step(tip, request, {})).state.chain
        except InvalidInputError:
            # The events that come first may yet make it valid.
            await self._log.catch_up()
            if tip.head is None or self._backlog.oldest(tip) is None:
                raise
            return tip.head.revision.effort
        return effort_of(chain.problem, chain.settings.options)

    async def _attempt(self, worker: Worker, request: ChangingCall) -> ChainState:
        tip = await self._directory.read(request.chain_id)
        if earlier := await self._earlier_result(tip, request):
            return earlier
        # Until this call commits, nobody else can know that events about its new enterprises concern the chain.
        held = request.call is not chains.CallKind.COMMIT
        if held:
            cursor = tip.cursor if tip.head else self._log.position
            tip = await self._committer.commit(tip, None, cursor=cursor, held=True)
        if await self._refreshes.is_behind(tip):
            await self._log.catch_up()
            tip = await self._replanner.attend(worker, tip, held=held)
        await self._log.catch_up()
        # No await may come between these two lines: the outages must be those of exactly the events applied.
        cursor, outages = max(tip.cursor, self._log.position), self._log.outages
        tip = await self._replanner.apply_events(worker, tip, held=held)
        # Afterwards, an earlier event that reached no chain might seem to have reached this one.
        await self._journal.record_unmatched()
        change = await self._step(tip, request, outages)
        uncommitted = await self._states.at(tip) if request.call is chains.CallKind.COMMIT else None
        replan = self._planner.for_call(request.time_left).replan
        try:
            state = await self._pools.planned(worker, tip, change, replan, uncommitted, is_call=True)
        except OverbookedError:
            # The caller's next look at the chain is to find fresh plans.
            self._refreshes.ask(tip.chain_id)
            await self._replanner.attend(worker, tip)
            raise
        await self._committer.commit(tip, state, cursor=cursor)
        return state

    async def _step(self, tip: Tip, request: ChangingCall, outages: KnownOutages) -> Change:
        if isinstance(request, Amendment):
            return await asyncio.to_thread(request.step, await self._states.at(tip), outages)
        if tip.head is not None:
            raise AlreadyExistsError(f"there is a chain {request.chain_id!r} already; update it, or delete it first")
        return await asyncio.to_thread(request.step, outages)

    async def _earlier_result(self, tip: Tip, request: ChangingCall) -> ChainState | None:
        """The revision that an earlier try made, or the latest if that one is no longer kept."""
        if not request.request_id or tip.head is None:
            return None
        latest = await self._states.at(tip)
        revision = chains.earlier_revision(latest, request.call, request.request_id)
        if revision is None:
            return None
        with contextlib.suppress(NotFoundError):
            return await self._states.load_revision(tip.chain_id, tip.head, revision)
        return latest


def _too_busy(chain_id: str) -> UnavailableError:
    return UnavailableError(f"chain {chain_id!r} kept changing under this call; try again")
