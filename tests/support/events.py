"""CloudEvents for tests, as JSON documents, dated in days from START."""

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
