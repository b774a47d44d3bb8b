"""Conversion between a problem's numeric times and real timestamps."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from chainplan.model.problem import Problem

EPSILON = 1e-6
"""Times and costs closer than this are equal."""

FOREVER = math.inf

UNIT_SECONDS = {"minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}

_EARLIEST = datetime(1, 1, 2, tzinfo=UTC)
_LATEST = datetime(9999, 12, 30, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Timeline:
    origin: datetime
    unit_seconds: int

    def to_number(self, moment: datetime) -> float:
        return (moment.astimezone(UTC) - self.origin).total_seconds() / self.unit_seconds

    def to_timestamp(self, time: float) -> datetime:
        """The moment in UTC, to the millisecond, held within the years that a timestamp can express."""
        try:
            return self.origin + timedelta(milliseconds=round(time * self.unit_seconds * 1000))
        except OverflowError:
            return _LATEST if time > 0 else _EARLIEST


def timeline_of(problem: Problem) -> Timeline | None:
    """None when the problem has no start time, and so no real dates."""
    if problem.start_time is None:
        return None
    return Timeline(problem.start_time.astimezone(UTC), UNIT_SECONDS[problem.time_unit])
