"""Each enterprise's part of a plan, and how it differs from a commit.

A list goes to a partner. So it holds no price, and does not say who takes over work that the partner loses.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chainplan.analysis.wording import length
from chainplan.formats.export.dated_plan import DatedPlan, Job, State
from chainplan.model.problem import Actual, Commitment, Enterprise, Problem, Task
from chainplan.model.timeline import UNIT_SECONDS, timeline_of

# Lists give times to the minute.
_LEAST_SHIFT_SECONDS = 30


class WorkItem(NamedTuple):
    task: Task
    job: Job | None
    """None for work that the enterprise no longer has."""
    receive: str = ""
    send: str = ""
    change: str = ""
    former_start: float | None = None


class WorkList(NamedTuple):
    enterprise: Enterprise
    items: list[WorkItem]


def work_lists(dated: DatedPlan, since: Problem | None = None) -> list[WorkList]:
    """For each enterprise that has or had work. Changes count from what `since`, or the plan's problem, commits."""
    baseline = _Baseline(dated, since or dated.problem)
    receive: dict[str, list[str]] = defaultdict(list)
    send: dict[str, list[str]] = defaultdict(list)
    for shipment in dated.analysis.shipments:
        receive[shipment.to_task].append(f"{shipment.from_task} from {baseline.name_of(shipment.origin)}")
        send[shipment.from_task].append(f"to {baseline.name_of(shipment.destination)} for {shipment.to_task}")
    items: dict[str, list[WorkItem]] = defaultdict(list)
    for job in dated.jobs:
        name = job.task.id
        item = WorkItem(job.task, job, "; ".join(receive[name]), "; ".join(send[name]), *baseline.change_of(job))
        items[job.enterprise.id].append(item)
    for enterprise, item in baseline.lost_work():
        items[enterprise].append(item)
    return [WorkList(enterprise, items[name]) for name, enterprise in baseline.enterprises.items() if name in items]


class _Baseline:
    """Where and when a commit had each task, in the time of the plan that is compared with it."""

    def __init__(self, dated: DatedPlan, earlier: Problem) -> None:
        self._problem = problem = dated.problem
        self._jobs = {job.task.id: job for job in dated.jobs}
        gone = {enterprise.id: enterprise for enterprise in earlier.enterprises}
        self.enterprises = gone | {enterprise.id: enterprise for enterprise in problem.enterprises}
        self._successors: dict[str, list[str]] = defaultdict(list)
        for task in problem.tasks:
            for predecessor in task.predecessors:
                self._successors[predecessor].append(task.id)
        self._earlier, self._timelines = earlier, (timeline_of(earlier), dated.timeline)
        has_commit = any(task.committed for task in earlier.tasks)
        places = ((task.id, task.actual or task.committed) for task in earlier.tasks if has_commit)
        self._places: dict[str, Actual | Commitment] = {name: place for name, place in places if place}

    def name_of(self, enterprise: str) -> str:
        return self.enterprises[enterprise].name or enterprise

    def change_of(self, job: Job) -> tuple[str, float | None]:
        """The change in words, and the former start if that is part of it."""
        if not self._places:
            return "", None
        place, is_ahead = self._places.get(job.task.id), job.state in (State.PLANNED, State.COMMITTED)
        if place is None or place.enterprise != job.enterprise.id:
            return "New." if is_ahead else "", None
        sentences, former_start = [], None
        shift = job.start - self._start(place)
        if is_ahead and abs(shift) * UNIT_SECONDS[self._problem.time_unit] >= _LEAST_SHIFT_SECONDS:
            former_start = self._start(place)
            sentences.append(f"Starts {length(self._problem, abs(shift))} {'later' if shift > 0 else 'earlier'}.")
        if is_ahead:
            sentences += [f"{name} now comes from {new}." for name, new in self._moved(job.task.predecessors)]
        waiting = [name for name in self._successors[job.task.id] if self._needs_sending(job, self._jobs[name])]
        sentences += [f"The output for {name} now goes to {new}." for name, new in self._moved(waiting)]
        return " ".join(sentences), former_start

    def lost_work(self) -> Iterator[tuple[str, WorkItem]]:
        for task in self._earlier.tasks:
            place, job = self._places.get(task.id), self._jobs.get(task.id)
            if place and not task.finished and (job is None or job.enterprise.id != place.enterprise):
                change = "Cancelled." if job is None else "Withdrawn."
                yield place.enterprise, WorkItem(task, None, change=change, former_start=self._start(place))

    def _moved(self, tasks: Iterable[str]) -> Iterator[tuple[str, str]]:
        for name in tasks:
            enterprise = self._jobs[name].enterprise
            if name in self._places and self._places[name].enterprise != enterprise.id:
                yield name, self.name_of(enterprise.id)

    @staticmethod
    def _needs_sending(job: Job, successor: Job) -> bool:
        """Goods that have left are out of their maker's hands."""
        return successor.state is not State.FINISHED and successor.task.shipment_from(job.task.id) is None

    def _start(self, place: Actual | Commitment) -> float:
        """An update may have changed the chain's origin or unit since."""
        then, now = self._timelines
        return now.to_number(then.to_timestamp(place.start)) if then and now and then != now else place.start
