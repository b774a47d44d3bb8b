"""What can be asked of the pools as wholes."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from chainplan.broker.pool_heads import PoolHeads
from chainplan.chains.clock import whole_minute
from chainplan.chains.pools import Occupancy
from chainplan.chains.pools.commits import check_plans
from chainplan.chains.pools.overview import describe_pool, summarize_pool
from chainplan.chains.pools.slots import to_microseconds
from chainplan.chains.pools.views import viewing
from chainplan.chains.state import ChainState
from chainplan.model.chain import RevisionSummary
from chainplan.model.errors import NotFoundError, UnavailableError, refuse, suggestion
from chainplan.model.plan import Plan
from chainplan.model.pool import Pool, PoolSummary
from chainplan.model.validation.events import pool_id_violations
from chainplan.runtime.directory import Directory
from chainplan.runtime.pools.register import PoolRegister
from chainplan.runtime.pools.turns import Turns
from chainplan.runtime.states import States

_FOLLOW_SECONDS = 120.0
_POLL_SECONDS = 0.05
_EARLIER_REVISIONS = 6


@dataclass
class Pools:
    _heads: PoolHeads
    _register: PoolRegister
    _turns: Turns
    _directory: Directory
    _states: States
    _retention: timedelta
    _swept: dict[str, int] = field(default_factory=dict)
    """By pool, its head at the last sweep."""

    async def listed(self) -> list[PoolSummary]:
        """In order of id."""
        await self._register.catch_up()
        return await asyncio.to_thread(lambda: sorted(self.summaries(), key=lambda summary: summary.id))

    def summaries(self) -> Iterator[PoolSummary]:
        """As far as this replica knows."""
        for name, pool in list(self._register.pools.items()):
            if (occupancy := pool.occupancy).members:
                yield summarize_pool(name, occupancy, self._chains(occupancy), _now())

    async def get(self, name: str) -> Pool:
        occupancy = await self.occupancy(name)
        return await asyncio.to_thread(lambda: describe_pool(name, occupancy, self._chains(occupancy), _now()))

    async def occupancy(self, name: str, *, may_be_empty: bool = False) -> Occupancy:
        refuse(pool_id_violations("poolId", name))
        await self._register.catch_up()
        known = {each: pool.occupancy for each, pool in self._register.pools.items() if pool.stored}
        if name not in known and not may_be_empty:
            raise NotFoundError(f"there is no pool {name!r}{suggestion(name, known)}")
        return known.get(name, Occupancy())

    async def states(self, name: str) -> dict[str, ChainState]:
        """By chain id, once they have all followed the latest decision. Their bookings are those of their revisions."""
        await self.followed(name)
        tips = [self._directory.tips.get(chain_id) for chain_id in sorted((await self.occupancy(name)).members)]
        return {tip.chain_id: await self._states.at(tip) for tip in tips if tip and tip.head}

    async def with_present_bookings(self, state: ChainState) -> ChainState:
        """For a search on a copy. A chain's revision may be some seconds behind its pool."""
        if not (name := state.chain.settings.pool):
            return state
        occupancy = await self.occupancy(name, may_be_empty=True)
        return await asyncio.to_thread(viewing, state, occupancy, datetime.now(UTC))

    async def check_earlier_plan(self, chain_id: str, plan_id: str) -> None:
        """Raises OverbookedError if a recent revision offered the plan, and another chain has booked its slot since."""
        head = (await self._directory.read(chain_id)).head
        if head is None or not (name := head.revision.pool):
            return
        occupancy = await self.occupancy(name, may_be_empty=True)
        for number in range(head.revision.number - 1, max(head.revision.number - _EARLIER_REVISIONS, 0), -1):
            state = await self._states.load_revision(chain_id, head, number)
            if (plan := state.chain.plan_set.find(plan_id)) and chain_id in occupancy.members:
                return await asyncio.to_thread(check_plans, state, [plan], occupancy)

    async def commit_all(
        self, name: str, plans: Sequence[tuple[ChainState, Plan]], *, description: str, request_id: str = ""
    ) -> None:
        """Commits each plan for the state that it was made for, all or none. The chains follow in the background.

        A plan's arrays run parallel to its chain's tasks and enterprises. Raises StaleRevisionError if a chain has
        changed in more than its bookings, and OverbookedError if the plans do not fit.
        """
        if plans:
            await self._turns.decide(name, plans, description, request_id)

    async def latest_decision(self, name: str) -> str:
        """The request id that it was committed with."""
        await self.occupancy(name)
        cause = self._register.pools[name].cause
        return cause.id if cause else ""

    async def followed(self, name: str, *, patience: float | None = None) -> None:
        """Waits until every chain has followed the pool's latest decision, or until `patience` seconds have passed."""
        await self.occupancy(name)
        pool, give_up = self._register.pools[name], time.monotonic() + (patience or _FOLLOW_SECONDS)
        while behind := next(filter(pool.awaited, pool.decided), None):
            if time.monotonic() > give_up:
                if patience:
                    return
                raise UnavailableError(f"chain {behind!r} has yet to take up the pool's rebalance; try again")
            await asyncio.sleep(_POLL_SECONDS)
            await self._register.absorb()

    async def sweep(self) -> None:
        """A pool's head stays while it has chains, and for a while after, since writes are conditional on it."""
        for name in await self._heads.pools():
            head = await self._heads.read(name)
            is_old = head.time is not None and datetime.now(UTC) - head.time >= self._retention
            if is_old and not (await self.occupancy(name, may_be_empty=True)).members:
                await self._heads.purge(name, below=head.sequence + 1)
                self._swept.pop(name, None)
            elif self._swept.get(name) != head.sequence:
                await self._heads.purge_history(name)
                self._swept[name] = head.sequence

    def _chains(self, occupancy: Occupancy) -> Iterator[RevisionSummary]:
        tips = map(self._directory.tips.get, occupancy.members)
        return (tip.head.revision.summary for tip in tips if tip and tip.head)


def _now() -> int:
    return to_microseconds(whole_minute(datetime.now(UTC)))
