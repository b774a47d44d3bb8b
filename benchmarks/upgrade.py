"""A rolling upgrade under load from the last release to this code, and the way back, on real processes."""

import argparse
import asyncio
import contextlib
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.report import ROOT, publish, table
from chainplan.broker import layout
from chainplan.model.errors import ChainplanError, UnavailableError
from chainplan.v1 import event_service_pb2
from chainplan_client import AsyncClient
from tests.support.broker import Broker, eventually, plain_client
from tests.support.broker import publish as send
from tests.support.events import event, stamp, started
from tests.support.problems import document, ladder, task
from tests.support.service import ServiceProcess

RELEASE = "aae34e1"
CHAINS = [f"order-{number}" for number in range(4)]
SETTINGS = {"clock": "CLOCK_EVENTS", "options": {"generations": 1, "threads": 1, "populationSize": 8}}
NEW_TYPES = {
    "chainplan.task.progressed.v1": lambda number: {"task": "T1", "enterprise": "E1", "remaining": 1 + number / 1000},
    "chainplan.shipment.changed.v1": lambda number: {"task": "T2", "predecessor": "T1", "cost": number},
    "chainplan.pin.changed.v1": lambda number: {"task": "T4", "start": 10 + number / 1000},
}
"""The event types that the release does not know, with their data."""
SILENT = "silent"
"""A chain on the wall clock that hears nothing, and has no minute to spare."""
EVENTS_A_SECOND = 40


@dataclass
class Load:
    """Sends events straight to the broker, reads through whichever replica answers, and notes what it sees."""

    replicas: list[ServiceProcess]
    sent: dict[int, dict[str, Any]] = field(default_factory=dict)
    applied: Counter[str] = field(default_factory=Counter)
    revisions: dict[str, list[int]] = field(default_factory=lambda: {name: [] for name in CHAINS})
    longest_gap: float = 0.0
    errors: list[str] = field(default_factory=list)

    async def produce(self, client: Any) -> None:
        for number in itertools.count(1):
            chain = CHAINS[number % len(CHAINS)]
            sent = event("deadline.changed", 0, chain=chain, deadline=100 + number)
            if number % 5 == 0:
                kind, data = list(NEW_TYPES.items())[number % len(NEW_TYPES)]
                sent |= {"type": kind, "data": {"chain": chain} | data(number)}
            self.sent[await asyncio.shield(send(client, sent))] = sent
            await asyncio.sleep(1 / EVENTS_A_SECOND)

    async def hear(self, message: Any) -> None:
        data = json.loads(message.data)["data"]
        self.revisions.setdefault(data["chain"], []).append(data["revision"])
        self.applied.update(cause["id"] for cause in data["causes"])

    async def read(self) -> None:
        last_answer = time.monotonic()
        for turn in itertools.count():
            replica = self.replicas[turn % len(self.replicas)]
            try:
                async with AsyncClient(replica.grpc_address, timeout=1, retry_for=0) as client:
                    await client.get_chain(CHAINS[0])
                self.longest_gap, last_answer = max(self.longest_gap, time.monotonic() - last_answer), time.monotonic()
            except UnavailableError:
                pass
            except ChainplanError as error:
                self.errors.append(str(error))
            await asyncio.sleep(0.02)


class Trial:
    def __init__(self, folder: Path, release: Path, broker: Broker, stack: contextlib.ExitStack) -> None:
        self.url = broker.url
        self.backup = folder / "before.zip"
        self._folders = (folder / f"replica-{number}" for number in itertools.count())
        self._released = environment_of(release)
        self._stack = stack

    async def start(self, *, released: bool, ready: bool = True) -> ServiceProcess:
        replica = ServiceProcess(next(self._folders), nats_url=self.url, environment=self._released if released else {})
        self._stack.callback(replica.kill)
        await asyncio.to_thread(replica.wait_until_ready if ready else replica.wait_until_listening)
        return replica

    async def command(self, *arguments: str | Path, released: bool) -> None:
        line = [sys.executable, "-m", "chainplan", *map(str, arguments), "--nats-url", self.url]
        environment = os.environ | (self._released if released else {})
        await asyncio.to_thread(subprocess.run, line, env=environment, check=True, stdout=sys.stderr)


def require(holds: object, promise: str) -> None:
    if not holds:
        sys.exit(f"This does not hold: {promise}.")


async def has_stopped(replica: ServiceProcess) -> bool:
    def reason() -> str:
        try:
            return str(urllib.request.urlopen(f"{replica.http_url}/readyz", timeout=5).read())
        except urllib.error.HTTPError as refusal:
            return str(refusal.read())

    return f"store format {layout.STORE_FORMAT}" in await asyncio.to_thread(reason)


async def chains_of(replica: ServiceProcess) -> list[tuple[int, float]]:
    async with AsyncClient(replica.grpc_address) as client:
        found = [await client.get_chain(name) for name in CHAINS]
    return [(chain.revision, chain.problem.deadline) for chain in found]


async def upgrade_under_load(trial: Trial, load: Load, client: Any, seconds: float) -> float:
    """One released replica runs throughout, and one is frozen across the upgrade. Returns how long the first ran on."""
    running, frozen = load.replicas
    tasks = [asyncio.create_task(load.produce(client)), asyncio.create_task(load.read())]
    await asyncio.sleep(seconds)
    first = await trial.start(released=False, ready=False)
    load.replicas[:] = [running, first]
    frozen.process.send_signal(signal.SIGSTOP)
    await eventually(lambda: "upgrading the store" in first.log)
    began = time.monotonic()
    await eventually(lambda: has_stopped(running))
    ran_on = time.monotonic() - began
    await asyncio.to_thread(first.wait_until_ready)
    await asyncio.sleep(seconds / 2)
    frozen.process.send_signal(signal.SIGCONT)
    await eventually(lambda: has_stopped(frozen))
    await asyncio.sleep(seconds / 2)
    load.replicas[:] = [first, await trial.start(released=False)]
    for replica in (running, frozen):
        await asyncio.to_thread(replica.stop)
    await asyncio.sleep(seconds / 2)
    for each in tasks:
        each.cancel()
    return ran_on


