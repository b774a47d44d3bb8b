"""A plan set as a verdict, a table of plans and warnings."""

from collections.abc import Sequence

from chainplan.analysis.wording import amount, counted, length, listing, moment
from chainplan.formats.terminal.figures import figures, percent, terms, timestamp
from chainplan.formats.terminal.screen import Screen, TextColumn
from chainplan.model.plan import Plan, PlanSet, Status, StopReason
from chainplan.model.problem import Problem
from chainplan.model.timeline import EPSILON, timeline_of

MOST_PLANS = 20

_VERDICTS = {
    Status.ON_TIME: ("On time.", "bold green"),
    Status.LATE: ("Late.", "bold red"),
    Status.PROVEN_LATE: ("Proven late.", "bold red"),
    Status.NO_PLAN: ("No plan.", "bold red"),
}
_STOPPED = {
    StopReason.TIME_LIMIT: "at the time limit",
    StopReason.GENERATIONS: "after the given generations",
    StopReason.CONVERGED: "when the front no longer improved",
    StopReason.CANCELLED: "when interrupted",
}


def show_plan_set(
    screen: Screen,
    problem: Problem,
    plan_set: PlanSet,
    chosen: Plan | None = None,
    *,
    committed_id: str = "",
    every_plan: bool = False,
) -> None:
    """A long front is sampled evenly, keeping its ends and every marked plan, unless `every_plan` is set."""
    verdict, style = _VERDICTS[plan_set.status]
    screen.labelled(verdict, plan_set.reason or _front_sentence(problem, plan_set), style)
    if sentence := _penalty_sentence(plan_set) or _equally_late_sentence(problem, plan_set):
        screen.line(sentence)
    if plan_set.committed_plan_holds is not None:
        screen.line(f"The committed plan {'still holds' if plan_set.committed_plan_holds else 'no longer holds'}.")
    if plan_set.plans:
        screen.line()
        _show_plans(screen, problem, plan_set, _marks(plan_set, chosen, committed_id), every_plan)
    if plan_set.recommendation:
        screen.line()
        screen.labelled("Recommended:", plan_set.recommendation, "bold cyan")
    if plan_set.warnings:
        screen.line()
    for warning in plan_set.warnings:
        screen.labelled("Warning:", warning, "bold yellow")


def show_search(screen: Screen, problem: Problem, plan_set: PlanSet) -> None:
    """How far the front can be trusted, and what the search did."""
    stats, bounds = plan_set.stats, plan_set.lower_bounds
    if not plan_set.plans:
        return
    screen.line()
    if plan_set.proven:
        screen.line("The front is proven: no plan is better.")
    elif bounds is not None:
        earliest, least = length(problem, bounds.makespan), amount(problem, bounds.cost)
        has_dates = problem.deadline is not None or any(task.due is not None for task in problem.tasks)
        plan = "plan on time" if has_dates and plan_set.status is Status.ON_TIME else "plan"
        screen.line(f"The front is the best found. No {plan} can take less than {earliest} or cost less than {least}.")
    stopped = f", stopping {_STOPPED[stats.stop_reason]}" if stats.stop_reason in _STOPPED else ""
    screen.line(f"Tried {counted(stats.evaluations, 'schedule')} in {stats.seconds:.2f} s{stopped}.", "dim")
    if (warm := stats.warm_start) is not None:
        screen.line(f"Warm start: {warm.kept} kept, {warm.repaired} repaired, {warm.dropped} dropped.", "dim")


def problem_title(problem: Problem) -> str:
    parts = [counted(len(problem.tasks), "task"), counted(len(problem.enterprises), "enterprise")]
    if finished := sum(task.finished for task in problem.tasks):
        parts[0] += f" ({finished:,} finished)"
    if round(problem.now, 2):
        parts.append(f"now {moment(problem, problem.now)}")
    if problem.deadline is not None:
        parts.append(f"deadline {moment(problem, problem.deadline)}")
    return ", ".join(parts)


def _front_sentence(problem: Problem, plan_set: PlanSet) -> str:
    ends = [terms(problem, plan) for plan in (*plan_set.plans[:1], *plan_set.plans[-1:])]
    if len(plan_set.plans) > 1:
        return f"{len(plan_set.plans):,} plans, from {ends[0]} to {ends[1]}."
    return f"One plan: {ends[0]}." if ends else ""


