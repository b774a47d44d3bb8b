"""Plans a chain of a pool around the others' bookings, and takes the pool's turn for what it commits."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from chainplan.broker.errors import ConflictError
from chainplan.broker.tips import Tip
from chainplan.chains.pools import Occupancy
from chainplan.chains.pools.decisions import followed
from chainplan.chains.pools.replanning import Replanned, after_change, after_commit
from chainplan.chains.pools.views import alone
from chainplan.chains.state import ChainState, Change
from chainplan.model.errors import OverbookedError
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.pools.register import KnownPool, PoolRegister
from chainplan.runtime.pools.turns import Turns
from chainplan.runtime.workers import Worker

Search = Callable[[Change, threading.Event], ChainState]

_AUTO_COMMIT_TRIES = 5


@dataclass
class PoolPlanning:
    _register: PoolRegister
    _turns: Turns
    _metrics: Metrics

    async def planned(
        self,
        worker: Worker,
        tip: Tip,
        change: Change,
        search: Search,
        uncommitted: ChainState | None = None,
        *,
        is_call: bool = False,
    ) -> ChainState:
        """The next revision, to be stored on `tip` at once. A commit by hand gives the state from before it.

        That commit raises OverbookedError. `autoCommit` plans again instead, and in the end leaves it to a refresh.
        """
        if not (name := change.state.chain.settings.pool):
            return await worker.run(functools.partial(search, change._replace(state=alone(change.state))))
        pool = self._register.pools[name]
        for tries in range(_AUTO_COMMIT_TRIES + 1):
            await (self._register.catch_up() if is_call else self._register.absorb())
            if not is_call:
                change = with_decision(change, pool)
            elif pool.awaited(tip.chain_id):
                raise ConflictError(f"chain {tip.chain_id!r} has a rebalance to follow first")
            job = functools.partial(_search, search, change, uncommitted, pool.occupancy, tries < _AUTO_COMMIT_TRIES)
            try:
                state, commit = await worker.run(job)
                if commit:
                    await self._turns.take(name, tip, *commit)
                break
            except OverbookedError:
                self._metrics.refused_commits.inc()
                if uncommitted is not None:
                    raise
        return state


def with_decision(change: Change, pool: KnownPool) -> Change:
    """Follows the pool's latest decision, if the chain has yet to."""
    plan, membership = pool.decided.get(change.state.chain.id), change.state.membership
    return followed(change, plan, pool.cause) if plan and pool.cause and plan.awaits(membership) else change


def _search(
    search: Search,
    change: Change,
    uncommitted: ChainState | None,
    occupancy: Occupancy,
    may_commit: bool,
    stop: threading.Event,
) -> Replanned:
    def replan(booked: Change) -> ChainState:
        return search(booked, stop)

    if uncommitted:
        return after_commit(change, uncommitted, occupancy, datetime.now(UTC), replan)
    return after_change(change, occupancy, datetime.now(UTC), replan, may_commit=may_commit)
