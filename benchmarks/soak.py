"""Whether memory and disk level off: 10,000 revisions of five chains, through `chainplan serve` with its defaults."""

import asyncio
import contextlib
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from nats.aio.client import Client

from benchmarks.report import is_quick, publish, table
from chainplan.formats.json_text import to_document
from chainplan_client import AsyncClient
from tests.support.broker import PATIENCE, plain_client
from tests.support.broker import publish as send
from tests.support.checker import check
from tests.support.events import event, outage, stamp
from tests.support.problems import document, task
from tests.support.service import ServiceProcess

CHAINS = [f"soak-{number}" for number in range(5)]
SETTINGS = {"clock": "CLOCK_EVENTS", "options": {"threads": 1}}
STAGES = 10
MIB = 1024 * 1024


def problem_of(chain: str) -> dict[str, Any]:
    offers = {f"{chain}-slow": (2, 1), f"{chain}-fast": (1, 2)}
    tasks = [task(f"T{number}", *[f"T{number - 1}"][:number], offers=offers) for number in range(6)]
    return dict(document(*tasks, startTime=stamp(0)))


def event_for(chain: str, revision: int) -> dict[str, Any]:
    if revision % 2:
        return dict(event("deadline.changed", 0, chain=chain, deadline=100 + revision))
    return dict(outage(f"{chain}-slow", 0, start=1, end=2 + revision / 1000, windowId="repair"))


async def advance(producer: Client, chain: str, revisions: range) -> None:
    announcements = await producer.subscribe(f"chainplan.plans.{chain}")
    for revision in revisions:
        sent = event_for(chain, revision)
        await send(producer, sent)
        data = json.loads((await announcements.next_msg(PATIENCE)).data)["data"]
        if (data["revision"], data["causes"][0]["id"]) != (revision, sent["id"]):
            sys.exit(f"{chain}: expected revision {revision}, and got {data}")
    await announcements.unsubscribe()


def resident_mib(pid: int) -> str:
    fields = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return f"{int(fields['VmRSS'].split()[0]) / 1024:.0f}"


def disk_mib(folder: Path) -> str:
    total = 0
    for file in folder.rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            total += file.stat().st_size
    return f"{total / MIB:.1f}"


async def soak(service: ServiceProcess, data: Path, each_stage: int) -> list[list[str]]:
    broker_pid = int(next(data.glob("*.ports")).stem.rpartition("_")[2])
    rows, began = [], time.monotonic()
    async with AsyncClient(service.grpc_address) as client, plain_client(service.nats_url) as producer:
        for chain in CHAINS:
            await client.create_chain(chain, problem_of(chain), SETTINGS)
        for stage in range(STAGES):
            revisions = range(2 + stage * each_stage, 2 + (stage + 1) * each_stage)
            await asyncio.gather(*(advance(producer, chain, revisions) for chain in CHAINS))
            held = (await producer.jetstream().account_info()).storage
            progress = [f"{(stage + 1) * each_stage * len(CHAINS):,}", f"{time.monotonic() - began:.0f}"]
            memory = [resident_mib(service.process.pid), resident_mib(broker_pid)]
            rows.append([*progress, *memory, f"{held / MIB:.1f}", disk_mib(data / "jetstream")])
            print(*rows[-1], file=sys.stderr, flush=True)
        for chain in CHAINS:
            final = to_document(await client.get_chain(chain))
            check(final["problem"], final["planSet"])
    return rows


def main() -> None:
    each_stage = (100 if is_quick() else 10_000) // STAGES // len(CHAINS)
    with tempfile.TemporaryDirectory(prefix="chainplan-soak-") as folder, ServiceProcess(folder) as service:
        rows = asyncio.run(soak(service, Path(folder) / "data", each_stage))
    headings = ["Revisions", "Seconds", "Service memory, MiB", "Broker memory, MiB", "Stored, MiB", "On disk, MiB"]
    publish("soak", table(headings, rows))


if __name__ == "__main__":
    main()
