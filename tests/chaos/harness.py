"""Sends events and calls while replicas and brokers are killed, frozen and cut off.

The seed fixes all but the timing.
"""

import asyncio
import contextlib
import json
import signal
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import nats.errors

from chainplan.formats.json_text import to_document
from tests.chaos import cuts, workload
from tests.chaos.auditor import PLANS, Auditor
from tests.chaos.pool_races import PoolRaces
from tests.chaos.rig import Rig
from tests.chaos.verdict import Observations, violations
from tests.support.broker import PATIENCE, eventually, plain_client

PROCESS_FAULTS = ("kill_replica", "freeze_replica", "kill_leader", "kill_cluster")

_BROKEN_COMMIT = Path(__file__).with_name("broken_commit")
_SECONDS_PER_RACE = 0.6
_LEASE_SECONDS = 6
_MAX_STOPS = 8


@dataclass(frozen=True)
class Scenario:
    seed: int
    events: int
    chains: int
    faults: tuple[str, ...]
    broken_commit: bool = False
    """See broken_commit/sitecustomize.py."""
    pool_orders: int = 0
    first_racers: int = 1
    """So many of them commit at once at the start."""
    events_per_second: int = 25
    """Further chains, which share a pool and race for its slots."""


@dataclass
class Outcome:
    seen: Observations = field(default_factory=Observations)
    recoveries: list[tuple[str, float]] = field(default_factory=list)
    """Each fault, with the seconds from its start until all that had been acknowledged was announced."""
    moves: list[cuts.Move] = field(default_factory=list)
    leases_caught: int = 0
    violations: list[str] = field(default_factory=list)


async def run(scenario: Scenario, folder: Path) -> Outcome:
    broken = {"PYTHONPATH": str(_BROKEN_COMMIT)}
    async with Rig(folder, broken if scenario.broken_commit else {}) as rig, plain_client(rig.cluster.url) as client:
        return await _Run(scenario, rig, client).play()


