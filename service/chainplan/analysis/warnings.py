"""What a planner should know about a plan set. Each kind of warning is one sentence, however many tasks it covers."""

from collections.abc import Iterator

from chainplan.analysis.wording import listing, title
from chainplan.model.calendars import MINUTES_PER_DAY, weekly_shifts
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Calendar, Enterprise, Problem, Task
from chainplan.model.rules import destination_known
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.encoding import Encoding
from chainplan.timing.working_time import open_intervals


def warnings_for(encoding: Encoding, plan_set: PlanSet) -> tuple[str, ...]:
    problem, recommended = encoding.problem, plan_set.recommended
    return (
        *_stranded_work(encoding, plan_set),
        *_missing_starts(problem),
        *(_waiting_goods(encoding, recommended) if recommended else ()),
        *_shifts_in_long_units(problem),
    )


def _stranded_work(encoding: Encoding, plan_set: PlanSet) -> Iterator[str]:
    tasks = [encoding.problem.tasks[encoding.task_numbers[name]] for name in plan_set.stranded_tasks]
    if places := [f"{title(task)} at {task.actual.enterprise}" for task in tasks if task.actual]:
        restart = " Every plan starts that work again; it resumes if capacity returns before one is committed."
        yield f"Stranded by a closure with no end: {listing(places)}.{restart if plan_set.plans else ''}"


def _missing_starts(problem: Problem) -> Iterator[str]:
    overdue = [
        f"{title(task)} at {task.committed.enterprise}"
        for task in problem.tasks
        if task.committed and not task.actual and task.committed.start < problem.now - EPSILON
    ]
    if overdue:
        yield (
            f"The committed start has passed with no start reported: {listing(overdue)}. "
            "The plans take that work as not started."
        )


def _waiting_goods(encoding: Encoding, plan: Plan) -> Iterator[str]:
    problem = encoding.problem
    finished = {task.id: task for task in problem.tasks if task.finished}
    waiting: dict[str, Task] = {}
    for task, number in zip(problem.tasks, plan.enterprises.tolist(), strict=True) if finished else ():
        destination = problem.enterprises[number].id
        if (task.actual is None or task.actual.enterprise != destination) and _is_undecided(task, destination):
            made = (finished[name] for name in task.predecessors if name in finished)
            waiting |= {
                source.id: source for source in made if source.actual and source.actual.enterprise != destination
            }
    if waiting:
        names = listing([title(task) for task in waiting.values()])
        yield f"Finished goods wait for a commit: the output of {names} is shipped only once its destination is chosen."


def _is_undecided(task: Task, destination: str) -> bool:
    """Whether the destination would stay unknown however much time passed."""
    return destination_known(task, destination, FOREVER) == FOREVER


def is_time_off(problem: Problem, enterprise: Enterprise, start: float, end: float) -> bool:
    """Whether the whole period lies outside the enterprise's working hours."""
    return start < end and next(open_intervals(problem, enterprise.calendar, start))[0] >= end - EPSILON


def _shifts_in_long_units(problem: Problem) -> Iterator[str]:
    hours = {"day": 24, "week": 168}.get(problem.time_unit)
    names = [title(site) for site in problem.enterprises if hours and site.calendar and _has_short_days(site.calendar)]
    if names:
        yield (
            f"Working hours are set for {listing(names)}, and a {problem.time_unit} of work means {hours} open hours. "
            'If the durations are in shifts, quote them in hours (timeUnit "hour") or give working days alone.'
        )


def _has_short_days(calendar: Calendar) -> bool:
    return any(0 < sum(end - start for start, end in shifts) < MINUTES_PER_DAY for shifts in weekly_shifts(calendar))