async def judge(load: Load, client: Any) -> int:
    """Returns how many events the release had rejected. They are sent again, with the same ids."""
    async with AsyncClient(load.replicas[0].grpc_address) as service:
        records = await service.wait_for_events(list(load.sent), timeout=120)
        rejected = [one.sequence for one in records if one.outcome == event_service_pb2.OUTCOME_REJECTED]
        require(all(load.sent[one]["type"] in NEW_TYPES for one in rejected), "only new types are rejected")
        again = [await send(client, load.sent[sequence]) for sequence in rejected]
        records += await service.wait_for_events(again, timeout=120) if again else []
    await client.flush()
    ignored = {one.id for one in records if one.outcome == event_service_pb2.OUTCOME_IGNORED}
    counts = {load.applied[one["id"]] + (one["id"] in ignored) for one in load.sent.values()}
    require(counts == {1}, f"every acknowledged event takes effect once (counts: {counts})")
    for name, numbers in load.revisions.items():
        require(numbers == list(range(numbers[0], numbers[-1] + 1)), f"the revisions of {name} have no gap or fork")
    require(not load.errors, f"no read fails but as unavailable ({load.errors[:1]})")
    return len(rejected)


async def use_the_new_format(load: Load) -> None:
    """Chains that the release made join a pool and are rebalanced, and the silent one turns late."""
    async with AsyncClient(load.replicas[0].grpc_address) as service:
        for name in CHAINS:
            await service.update_chain(name, settings=SETTINGS | {"pool": "plant"})
        require((await service.commit_rebalance("plant", time_limit=1)).committed, "the pool is rebalanced")

        async def has_turned_late() -> bool:
            return any(cause.type == "Clock" for cause in (await service.get_chain(SILENT)).causes)

        await eventually(has_turned_late)


async def roll_back(trial: Trial, load: Load, saved: list[tuple[int, float]]) -> None:
    for replica in load.replicas:
        await asyncio.to_thread(replica.stop)
    refused = await trial.start(released=True, ready=False)
    await eventually(lambda: has_stopped(refused))
    await asyncio.to_thread(refused.stop)
    await trial.command("verify", released=False)
    await trial.command("restore", trial.backup, "--replace", released=True)
    for released in (True, False):
        replica = await trial.start(released=released)
        require(await chains_of(replica) == saved, "the restored chains are those of the backup")
        await asyncio.to_thread(replica.stop)
    await trial.command("verify", released=False)


async def run(folder: Path, release: Path, seconds: float) -> str:
    with Broker(folder / "broker") as broker, contextlib.ExitStack() as stack:
        trial = Trial(folder, release, broker, stack)
        load = Load([await trial.start(released=True), await trial.start(released=True)])
        async with AsyncClient(load.replicas[0].grpc_address) as service:
            for name in CHAINS:
                await service.create_chain(name, ladder(startTime=stamp(0)), settings=SETTINGS)
                await service.wait_for_event((await service.publish_event(started("T1", "E1", 0, name))).sequence)
            urgent = document(task("T1", offers={"E9": (1, 1)}), timeUnit="minute", deadline=1)
            await service.create_chain(SILENT, urgent)
        saved = await chains_of(load.replicas[0])
        await trial.command("backup", trial.backup, released=False)
        async with plain_client(broker.url) as client:
            await client.subscribe("chainplan.plans.>", cb=load.hear)
            ran_on = await upgrade_under_load(trial, load, client, seconds)
            rejected = await judge(load, client)
        await use_the_new_format(load)
        await roll_back(trial, load, saved)
    new = sum(sent["type"] in NEW_TYPES for sent in load.sent.values())
    rows = [
        ["Events acknowledged, each of which took effect once", len(load.sent)],
        ["Of those, of a type that the release does not know", new],
        ["Of those, rejected with a record before the upgrade, and taken when sent again", rejected],
        ["From the start of the upgrade until the running released replica was not ready, s", f"{ran_on:.1f}"],
        ["The longest time with no replica answering a read, s", f"{load.longest_gap:.1f}"],
    ]
    return (
        f"{table(['Rolling upgrade', ''], rows)}\n\nThe frozen replica woke into the upgraded store and stopped. "
        "The chains then joined a pool and were rebalanced, and a silent one got a `Clock` revision. "
        "The release refused that store by its format, restored the backup that this code had taken before the "
        "upgrade, and served it. A second upgrade of the restored store was whole."
    )


@contextlib.contextmanager
def source_of(release: str) -> Iterator[Path]:
    """It runs on this environment's dependencies."""
    if Path(release).is_dir():
        yield Path(release).resolve()
        return
    with tempfile.TemporaryDirectory(prefix="chainplan-release-") as folder:
        archive = subprocess.run(["git", "archive", release], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment_of(source: Path) -> dict[str, str]:
    return {"PYTHONPATH": f"{source / 'service'}{os.pathsep}{source / 'clients' / 'python'}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default=RELEASE, help="a checkout of the release, or its name in git")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    with source_of(arguments.release) as release, tempfile.TemporaryDirectory(prefix="chainplan-upgrade-") as folder:
        publish("upgrade", asyncio.run(run(Path(folder), release, 2 if arguments.quick else 10)))


if __name__ == "__main__":
    main()
