"""A chain's own time: how moments become its numbers, and what moves its `now`."""

from datetime import UTC, datetime, timedelta

from chainplan.model.chain import Clock
from chainplan.model.errors import invalid
from chainplan.model.events import Delivery
from chainplan.model.problem import Problem
from chainplan.model.timeline import Timeline, timeline_of

CLOCK = "Clock"
"""The cause of a revision that time alone has made."""

CLOCK_TOLERANCE = timedelta(minutes=5)


def check_date(delivery: Delivery) -> None:
    """One wrong clock must not put facts in the future."""
    if delivery.time - delivery.receive_time > CLOCK_TOLERANCE:
        dated, received = format_time(delivery.time), format_time(delivery.receive_time)
        raise invalid("time", f"{dated} is more than five minutes after the event's receipt at {received}")


def chain_timeline(problem: Problem) -> Timeline:
    timeline = timeline_of(problem)
    assert timeline is not None, "every chain is given a start time at its creation"
    return timeline


def whole_minute(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)


def now_after_call(problem: Problem, clock: Clock, received: datetime) -> float:
    if clock is Clock.EVENTS:
        return problem.now
    return max(problem.now, chain_timeline(problem).to_number(whole_minute(received)))


def format_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(" ", "minutes").replace("+00:00", "Z")
