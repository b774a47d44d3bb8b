"""What a planner should know about a plan set. Each kind of warning is one sentence, however many tasks it covers."""

from collections import defaultdict
from collections.abc import Iterator

from chainplan.analysis.overdue import expected_ends, expected_starts, finished_late, passed
from chainplan.analysis.slots import slots_at
from chainplan.analysis.wording import length, listing, moment, title
from chainplan.model.calendars import MINUTES_PER_DAY, weekly_shifts
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Calendar, Problem, Task
from chainplan.model.rules import destination_known, planned_duration
from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.capacity import slot_profile
from chainplan.timing.encoding import Encoding


def warnings_for(encoding: Encoding, plan_set: PlanSet) -> tuple[str, ...]:
    problem, recommended = encoding.problem, plan_set.recommended
    return (
        *_stranded_work(encoding, plan_set),
        *_missing_starts(problem),
        *_missing_ends(problem),
        *_crowded_enterprises(problem),
        *_late_orders(problem),
        *(_waiting_goods(encoding, recommended) if recommended else ()),
        *_shifts_in_long_units(problem),
        *rule_warnings(problem, plan_set),
    )


def rule_warnings(problem: Problem, plan_set: PlanSet) -> Iterator[str]:
    lifted = [task for task in problem.tasks if task.id in plan_set.lifted_pins]
    pinned = [
        f"{title(task)} at {moment(problem, task.pinned_start)}" for task in lifted if task.pinned_start is not None
    ]
    if pinned:
        yield f"A pinned start cannot be kept, and is lifted: {listing(pinned)}."
    if frozen := [title(task) for task in lifted if task.pinned_start is None]:
        yield f"Frozen work cannot keep its committed place, and is lifted: {listing(frozen)}."
    undated = [title(task) for task in problem.tasks if task.late_penalty is not None and task.due is None]
    if undated := ["the problem"] * (problem.late_penalty is not None and problem.deadline is None) + undated:
        yield f"A late penalty has no effect without a due date or a deadline: {listing(undated)}."


def _stranded_work(encoding: Encoding, plan_set: PlanSet) -> Iterator[str]:
    tasks = [encoding.problem.tasks[encoding.task_numbers[name]] for name in plan_set.stranded_tasks]
    if places := [f"{title(task)} at {task.actual.enterprise}" for task in tasks if task.actual]:
        restart = " Every plan starts that work again; it resumes if capacity returns before one is committed."
        yield f"Stranded by a closure with no end: {listing(places)}.{restart if plan_set.plans else ''}"


def _missing_starts(problem: Problem) -> Iterator[str]:
    starts = passed(expected_starts(problem), problem.now)
    overdue = [
        f"{title(task)} at {task.committed.enterprise}"
        for task in problem.tasks
        if task.committed and task.id in starts
    ]
    if overdue:
        yield (
            f"The committed start has passed with no start reported: {listing(overdue)}. "
            "The plans take that work as not started."
        )


def _missing_ends(problem: Problem) -> Iterator[str]:
    ends = passed(expected_ends(problem), problem.now)
    overdue = [
        f"{title(task)} at {task.actual.enterprise} since {moment(problem, ends[task.id])}"
        for task in problem.tasks
        if task.actual and task.id in ends
    ]
    if overdue:
        yield (
            f"Overdue, with no finish reported: {listing(overdue)}. "
            "The plans take that work as ending at once; report its finish, or what is left of it."
        )


def _crowded_enterprises(problem: Problem) -> Iterator[str]:
    """With no slot at all, work only pauses."""
    running = defaultdict(list)
    for task in problem.tasks:
        if task.actual and not task.finished and task.actual.start <= problem.now:
            running[task.actual.enterprise].append(task)
    crowded = []
    for enterprise in (each for each in problem.enterprises if len(running.get(each.id, ())) > 1):
        slots = slots_at(slot_profile(enterprise), problem.now)
        offers = ((task, task.offer_from(enterprise.id)) for task in running[enterprise.id])
        jobs = [title(task) for task, offer in offers if offer and planned_duration(offer, enterprise) > EPSILON]
        if 0 < slots < len(jobs):
            crowded.append(f"{title(enterprise)} has {slots} for {listing(jobs)}")
    if crowded:
        yield (
            f"More jobs are running than there are slots: {listing(crowded)}. "
            "The plans let them all go on; report a finish that is missing, or correct the slots."
        )


def _late_orders(problem: Problem) -> Iterator[str]:
    delays = finished_late(problem)
    late = [f"{title(task)} by {length(problem, delays[task.id])}" for task in problem.tasks if task.id in delays]
    if problem.deadline is not None and all(task.finished for task in problem.tasks):
        end = max((task.actual.end or 0.0 for task in problem.tasks if task.actual), default=0.0)
        late += [f"the whole chain by {length(problem, end - problem.deadline)}"] * (end > problem.deadline + EPSILON)
    if late:
        yield f"Finished late: {listing(late)}."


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
