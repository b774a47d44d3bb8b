"""Conversion between a problem's numeric times and real timestamps."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from chainplan.model.problem import Problem

EPSILON = 1e-6
"""Times and costs closer than this are equal."""

FOREVER = math.inf

UNIT_SECONDS = {"minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_EARLIEST = datetime(1, 1, 2, tzinfo=UTC).timestamp() * 1000
_LATEST = datetime(9999, 12, 30, tzinfo=UTC).timestamp() * 1000


@dataclass(frozen=True, slots=True)
class Timeline:
    origin: datetime
    unit_seconds: int

    def to_number(self, moment: datetime) -> float:
        return (moment.astimezone(UTC) - self.origin).total_seconds() / self.unit_seconds

    def to_timestamp(self, time: float) -> datetime:
        """The moment in UTC, to the millisecond."""
        return _EPOCH + self.to_epoch_milliseconds(time) * _MILLISECOND

    def to_epoch_milliseconds(self, time: float) -> int:
        """Held within the years that a timestamp can express."""
        milliseconds = (self.origin.timestamp() + time * self.unit_seconds) * 1000
        return round(min(max(milliseconds, _EARLIEST), _LATEST))


def timeline_of(problem: Problem) -> Timeline | None:
    """None when the problem has no start time, and so no real dates."""
    if problem.start_time is None:
        return None
    return Timeline(problem.start_time.astimezone(UTC), UNIT_SECONDS[problem.time_unit])
