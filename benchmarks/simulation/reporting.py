"""How reports of starts and finishes reach the planner."""

from datetime import datetime, timedelta
from random import Random

from tests.support import events
from tests.support.checker import Document

LATE_SHARE, MISSING_SHARE, REPEATED_SHARE = 0.2, 0.1, 0.1
MOST_DAYS_LATE = 4


class Reporting:
    """A report's fate follows from its task and type, so every policy meets the same faults."""

    def __init__(self, seed: int, *, is_faulty: bool) -> None:
        self._seed, self._is_faulty = seed, is_faulty
        self._under_way: list[tuple[float, Document]] = []

    def deliver(self, reports: list[Document], time: float) -> list[Document]:
        """Takes new reports, and returns all that have arrived by `time`, in no particular order."""
        self._under_way += [copy for report in reports for copy in self._copies(report)]
        arrived = [report for arrival, report in self._under_way if arrival <= time]
        self._under_way = [item for item in self._under_way if item[0] > time]
        return Random(f"{self._seed} {time}").sample(arrived, len(arrived))

    def _copies(self, report: Document) -> list[tuple[float, Document]]:
        """A repeat has an id of its own, so that the chain itself must see through it."""
        random, time = Random(f"{self._seed} {report['type']} {report['data']['task']}"), day_of(report)
        draw, later = random.random(), time + random.uniform(0, MOST_DAYS_LATE)
        if not self._is_faulty or draw > LATE_SHARE + MISSING_SHARE + REPEATED_SHARE:
            return [(time, report)]
        if draw > LATE_SHARE + MISSING_SHARE:
            return [(time, report), (later, report | {"id": f"{report['id']}-again"})]
        return [] if draw > LATE_SHARE else [(later, report)]


def day_of(event: Document) -> float:
    return (datetime.fromisoformat(event["time"]) - events.START) / timedelta(days=1)
