"""The facade over the live chains, in the test's own process, with a chain that is quick to plan."""

import asyncio
import contextlib
import threading
from datetime import UTC, datetime, timedelta

from chainplan import planning
from chainplan.broker.connection import BrokerSettings
from chainplan.model.chain import ChainSettings, Clock
from chainplan.model.options import SolveOptions
from chainplan.runtime.chains import Chains
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.sweeper import Retention
from chainplan.runtime.workers import Workers
from tests.support.broker import PATIENCE, eventually
from tests.support.events import event, stamp
from tests.support.problems import as_problem, ladder

QUICK = ChainSettings(clock=Clock.EVENTS, options=SolveOptions(generations=1, threads=1, population_size=8))

EAGER = Retention(sweep_seconds=0.05, events=timedelta(0))
"""Cleans up all that it may, at once."""


@contextlib.asynccontextmanager
async def replica(url, *, workers=2, max_queue=100, wait=True, **options):
    """Yields a Chains, with its `metrics` attached."""
    await asyncio.to_thread(planning.warm_up)
    metrics = Metrics()
    threads = Workers(metrics, workers=workers, max_queue=max_queue)
    chains = Chains(url if isinstance(url, BrokerSettings) else BrokerSettings(url=url), threads, metrics, **options)
    chains.metrics = metrics
    await chains.start()
    try:
        if wait:
            await asyncio.wait_for(chains.wait_until_ready(), PATIENCE)
        yield chains
    finally:
        await chains.stop()
        threads.close()


def backdate_calls(monkeypatch, minutes):
    """Calls seem to have come that long ago, so the silence since then need not be waited for. Returns their clock."""

    def clock():
        return datetime.now(UTC) - timedelta(minutes=minutes)

    monkeypatch.setattr("chainplan.runtime.chains._now", clock)
    monkeypatch.setattr("chainplan.chains.wakeups.QUIET_SECONDS", 0)
    return clock


def problem(document=None):
    return as_problem({"startTime": stamp(0)} | (document or ladder()))


async def create(chains, chain_id="order", document=None, settings=QUICK, **options):
    return await chains.create(chain_id, problem(document), settings, **options)


def deadline(number, chain="order"):
    """An event that is always applied, and can be seen in the problem afterwards."""
    return event("deadline.changed", 0, chain=chain, deadline=number)


async def at_revision(chains, revision, chain_id="order"):
    async def reached():
        chain = await chains.get(chain_id)
        return chain if chain.revision >= revision else None

    return await eventually(reached)


async def record_of(chains, sequence, chain_id=""):
    async def found():
        records = await chains.list_events(chain_id=chain_id, limit=10_000)
        return next((record for record in records if record.sequence == sequence), None)

    return await eventually(found)


def windows(chain, enterprise):
    (found,) = (each for each in chain.problem.enterprises if each.id == enterprise)
    return [(window.start, window.end, window.slots) for window in found.capacity_windows]


def sample(chains, name, **labels):
    return chains.metrics.registry.get_sample_value(f"chainplan_{name}", labels)


class Searches:
    """Stands before the real search, to count searches and to make them wait or fail."""

    def __init__(self, monkeypatch):
        self.count = 0
        self.before = lambda problem, warm_start: None
        self._real = planning.find_plans
        self._gates = []
        monkeypatch.setattr(planning, "find_plans", self._search)

    def hold_next(self):
        """The next search waits at the gate that is returned, until it is released or told to stop."""
        self._gates.append(gate := Gate())
        return gate

    def _search(self, problem, options, warm_start=None, *, on_progress=None, stop=None):
        self.count += 1
        self.before(problem, warm_start)
        if self._gates and stop is not None:
            self._gates.pop(0).wait(stop)
        return self._real(problem, options, warm_start, on_progress=on_progress, stop=stop)


class Gate:
    def __init__(self):
        self._entered, self._released = threading.Event(), threading.Event()
        self.release = self._released.set

    async def entered(self):
        await eventually(self._entered.is_set)

    def wait(self, stop):
        self._entered.set()
        for _ in range(PATIENCE * 100):
            if self._released.wait(0.01) or stop.is_set():
                return