def _penalty_sentence(plan_set: PlanSet) -> str:
    """A date with a penalty may be missed by a plan that counts as on time."""
    count = sum(plan.penalty > EPSILON for plan in plan_set.plans)
    if not count or plan_set.status is not Status.ON_TIME:
        return ""
    who = "Every plan misses" if count == len(plan_set.plans) else "One misses" if count == 1 else f"{count:,} miss"
    return f"{who} a date that has a late penalty, which is in the cost."


def _equally_late_sentence(problem: Problem, plan_set: PlanSet) -> str:
    plans = [plan for plan in plan_set.plans if EPSILON < plan.lateness <= plan_set.plans[0].lateness + EPSILON]
    if len(plans) < 2:
        return ""
    return f"{len(plans):,} plans are the least late, from {terms(problem, plans[0])} to {terms(problem, plans[-1])}."


def _marks(plan_set: PlanSet, chosen: Plan | None, committed_id: str) -> dict[str, list[str]]:
    named = {
        "recommended": plan_set.recommended_plan_id,
        "chosen": chosen.id if chosen and chosen.id != plan_set.recommended_plan_id else "",
        "committed": committed_id,
        "least change": plan_set.least_change.id if plan_set.least_change else "",
        "just in time": plan_set.just_in_time.id if plan_set.just_in_time else "",
    }
    if named["least change"] == committed_id:
        del named["least change"]
    marks: dict[str, list[str]] = {}
    for mark, plan_id in named.items():
        marks.setdefault(plan_id, []).append(mark)
    return marks


def _show_plans(
    screen: Screen, problem: Problem, plan_set: PlanSet, marks: dict[str, list[str]], every_plan: bool
) -> None:
    front = plan_set.plans
    sampled = {round(step * (len(front) - 1) / (MOST_PLANS - 1)) for step in range(MOST_PLANS)}
    plans = [plan for index, plan in enumerate(front) if every_plan or index in sampled or plan.id in marks]
    hidden = len(front) - len(plans)
    plans = list({plan.id: plan for plan in (*plans, *plan_set.all_plans[len(front) :])}.values())
    recommended = [plan.id == plan_set.recommended_plan_id for plan in plans]
    required, optional = _columns(problem, plans)
    star = TextColumn("", ["*" if starred else "" for starred in recommended])
    displaced = [[f"displaces {listing(plan.displaces)}"] if plan.displaces else [] for plan in plans]
    remarks = [[*marks.get(plan.id, ()), *others] for plan, others in zip(plans, displaced, strict=True)]
    notes = TextColumn("", list(map(", ".join, remarks)), prose=True)
    styles = ["bold cyan" if starred else "" for starred in recommended]
    screen.table([star, *required, *optional, notes], styles)
    if hidden:
        screen.line(f"{hidden} more between these; --all lists them.", "dim")


def _columns(problem: Problem, plans: Sequence[Plan]) -> tuple[list[TextColumn], list[TextColumn]]:
    def numbers(heading: str, values: list[float]) -> TextColumn:
        return TextColumn(heading, figures(values), numeric=True)

    required = [
        TextColumn("Plan", [plan.id for plan in plans]),
        numbers(f"{problem.time_unit.capitalize()}s", [plan.makespan for plan in plans]),
        numbers("Cost", [plan.cost for plan in plans]),
    ]
    if any(plan.penalty for plan in plans):
        required.append(numbers("Penalty", [plan.penalty for plan in plans]))
    if any(plan.lateness for plan in plans):
        required.append(numbers("Late by", [plan.lateness for plan in plans]))
    optional = []
    if changes := [plan.change for plan in plans if plan.change]:
        optional.append(numbers("Reassigned", [change.tasks_reassigned for change in changes]))
        optional.append(numbers("Shifted", [change.starts_shifted for change in changes]))
    risks = [plan.risk for plan in plans if plan.risk]
    uncertain = any(risk.makespan_p90 != risk.makespan_p50 or risk.cost_p90 != risk.cost_p50 for risk in risks)
    if uncertain and (problem.deadline is not None or any(task.due is not None for task in problem.tasks)):
        optional.append(TextColumn("On time", [percent(risk.on_time_probability) for risk in risks], numeric=True))
    if timeline := timeline_of(problem):
        optional.append(TextColumn("Ends", [timestamp(timeline.to_timestamp(plan.makespan)) for plan in plans]))
    if uncertain:
        optional.append(numbers(f"P90 {problem.time_unit}s", [risk.makespan_p90 for risk in risks]))
        optional.append(numbers("P90 cost", [risk.cost_p90 for risk in risks]))
    return required, [column._replace(optional=True) for column in optional if len(column.cells) == len(plans)]
