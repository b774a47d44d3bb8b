"""Synthetic orders in one pool that race for the same slots, and rebalances among them."""

import asyncio
import contextlib
import itertools
from random import Random

from chainplan.model.errors import NotFoundError, PreconditionError, StaleRevisionError
from tests.chaos import workload
from tests.chaos.pool_verdict import PoolObservations
from tests.support.events import stamp
from tests.support.problems import document, task

POOL = "race"

_ENTERPRISES = ({"id": "saw"}, {"id": "lathe"}, {"id": "oven", "slots": 2})
_TASKS = 2
_RACERS = 3
_RACES_AT_ONCE = 3
_RACES_PER_REBALANCE = 3
_REFUSALS = (PreconditionError, NotFoundError, StaleRevisionError)


class PoolRaces:
    def __init__(self, rig, orders, seed, seen: PoolObservations):
        self.names = [f"{POOL}-{number}" for number in range(orders)]
        self._rig, self._seen, self._random = rig, seen, Random(seed)
        self._races, self._requests = itertools.count(1), itertools.count()
        self._room = asyncio.Semaphore(_RACES_AT_ONCE)

    async def create(self, first_racers):
        """Later orders have earlier dates, so that a rebalance finds something to gain. The last commits by itself."""
        uncommitted = []
        for position, name in enumerate(self.names):
            tasks = [self._task(number) for number in range(_TASKS)]
            problem = document(*tasks, enterprises=_ENTERPRISES, startTime=stamp(0))
            problem["deadline"] = 2 * (len(self.names) - position) + 2
            settings = workload.SETTINGS | {"pool": POOL, "autoCommit": name == self.names[-1]}
            arguments = name, problem, settings
            chain = await self._rig.ask(lambda client, at=arguments: client.create_chain(*at, request_id=at[0]))
            uncommitted.append(chain)
            # The first few all plan on an empty pool, so their commits are sure to race for the same slots.
            if position >= first_racers - 1:
                await asyncio.gather(*(self._commit(each.id, each.plan_set.plans[-1].id) for each in uncommitted))
                uncommitted.clear()
        if self.names:
            await self._rebalance()

    async def race(self):
        """Races would pile up during a fault and fill the service's queue, so one is left out while others wait."""
        if not self._room.locked():
            async with self._room:
                await self._race()

    async def _race(self):
        """Every racer chooses before any commits, and the commits go to the two replicas in turn."""
        names = self._random.sample(self.names, _RACERS)
        chains = [await self._rig.ask(lambda client, name=name: client.get_chain(name)) for name in names]
        calls = [self._commit(chain.id, self._random.choice(chain.plan_set.plans).id) for chain in chains]
        await asyncio.gather(*calls, *([] if next(self._races) % _RACES_PER_REBALANCE else [self._rebalance()]))

    async def finish(self):
        """A last rebalance runs undisturbed. The preview after it waits until every chain has followed."""
        await self._rebalance()
        await self._rig.ask(lambda client: client.preview_rebalance(POOL, time_limit=0.05))

    def _task(self, number):
        offers = {each["id"]: (self._random.randint(2, 7), self._random.randint(10, 90)) for each in _ENTERPRISES}
        return task(f"T{number}", *([f"T{number - 1}"] if number else []), offers=offers)

    async def _commit(self, name, plan_id):
        request_id = f"commit-{next(self._requests)}"
        try:
            await self._rig.ask(lambda client: client.commit_plan(name, plan_id, request_id=request_id))
        except _REFUSALS:
            self._seen.refused.append(request_id)
        else:
            self._seen.accepted.append(request_id)

    async def _rebalance(self):
        with contextlib.suppress(*_REFUSALS):
            done = await self._rig.ask(lambda client: client.commit_rebalance(POOL, time_limit=0.05))
            if moved := [order.chain for order in done.orders if order.tasks_reassigned or order.starts_shifted]:
                self._seen.rebalances.append((done.id, moved))
