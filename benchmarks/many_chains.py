"""What many chains cost one another: an event among few and among many, a fan-out, and events that concern none."""

import argparse
import asyncio
import contextlib
import dataclasses
import itertools
import json
import os
import statistics
import tempfile
import time
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from benchmarks.report import publish, table
from chainplan.broker.tips import Tip
from chainplan.formats.chain_state import state_from_bytes
from chainplan.model.chain import ChainSettings
from chainplan.runtime.states import encode
from chainplan.runtime.sweeper import Retention
from chainplan_client import AsyncClient
from tests.support.broker import Broker, opened_store, plain_client
from tests.support.broker import publish as send
from tests.support.calls import http_get
from tests.support.events import event
from tests.support.problems import as_problem, document, task
from tests.support.replicas import deadline, replica
from tests.support.service import ServiceProcess

FEW, BURST = 10, 1_000
ROUNDS, EVENTS_A_ROUND = 6, 50
COMMITTED_SHARE = 0.1
IDLE_SECONDS = 5.0
QUIET_SHARE = 0.06


class Plant(NamedTuple):
    broker: Broker
    services: list[ServiceProcess]
    client: AsyncClient

    def processor_seconds(self) -> float:
        """Of the replicas and the broker together."""
        processes = [self.broker.process, *(service.process for service in self.services)]
        fields = [Path(f"/proc/{each.pid}/stat").read_text().rpartition(")")[2].split() for each in processes]
        return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")

    async def busy_share(self, seconds: float) -> float:
        before = self.processor_seconds()
        await asyncio.sleep(seconds)
        return (self.processor_seconds() - before) / seconds


def order(supplier: str) -> dict[str, object]:
    """Four tasks in a row, on the wall clock and with a deadline, so that each chain has a wake-up."""
    offers = {supplier: (2, 1), f"{supplier}-express": (1, 2)}
    steps = [task(f"T{n}", *[f"T{n - 1}"] * (n > 1), offers=offers, release=1) for n in range(1, 5)]
    return document(*steps, deadline=20)


async def fill(url: str, idle: int, reached: int, pool: str) -> None:
    """Copies of a few chains, which spares the searches. "order" shares no enterprise with any other."""
    committed = int(reached * COMMITTED_SHARE)
    counts = {"order": 1, "idle": idle, "open": reached - committed, "committed": committed}
    async with replica(url) as service:
        for name in (name for name, count in counts.items() if count):
            supplier = name if name in ("order", "idle") else "mill"
            chain = await service.create(name, as_problem(order(supplier)), ChainSettings(pool=pool))
            if name == "committed":
                await service.commit(name, chain.plan_set.plans[-1].id)
    async with opened_store(url) as store:
        for name, count in ((name, count) for name, count in counts.items() if count > 1):
            state = state_from_bytes(await store.blobs.read((await store.heads.tip(name)).head.state))
            names = (f"{name}-{number}" for number in range(1, count))
            copies = (dataclasses.replace(state, chain=dataclasses.replace(state.chain, id=each)) for each in names)
            while batch := list(itertools.islice(copies, 50)):
                writes = (store.heads.commit(Tip(chain_id=each.chain.id), *encode(each), cursor=0) for each in batch)
                await asyncio.gather(*writes)


@contextlib.asynccontextmanager
async def plant(folder: Path, idle: int, reached: int = 0, replicas: int = 1, pool: str = "") -> AsyncIterator[Plant]:
    with Broker(folder / "broker") as broker, contextlib.ExitStack() as running:
        await fill(broker.url, idle, reached, pool)
        services = [
            running.enter_context(ServiceProcess(folder / str(n), nats_url=broker.url)) for n in range(replicas)
        ]
        async with AsyncClient(services[0].grpc_address) as client:
            yield Plant(broker, services, client)


async def settle(*plants: Plant) -> None:
    """A replica reads every chain at its start, and sweeps each once."""
    await asyncio.sleep(Retention().sweep_seconds)
    for each in plants:
        for _ in range(100):
            if await each.busy_share(2.0) < QUIET_SHARE * len(each.services):
                break


async def seconds_per_event(one: Plant, numbers: range) -> float:
    """Each event is sent when the one before has been announced."""
    async with plain_client(one.broker.url) as producer:
        announcements = await producer.subscribe("chainplan.plans.order")
        before = one.processor_seconds()
        for number in numbers:
            await send(producer, event("deadline.changed", None, chain="order", deadline=20 + number))
            await announcements.next_msg(timeout=60)
        return (one.processor_seconds() - before) / len(numbers)


async def longest_wait(one: Plant, events: list[dict[str, object]]) -> float:
    async def burst() -> None:
        async with plain_client(one.broker.url) as producer:
            last = max(await asyncio.gather(*(send(producer, each) for each in events)))
            await one.client.wait_for_event(last, timeout=300)

    sending, longest = asyncio.create_task(burst()), 0.0
    while not sending.done():
        longest = max(longest, await asyncio.to_thread(seconds_of_probe, one.services[0]))
        await asyncio.sleep(0.01)
    await sending
    return longest


