"""Searches of a whole pool: rebalance, what-if and exposure."""

import asyncio
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import TypeVar

from chainplan.chains.pools import hypothetical
from chainplan.chains.pools.rebalance import RebalanceProposal, rebalance
from chainplan.chains.state import ChainState
from chainplan.model.errors import OverbookedError, StaleRevisionError, UnavailableError
from chainplan.model.events import Event
from chainplan.model.paths import shorten
from chainplan.model.rebalance import PoolExposure, Rebalance
from chainplan.rebalancing import PoolSolver, warm_up
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.pools.pools import Pools
from chainplan.runtime.workers import Workers

Result = TypeVar("Result")

REBALANCE_SECONDS = 5.0
_WHAT_IF_SECONDS = 10.0
_EXPOSURE_SECONDS = 20.0
_TASKS_A_SECOND = 50
_KEPT_PROPOSALS = 8
_COMMIT_TRIES = 3
_EVENT_SECONDS = 120.0
_FOLLOW_SECONDS = 1.0
"""A commit waits so long for the chains' revisions, so that those of a small pool can be read at once."""
_POLL_SECONDS = 0.02


@dataclass
class Rebalancer:
    _pools: Pools
    _log: EventLog
    _backlog: Backlog
    _workers: Workers
    _max_time_limit: float
    _proposals: OrderedDict[tuple[str, str], RebalanceProposal] = field(default_factory=OrderedDict)

    async def preview(self, pool: str, seconds: float | None) -> Rebalance:
        return (await self._propose(pool, seconds)).rebalance

    async def commit(self, pool: str, rebalance_id: str, seconds: float | None) -> Rebalance:
        """A search repeats, so a replica that did not make the preview finds the same plans if nothing has changed."""
        for tries in range(1, _COMMIT_TRIES + 1):
            await self._apply_events(pool)
            proposal = self._proposals.get((pool, rebalance_id))
            if proposal is None or proposal.has_expired(_now()):
                proposal = await self._propose(pool, seconds)
            if rebalance_id not in ("", proposal.rebalance.id):
                if rebalance_id == await self._pools.latest_decision(pool):
                    return replace(proposal.rebalance, id=rebalance_id, committed=True)
                raise StaleRevisionError(
                    f"pool {pool!r} does not give rebalance {shorten(rebalance_id)!r} any more; preview it again"
                )
            found = proposal.rebalance
            try:
                description = f"Pool {pool} is rebalanced. {found.description}"
                await self._pools.commit_all(pool, proposal.commits, description=description, request_id=found.id)
                break
            except (StaleRevisionError, OverbookedError):
                self._proposals.pop((pool, found.id), None)
                if rebalance_id or tries == _COMMIT_TRIES:
                    raise
        await self._pools.followed(pool, patience=_FOLLOW_SECONDS)
        return replace(found, committed=True)

    async def what_if(self, pool: str, events: Sequence[Event], seconds: float | None) -> Rebalance:
        def search(states: list[ChainState], limit: float, stop: threading.Event) -> Rebalance:
            return hypothetical.what_if(pool, states, events, _now(), self._log.outages, PoolSolver(stop), limit)

        return await self._search(pool, _WHAT_IF_SECONDS if seconds is None else seconds, search)

    async def exposure(self, pool: str, seconds: float | None) -> tuple[PoolExposure, ...]:
        def search(states: list[ChainState], limit: float, stop: threading.Event) -> tuple[PoolExposure, ...]:
            ends = time.monotonic() + limit
            return hypothetical.exposures(
                states, _now(), PoolSolver(stop), lambda: None if stop.is_set() else max(0.0, ends - time.monotonic())
            )

        return await self._search(pool, _EXPOSURE_SECONDS if seconds is None else seconds, search)

    async def _propose(self, pool: str, seconds: float | None) -> RebalanceProposal:
        def search(states: list[ChainState], limit: float, stop: threading.Event) -> RebalanceProposal:
            return rebalance(pool, states, _now(), PoolSolver(stop), limit)

        proposal = await self._search(pool, REBALANCE_SECONDS if seconds is None else seconds, search)
        self._proposals.pop((pool, proposal.rebalance.id), None)
        # One that commits nothing could not be found stale.
        if proposal.commits:
            self._proposals[pool, proposal.rebalance.id] = proposal
        if len(self._proposals) > _KEPT_PROPOSALS:
            self._proposals.popitem(last=False)
        return proposal

    async def _search(
        self, pool: str, seconds: float, search: Callable[[list[ChainState], float, threading.Event], Result]
    ) -> Result:
        await self._apply_events(pool)
        states, limit = list((await self._pools.states(pool)).values()), min(seconds, self._max_time_limit)
        if not states:
            raise UnavailableError(f"pool {pool!r} lost its chains while it was being read")
        effort = min(limit, sum(len(state.chain.problem.tasks) for state in states) / _TASKS_A_SECOND)

        def job(stop: threading.Event) -> Result:
            warm_up()
            return search(states, limit, stop)

        return await self._workers.run(job, effort)

    async def _apply_events(self, pool: str) -> None:
        """Waits until the pool's chains have applied every event that was acknowledged before the call."""
        members = (await self._pools.occupancy(pool)).members
        await self._log.catch_up()
        position, give_up = self._log.position, time.monotonic() + _EVENT_SECONDS
        while any(name in members and entry.sequence <= position for name, entry in self._backlog.waiting().items()):
            if time.monotonic() > give_up:
                raise UnavailableError(f"the chains of pool {pool!r} are still applying events; try again")
            await asyncio.sleep(_POLL_SECONDS)


def _now() -> datetime:
    return datetime.now(UTC)
