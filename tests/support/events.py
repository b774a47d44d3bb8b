"""CloudEvents for tests, as JSON documents, dated in days from START."""

import json
from datetime import UTC, datetime, timedelta
from itertools import count

START = datetime(2026, 3, 2, tzinfo=UTC)

_numbers = count(1)


def day(number):
    return START + timedelta(days=number)


def stamp(number):
    return day(number).isoformat()


def event(kind, at, **data):
    """`kind` is such as "task.started". With `at` None the event is undated."""
    envelope = {"specversion": "1.0", "id": f"event-{next(_numbers)}", "source": "test", "type": f"chainplan.{kind}.v1"}
    return envelope | ({} if at is None else {"time": stamp(at)}) | {"data": data}


def padded(document, size):
    """The event as exactly so many bytes."""
    return json.dumps(document).encode().ljust(size)


def capacity(enterprise, at, *, start=None, end=None, **data):
    period = {name: stamp(number) for name, number in (("startTime", start), ("endTime", end)) if number is not None}
    return event("capacity.changed", at, enterprise=enterprise, **period, **data)


def outage(enterprise, at, **data):
    return capacity(enterprise, at, slots=0, **data)


def restored(enterprise, at):
    return capacity(enterprise, at, restored=True)


def about(kind, task, enterprise, at, chain="order", **data):
    """An event about one task at one enterprise."""
    return event(kind, at, chain=chain, task=task, enterprise=enterprise, **data)


def started(task, enterprise, at, chain="order"):
    return about("task.started", task, enterprise, at, chain)


def finished(task, enterprise, at, chain="order"):
    return about("task.finished", task, enterprise, at, chain)


def aborted(task, enterprise, at, chain="order"):
    return about("task.aborted", task, enterprise, at, chain)


def offered(task, enterprise, at, chain="order", **data):
    return about("offer.changed", task, enterprise, at, chain, **data)


def withdrawn(task, enterprise, at, chain="order"):
    return about("offer.withdrawn", task, enterprise, at, chain)


ONE_OF_EACH = [
    outage("E1", 1, start=2, end=3, windowId="service", reason="bearings"),
    restored("E2", 1),
    event("uncertainty.changed", 1, enterprise="E1", timeUncertainty=0, costUncertainty=0.2),
    event("route.changed", 1, origin="E1", destination="E2", closed=False, duration=5, timeUnit="hour"),
    started("T1", "E1", 1),
    about("task.progressed", "T1", "E1", 2, remaining=3, timeUnit="hour", correction=True),
    finished("T2", "E1", 4),
    event("shipment.changed", 4, chain="order", task="T3", predecessor="T2", arrivalTime=stamp(5), cost=1),
    aborted("T3", "E2", 5),
    offered("T4", "E1", 5, duration=3, cost=0),
    withdrawn("T4", "E2", 5),
    event(
        "tasks.added",
        6,
        chain="order",
        tasks=[{"id": "T5", "predecessors": ["T2"], "offers": [{"enterprise": "E3", "duration": 1, "cost": 2}]}],
        enterprises=[{"id": "E3", "calendar": {"workingDays": ["mon", "tue"], "timeZone": "Asia/Shanghai"}}],
        routes=[{"origin": "E1", "destination": "E3", "duration": 1}],
        precedences=[{"predecessor": "T5", "successor": "T4"}],
    ),
    event("tasks.cancelled", 7, chain="order", tasks=["T3"]),
    event("deadline.changed", 7, chain="order", task="T4", deadlineTime=stamp(40)),
    about("pin.changed", "T4", "E1", 7, startTime=stamp(20), cleared=True),
]
"""They all apply, in this order, to the ladder."""
