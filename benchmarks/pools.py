"""A pool of synthetic orders with autoCommit: what sharing costs, what a rebalance gains, and an outage's aftermath."""

import argparse
import os
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, TypeVar

from benchmarks.generator import Document, order_pool
from benchmarks.report import publish, table
from chainplan.v1.plan_pb2 import Plan
from chainplan_client import Client
from tests.support.service import ServiceProcess

Result = TypeVar("Result")

POOL, START = "plant", datetime(2026, 3, 2, tzinfo=UTC)
OUTAGE = 48, 168
"""Hours from the start."""
OPTIONS = {"timeLimit": 0.04}
"""What a re-plan of this size gets by default. The first search gets no more, which shortens the set-up."""
QUIET_SECONDS = 8.0
"""With no revision for so long, the pool is at rest. It outlasts the lull that refreshes wait for."""


class Timed(NamedTuple):
    seconds: float
    processor_seconds: float


class Plant:
    def __init__(self, service: ServiceProcess, client: Client, orders: list[tuple[Document, int]]) -> None:
        self._service, self.client = service, client
        self.orders = {f"order-{number:03}": order for number, order in enumerate(orders)}

    def processor_seconds(self) -> float:
        """Of the service, without its broker."""
        fields = Path(f"/proc/{self._service.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def timed(self, call: Callable[[], Result]) -> tuple[Result, Timed]:
        began, used = time.monotonic(), self.processor_seconds()
        result = call()
        return result, Timed(time.monotonic() - began, self.processor_seconds() - used)

    def revisions(self) -> int:
        return sum(summary.revision for summary in self.client.list_chains())

    def come_to_rest(self) -> datetime:
        """The time of the last revision. At rest, every committed plan holds."""
        while True:
            summaries = self.client.list_chains()
            last = max(summary.time.ToDatetime(UTC) for summary in summaries)
            quiet = (datetime.now(UTC) - last).total_seconds()
            if quiet >= QUIET_SECONDS and all(summary.committed_plan_holds for summary in summaries):
                return last
            if quiet > 30 * QUIET_SECONDS:
                raise SystemExit("the pool has stopped with plans that do not hold")
            time.sleep(max(1.0, QUIET_SECONDS - quiet))

    def in_force(self) -> list[Plan]:
        summaries = self.client.list_chains()
        return [self.client.get_plan(each.chain, each.least_change.id).plan for each in summaries]

    def row(self, name: str, plans: list[Plan], closed: str = "") -> list[str]:
        urgent = [plan.lateness for plan, (_, priority) in zip(plans, self.orders.values(), strict=True) if priority]
        late, lateness = sum(plan.lateness > 0 for plan in plans), sum(plan.lateness for plan in plans)
        figures = double_booked(plans, closed), late, lateness, sum(urgent), sum(plan.cost for plan in plans)
        return [name, *(f"{figure:,.0f}" for figure in figures)]


def double_booked(plans: Iterable[Plan], closed: str) -> int:
    """The tasks that overlap another, or the outage at `closed`. Every enterprise has one slot."""
    work = defaultdict[str, list[tuple[float, float]]](list)
    for plan in plans:
        for at in plan.assignments:
            work[at.enterprise].append((at.start, at.end))
    return sum(
        sum(start < last - 1e-6 and first < end - 1e-6 for first, last in [*spans, *[OUTAGE] * (name == closed)]) > 1
        for name, spans in work.items()
        for start, end in spans
    )


def outage_at(enterprise: str) -> Document:
    start, end = ((START + timedelta(hours=hours)).isoformat() for hours in OUTAGE)
    envelope = {"specversion": "1.0", "id": "outage", "source": "benchmark", "type": "chainplan.capacity.changed.v1"}
    data = {"enterprise": enterprise, "slots": 0, "startTime": start, "endTime": end}
    return envelope | {"time": START.isoformat(), "data": data}


def measure(plant: Plant) -> str:
    client, count = plant.client, len(plant.orders)
    alone = [client.solve(problem, OPTIONS) for problem, _ in plant.orders.values()]
    chosen = [next(plan for plan in each.plans if plan.id == each.recommended_plan_id) for each in alone]
    rows = [plant.row("Each order planned alone", chosen)]
    for name, (problem, priority) in plant.orders.items():
        settings = {"clock": "CLOCK_EVENTS", "autoCommit": True, "pool": POOL, "priority": priority, "options": OPTIONS}
        client.create_chain(name, problem | {"startTime": START.isoformat()}, settings, assignments=False)
    plant.come_to_rest()
    rows.append(plant.row("First come, first served", plans := plant.in_force()))
    preview, previewing = plant.timed(lambda: client.preview_rebalance(POOL))
    rows.append(plant.row("Rebalanced", [order.plan for order in sorted(preview.orders, key=lambda each: each.chain)]))

    load = Counter[str]()
    for at in (at for plan in plans for at in plan.assignments):
        load[at.enterprise] += round(at.end - at.start)
    busiest, revisions = load.most_common(1)[0][0], plant.revisions()

    def outage() -> float:
        began = datetime.now(UTC)
        client.wait_for_event(client.publish_event(outage_at(busiest)).sequence, timeout=1800)
        return (plant.come_to_rest() - began).total_seconds()

    seconds, settling = plant.timed(outage)
    each = (plant.revisions() - revisions) / count
    rows.append(plant.row("After the outage: first come, first served", plant.in_force(), busiest))
    began, revisions = datetime.now(UTC), plant.revisions()
    result, committing = plant.timed(lambda: client.commit_rebalance(POOL, assignments=False))
    last, following = plant.timed(plant.come_to_rest)
    rows.append(plant.row("After the outage: rebalanced", plant.in_force(), busiest))

    followed = Timed(
        max((last - began).total_seconds(), committing.seconds),
        committing.processor_seconds + following.processor_seconds,
    )
    times = [
        ("From the outage to the last revision", Timed(seconds, settling.processor_seconds), f"{each:.2f}"),
        ("A rebalance, previewed", previewing, ""),
        ("A rebalance, searched and committed", committing, ""),
        ("The same, to the last revision", followed, f"{(plant.revisions() - revisions) / count:.2f}"),
    ]
    headings = [
        f"{count} orders",
        "Double-booked tasks",
        "Late orders",
        "Lateness, h",
        "Of the higher priority",
        "Cost",
    ]
    moved, shifted = (
        sum(getattr(each, name) for each in result.orders) for name in ("tasks_reassigned", "starts_shifted")
    )
    tasks = sum(len(problem["tasks"]) for problem, _ in plant.orders.values())
    return "\n\n".join(
        [
            table(headings, rows),
            f"The last rebalance reassigned {moved:,} of the {tasks:,} tasks, and shifted {shifted:,}.",
            table(
                ["", "Seconds", "Processor seconds", "Revisions for each order"],
                [[name, f"{took.seconds:.1f}", f"{took.processor_seconds:.1f}", note] for name, took, note in times],
            ),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    orders = order_pool(40 if parser.parse_args().quick else 200, enterprises=40)
    with (
        tempfile.TemporaryDirectory(prefix="chainplan-pools-") as folder,
        ServiceProcess(folder) as service,
        Client(service.grpc_address) as client,
    ):
        publish("pools", measure(Plant(service, client, orders)))


if __name__ == "__main__":
    main()