class _Run:
    def __init__(self, scenario, rig, client):
        self._scenario, self._rig, self._client = scenario, rig, client
        self._jetstream = client.jetstream(timeout=1)
        self._random = Random(scenario.seed)
        self._names = workload.chain_names(scenario.chains)
        self._outcome = Outcome()
        self._seen = self._outcome.seen
        self._auditor = Auditor(rig, client, self._seen)
        self._races = PoolRaces(rig, scenario.pool_orders, scenario.seed, self._seen.pool)

    async def play(self):
        await _answered(self._auditor.subscribe)
        await self._create_chains()
        await self._races.create(self._scenario.first_racers)
        async with asyncio.TaskGroup() as tasks:
            duties = [self._auditor.read(), *(self._auditor.check_plans() for _ in range(4))]
            auditing = list(map(tasks.create_task, duties))
            await self._send_through_faults()
            await self._finish()
            while not all(task.done() for task in auditing):
                for task in auditing:
                    task.cancel()
                await asyncio.sleep(0.1)
        self._outcome.violations += violations(self._seen)
        return self._outcome

    async def _create_chains(self):
        for index, name in enumerate(self._names):
            problem = workload.problem(index, len(self._names), self._random)
            await self._rig.ask(_call("create_chain", name, problem, workload.SETTINGS, request_id=name))

    async def _send_through_faults(self):
        """Each fault strikes early in its own share of the events, and the rest of that share is sent regardless."""
        sendings = workload.sendings(self._scenario.events, len(self._names), self._random)
        faults = self._random.sample(self._scenario.faults, len(self._scenario.faults)) or [None]
        pace = self._scenario.events_per_second
        for number, fault in enumerate(faults):
            share = sendings[number * len(sendings) // len(faults) : (number + 1) * len(sendings) // len(faults)]
            strike, choice = int(len(share) * self._random.uniform(0.1, 0.3)), self._random.randrange(2)
            async with asyncio.TaskGroup() as together:
                for index, sending in enumerate(share):
                    if fault and index == strike:
                        together.create_task(self._inject(fault, choice))
                    if index % pace == 0:
                        together.create_task(self._update(self._random.choice(self._names), f"call-{number}-{index}"))
                    if self._races.names and index % round(pace * _SECONDS_PER_RACE) == 0:
                        together.create_task(self._races.race())
                    await asyncio.gather(self._send(sending), asyncio.sleep(1 / pace))

    async def _send(self, sending):
        """As a producer must: again and again until it is acknowledged, which makes further repeats."""
        body = json.dumps(sending.event).encode()
        await _answered(lambda: self._jetstream.publish("chainplan.events.chaos", body))
        for chain in sending.chains:
            self._seen.acknowledged[chain].append(sending.event)

    async def _update(self, chain, request_id, only=None):
        await self._rig.ask(_call("update_chain", chain, None, workload.SETTINGS, request_id=request_id), only)
        self._seen.calls[chain].append(request_id)

    async def _finish(self):
        await self._catch_up()
        if self._races.names:
            await self._races.finish()
        for name in (*self._names, *self._races.names):
            chain = await self._rig.ask(_call("get_chain", name))
            if name in self._names:
                self._seen.final_problems[name] = to_document(chain.problem)
            await eventually(lambda name=name, chain=chain: len(self._seen.stored[name]) >= chain.revision)
        await self._auditor.finish_checks()

    async def _catch_up(self):
        due = {name: len(self._seen.acknowledged[name]) for name in self._names}
        try:
            await eventually(lambda: all(self._auditor.applied(name) >= count for name, count in due.items()))
        except AssertionError:
            self._outcome.violations.append(f"acknowledged events were still not applied after {PATIENCE} s")

    async def _recover(self, fault, began):
        await self._catch_up()
        self._outcome.recoveries.append((fault, time.monotonic() - began))

    async def _inject(self, fault, choice):
        began = datetime.now(UTC)
        await (self._cut(fault, choice) if fault in cuts.CUTS else getattr(self, f"_{fault}")(choice))
        if not fault.endswith("replica"):
            self._seen.broker_faults.append((began, datetime.now(UTC)))

    async def _cut(self, fault, choice):
        """The cut stays until the replica has moved, and a call and all acknowledged events have gone through."""
        cut, cluster, replica = cuts.CUTS[fault], self._rig.cluster, self._rig.replicas[choice]
        node = None
        while node != cuts.node_of(replica):
            node = cuts.node_of(replica)
            await cuts.keep_off(self._client, cluster.nodes[node].url)
            await cuts.place_leaders(self._client, [name for name in cluster.nodes if (name == node) == cut.leads])
            await eventually(lambda: cuts.is_ready(replica))
        self._outcome.moves.append(move := cuts.Move(fault))
        began = time.monotonic()
        cut.apply(cluster, node)
        recovery = asyncio.create_task(self._resume(fault, began))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(cut.max_seconds):
                await cuts.time_move(replica, node, move, began)
                await asyncio.shield(recovery)
        cluster.heal()
        await recovery
        await cuts.place_leaders(self._client, list(cluster.nodes))

    async def _kill_replica(self, choice):
        victim = self._rig.replicas[choice]
        began = await self._stop_with_lease(victim)
        victim.kill()
        await self._recover("kill_replica", began)
        await self._rig.replace(victim)

    async def _freeze_replica(self, choice):
        victim = self._rig.replicas[choice]
        began = await self._stop_with_lease(victim)
        await self._recover("freeze_replica", began)
        await asyncio.sleep(max(0, began + _LEASE_SECONDS + 1 - time.monotonic()))
        victim.process.send_signal(signal.SIGCONT)
        self._rig.out_of_action = None

    async def _kill_leader(self, choice):
        leader = await _answered(lambda: self._leader_of(("CHAINPLAN_EVENTS", PLANS)[choice]))
        node, began = self._rig.cluster.nodes[leader], time.monotonic()
        node.kill()
        await self._resume("kill_leader", began)
        await asyncio.to_thread(node.start)

    async def _kill_cluster(self, _):
        began = time.monotonic()
        self._rig.cluster.kill()
        await asyncio.to_thread(self._rig.cluster.start)
        await self._resume("kill_cluster", began)

    async def _resume(self, fault, began):
        """The store is back once a call has gone through each replica."""
        for index in range(2):
            await self._update(self._names[0], f"after-{len(self._outcome.recoveries)}-{index}", only=index)
        await self._recover(fault, began)

    async def _stop_with_lease(self, victim):
        """Stops the replica, if possible while it holds a lease: one that is then neither renewed nor released."""
        self._rig.out_of_action = victim
        for attempt in range(_MAX_STOPS):
            if attempt:
                victim.process.send_signal(signal.SIGCONT)
                await asyncio.sleep(0.3)
            victim.process.send_signal(signal.SIGSTOP)
            began = time.monotonic()
            if held := await self._held_leases():
                await asyncio.sleep(_LEASE_SECONDS / 3)
                if held & await self._held_leases():
                    self._outcome.leases_caught += 1
                    break
        return began

    async def _held_leases(self):
        reads = (
            self._jetstream.get_last_msg("CHAINPLAN_LEASES", f"chainplan.store.leases.{name}") for name in self._names
        )
        leases = await asyncio.gather(*reads, return_exceptions=True)
        return {lease.seq for lease in leases if not isinstance(lease, Exception) and lease.data}

    async def _leader_of(self, stream):
        if leader := (await self._jetstream.stream_info(stream)).cluster.leader:
            return leader
        raise TimeoutError


def _call(method, *arguments, **options):
    return lambda client: getattr(client, method)(*arguments, **options)


async def _answered(request):
    async with asyncio.timeout(PATIENCE):
        while True:
            with contextlib.suppress(nats.errors.Error, TimeoutError):
                return await request()
            await asyncio.sleep(0.1)
