"""When time alone may next change a wall-clock chain's answer. It may be too early, which costs one search."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from chainplan.analysis.overdue import expected_ends, expected_starts, passed
from chainplan.analysis.schedule import Schedule
from chainplan.analysis.slack import latest_times
from chainplan.chains.clock import chain_timeline, whole_minute
from chainplan.chains.drift import tolerance
from chainplan.chains.revisions import searchable
from chainplan.chains.summary import SAFE_CHANCE, outlook_of
from chainplan.model.chain import Chain, Clock, Outlook
from chainplan.model.plan import Plan, Status
from chainplan.model.problem import Problem
from chainplan.model.reach import longest_time
from chainplan.model.timeline import EPSILON, FOREVER, UNIT_SECONDS
from chainplan.timing.arrays import Reals
from chainplan.timing.capacity import closing_time
from chainplan.timing.encoding import Encoding

QUIET_SECONDS = 30.0
"""After a search, a chain is left alone for this long, and for ten times as long as the search took."""

_SEARCHES_OF_QUIET = 10
_FURTHEST_SECONDS = 30 * UNIT_SECONDS["day"]
"""A plan's room is measured up to this, since calendars are laid out day by day."""
_LEAST_SHARE_OF_ROOM = 0.02


def next_wake(chain: Chain) -> datetime | None:
    """None if time alone can change nothing."""
    problem = chain.problem
    moment = min(_moments(chain), default=FOREVER) if chain.settings.clock is Clock.WALL else FOREVER
    if max(moment, problem.now) >= longest_time(problem):
        return None
    # The chain's `now` moves in whole minutes, and has to pass the moment.
    overtaken = whole_minute(chain_timeline(problem).to_timestamp(max(moment, problem.now))) + timedelta(minutes=1)
    quiet = max(QUIET_SECONDS, _SEARCHES_OF_QUIET * chain.plan_set.stats.seconds)
    return max(overtaken, chain.update_time + timedelta(seconds=quiet))


def _moments(chain: Chain) -> Iterator[float]:
    problem, plan_set, outlook = chain.problem, chain.plan_set, outlook_of(chain)
    now, starts, ends = problem.now, expected_starts(problem), expected_ends(problem)
    coming = [*starts.values(), *ends.values()]
    if outlook is Outlook.ON_TIME:
        coming += [time + tolerance(problem) for time in coming]
    if plan_set.plans and not plan_set.committed_plan_holds:
        coming += [start - problem.frozen_for for start in starts.values()]
    yield from (time for time in coming if time >= now - EPSILON)
    if plan_set.plans and not all(task.finished for task in problem.tasks):
        yield from _plan_limits(chain, outlook, is_slipping=bool(passed(starts, now) or passed(ends, now)))


def _plan_limits(chain: Chain, outlook: Outlook, *, is_slipping: bool) -> Iterator[float]:
    """Until when the plans that the status and the outlook rest on can wait."""
    problem, plan_set, now = chain.problem, chain.plan_set, chain.problem.now
    kept = plan_set.least_change if plan_set.committed_plan_holds else None
    dates = _dates(problem)
    is_on_time, is_dated = plan_set.status is Status.ON_TIME, bool((dates < FOREVER).any())
    if plan_set.status is Status.LATE or (outlook is Outlook.AT_RISK and not is_on_time):
        # The proof, or the end of the best case, comes at some time before the first date passes.
        yield (now + float(dates[dates >= now].min(initial=FOREVER))) / 2
    can_fail = (is_on_time and is_dated) or any(now < closing_time(each) < FOREVER for each in problem.enterprises)
    # A punctual plan in force stays as it is until one of its starts or ends passes.
    if can_fail and (kept is None or kept.lateness > EPSILON or is_slipping):
        yield _latest_now(chain, plan_set.plans[0], dates if is_on_time else np.full_like(dates, FOREVER))
    if kept is not None and is_slipping and outlook is Outlook.ON_TIME:
        committed = np.array([task.committed.start if task.committed else FOREVER for task in problem.tasks])
        started = np.array([task.actual is not None for task in problem.tasks])
        drifted = np.where(started, FOREVER, kept.ends + committed + tolerance(problem) - kept.starts)
        yield _latest_now(chain, kept, np.minimum(dates, drifted))
    plan = plan_set.recommended
    if outlook is Outlook.ON_TIME and is_dated and plan and plan.risk and _has_uncertain_times(problem):
        # If the chance fell evenly to nothing over the plan's room, it would be safe for this share of it.
        share = max(1 - SAFE_CHANCE / plan.risk.on_time_probability, _LEAST_SHARE_OF_ROOM)
        yield now + share * (_latest_now(chain, plan, dates) - now)


def _dates(problem: Problem) -> Reals:
    """By task, the date whose overrun is lateness."""
    deadline = FOREVER if problem.deadline is None or problem.late_penalty is not None else problem.deadline
    dues = [
        FOREVER if task.due is None or task.late_penalty is not None or task.finished else task.due
        for task in problem.tasks
    ]
    return np.array([min(due, deadline) for due in dues], float)


def _has_uncertain_times(problem: Problem) -> bool:
    offers = (offer for task in problem.tasks for offer in task.offers)
    parts = (*problem.enterprises, *problem.routes, *offers, problem.default_route)
    return any(getattr(part, "time_uncertainty", None) for part in parts)


def _latest_now(chain: Chain, plan: Plan, limits: Reals) -> float:
    """The last moment at which the plan, in its present order, still ends each task within its limit."""
    problem = _without_lifted_pins(chain)
    furthest = plan.makespan + _FURTHEST_SECONDS / UNIT_SECONDS[problem.time_unit]
    limits = np.maximum(plan.ends, np.minimum(limits, furthest))
    encoding = Encoding(problem)
    schedule = Schedule(encoding, plan, float(limits.max()))
    starts, ends = latest_times(schedule, limits)
    moments = np.where(encoding.started, ends, starts)[~encoding.finished].tolist()
    for arc in np.flatnonzero(encoding.finished[encoding.sources] & ~encoding.started[encoding.targets]).tolist():
        target = encoding.targets[arc]
        if schedule.offer_of(target).known >= problem.now - EPSILON:
            # Goods whose destination is not known yet leave no earlier than now.
            moments.append(starts[target] - schedule.transport.duration[arc])
    return float(min(moments))


def _without_lifted_pins(chain: Chain) -> Problem:
    """A start that has been lifted moves on with the clock. A commitment beyond all time is not frozen."""
    problem, lifted = searchable(chain.problem), set(chain.plan_set.lifted_pins)
    tasks = (
        replace(task, pinned_start=None, committed=task.committed and replace(task.committed, start=FOREVER))
        if task.id in lifted
        else task
        for task in problem.tasks
    )
    return replace(problem, tasks=tuple(tasks))
