"""Plans a chain of a pool around the others' bookings, and gets the pool's leave for what it commits."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

from chainplan.broker.errors import ConflictError
from chainplan.broker.tips import Tip
from chainplan.chains.pools import Member, Occupancy, member_of
from chainplan.chains.pools.commits import check_commit, ranked
from chainplan.chains.pools.decisions import followed
from chainplan.chains.pools.refresh import COMMIT_OUTSTANDING
from chainplan.chains.pools.views import alone, annotated, enrolled, next_stamp, with_bookings
from chainplan.chains.state import ChainState, Change
from chainplan.model.errors import OverbookedError
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.pool import Worker
from chainplan.runtime.pools.register import KnownPool, PoolRegister
from chainplan.runtime.pools.turns import Turns

Search = Callable[[Change, threading.Event], ChainState]

_AUTO_COMMIT_TRIES = 5


class _Planned(NamedTuple):
    state: ChainState
    commit: tuple[Member, Member] | None
    """The chain before and after, if it has committed."""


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
            step = search if tries < _AUTO_COMMIT_TRIES else functools.partial(_without_commit, search)
            try:
                state, commit = await worker.run(functools.partial(_plan, step, change, uncommitted, pool.occupancy))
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


def _plan(
    search: Search, change: Change, uncommitted: ChainState | None, occupancy: Occupancy, stop: threading.Event
) -> _Planned:
    now = datetime.now(UTC)
    state, stamp = enrolled(change.state, occupancy, now), next_stamp(occupancy, now)
    before = after = member_of(enrolled(uncommitted, occupancy, now) if uncommitted else state)
    if uncommitted:
        state, after = ranked(state, before, occupancy, stamp)
        check_commit(before, after, occupancy)
    occupancy = occupancy.with_member(after)
    searched = search(change._replace(state=with_bookings(state, occupancy)), stop)
    has_committed = searched.chain.committed_plan is not state.chain.committed_plan
    if has_committed:
        searched, after = ranked(searched, before, occupancy, stamp)
        occupancy = occupancy.with_member(after)
    return _Planned(annotated(searched, occupancy), (before, after) if uncommitted or has_committed else None)


def _without_commit(search: Search, change: Change, stop: threading.Event) -> ChainState:
    chain = change.state.chain
    manual = replace(change.state, chain=replace(chain, settings=replace(chain.settings, auto_commit=False)))
    state = search(change._replace(state=manual), stop)
    membership = state.membership and replace(state.membership, seen=COMMIT_OUTSTANDING)
    return replace(state, chain=replace(state.chain, settings=chain.settings), membership=membership)