def seconds_of_probe(service: ServiceProcess) -> float:
    began = time.monotonic()
    http_get(f"{service.http_url}/healthz")
    return time.monotonic() - began


def closure(enterprise: str) -> dict[str, object]:
    return event("capacity.changed", None, enterprise=enterprise, slots=0)


async def one_event(folder: Path, many: int, pool: str) -> str:
    """The two services take turns, so that a change in the machine's load falls on both."""
    bursts = [deadline(1, f"ordre-{n}") for n in range(BURST)], [closure(f"nobody-{n}") for n in range(BURST)]
    async with plant(folder / "few", FEW - 1, pool=pool) as few, plant(folder / "many", many - 1, pool=pool) as crowd:
        await settle(few, crowd)
        idle = await asyncio.gather(few.busy_share(IDLE_SECONDS), crowd.busy_share(IDLE_SECONDS))
        rounds = [range(first, first + EVENTS_A_ROUND) for first in range(1, ROUNDS * EVENTS_A_ROUND, EVENTS_A_ROUND)]
        costs = [[await seconds_per_event(each, numbers) for each in (few, crowd)] for numbers in rounds]
        waits = [[await longest_wait(each, burst) for each in (few, crowd)] for burst in bursts]
    rows = [
        [
            "Processor time of an event for one chain, ms",
            *(f"{1000 * statistics.median(c):.1f}" for c in zip(*costs, strict=True)),
        ],
        ["Processor time when idle, % of a core", *(f"{100 * share:.1f}" for share in idle)],
        *(
            [
                f"Longest wait for `/healthz` under {BURST:,} events for unknown {what}, s",
                *(f"{wait:.2f}" for wait in pair),
            ]
            for what, pair in zip(("chains", "enterprises"), waits, strict=True)
        ),
    ]
    return table(["", f"{FEW} chains", f"{many:,} chains"], rows)


async def fan_out(folder: Path, reached: int, replicas: int) -> list[str]:
    announced: dict[str, float] = {}

    async def note(message: object) -> None:
        if (chain := json.loads(message.data)["data"]["chain"]) != "order":
            announced[chain] = time.monotonic() - began

    async with plant(folder, 0, reached, replicas) as one, plain_client(one.broker.url) as producer:
        await settle(one)
        await producer.subscribe("chainplan.plans.*", cb=note)
        own = await producer.subscribe("chainplan.plans.order")
        began, commits, events = time.monotonic(), [], []
        await send(producer, closure("mill") | {"time": datetime.now(UTC).isoformat()})
        while len(announced) < reached and time.monotonic() - began < reached:
            plan_id, asked = (await one.client.get_chain("order")).plan_set.recommended_plan_id, time.monotonic()
            await one.client.commit_plan("order", plan_id)
            await own.next_msg(timeout=300)
            commits.append((sent := time.monotonic()) - asked)
            await send(producer, event("deadline.changed", None, chain="order", deadline=20 + len(commits)))
            await own.next_msg(timeout=300)
            events.append(time.monotonic() - sent)
            await asyncio.sleep(0.5)
        shares = [sum(record["chain"] != "order" for record in each.records("revision")) for each in one.services]
    return [
        str(replicas),
        *(f"{statistics.median(waits):.2f} ({max(waits):.2f})" for waits in (commits, events)),
        f"{max(seconds for chain, seconds in announced.items() if chain.startswith('committed')):.1f}",
        f"{max(announced.values()):.1f}",
        " + ".join(f"{share:,}" for share in shares),
    ]


async def run(folder: Path, many: int, reached: int, replicas: list[int], pool: str) -> str:
    tables = [await one_event(folder, many, pool)] if many else []
    if reached:
        headings = ["Replicas", "An unrelated commit, s", "An unrelated event, s", "Broken plans done, s"]
        rows = [await fan_out(folder / f"fan-out-{count}", reached, count) for count in replicas]
        tables.append(f"During one outage that reaches {reached:,} chains, a tenth of them committed:")
        tables.append(table([*headings, "All done, s", "Re-plans by replica"], rows))
    return "\n\n".join(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the chains, and nothing is published")
    parser.add_argument("--chains", type=int, help="around the one event; 0 leaves that part out")
    parser.add_argument("--fan-out", type=int, help="chains that the outage reaches; 0 leaves that part out")
    parser.add_argument("--replicas", type=int, nargs="+", default=[1, 2], help="for the fan-out")
    parser.add_argument("--pool", default="", help="puts the chains around the one event in this pool")
    options = parser.parse_args()
    scale = 10 if options.quick else 1
    many = 5_000 // scale if options.chains is None else options.chains
    reached = 2_000 // scale if options.fan_out is None else options.fan_out
    with tempfile.TemporaryDirectory(prefix="chainplan-many-") as folder:
        publish("many_chains", asyncio.run(run(Path(folder), many, reached, options.replicas, options.pool)))


if __name__ == "__main__":
    main()
