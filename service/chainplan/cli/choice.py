"""The options that pick one plan from a front."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from chainplan.model.errors import InvalidInputError, NotFoundError, invalid

if TYPE_CHECKING:
    from chainplan.model.analysis import PlanChoice
    from chainplan.model.plan import Plan, PlanSet
    from chainplan.model.problem import Problem

PLAN_HELP = "A plan's id or the start of it, 'recommended', 'least-change' or 'just-in-time'."
_MIN_PREFIX_LENGTH = 4


@dataclass(frozen=True, kw_only=True)
class ChoiceOptions:
    plan: Annotated[str | None, Option(metavar="PLAN_ID", help=f"Choose by name. {PLAN_HELP}")] = None
    by: Annotated[
        str | None, Option(metavar="WHEN", help="Choose the cheapest plan that ends by a time (45) or date.")
    ] = None
    budget: Annotated[float | None, Option(metavar="COST", help="Choose the fastest plan within a budget.")] = None
    chance: Annotated[
        str | None, Option(metavar="SHARE", help="Choose the cheapest plan this likely to be on time (0.9 or 90%).")
    ] = None
    knee: Annotated[bool, Option("--knee", help="Choose the best compromise between cost and time.")] = False

    def __post_init__(self) -> None:
        given = [f"--{name}" for name, value in vars(self).items() if value is not None and value is not False]
        if len(given) > 1:
            raise invalid(" and ".join(given), "give only one way to choose a plan")

    def check(self, problem: "Problem") -> None:
        """Finds the faults that would otherwise show only after a search."""
        self._rule(problem)
        if self.plan is not None and len(self.plan.strip()) < _MIN_PREFIX_LENGTH:
            raise _too_short(self.plan)

    def document(self, plan: "Plan | None") -> dict[str, str]:
        """What a choice adds to the JSON output."""
        return {} if self == ChoiceOptions() else {"chosenPlanId": plan.id if plan else ""}

    def pick(self, problem: "Problem", plan_set: "PlanSet") -> "Plan":
        """The recommended plan unless another was asked for. NotFoundError says why none fits."""
        from chainplan.analysis.choice import choose

        if self.plan is not None:
            return named_plan(problem, plan_set, self.plan)
        return choose(problem, plan_set, self._rule(problem))

    def _rule(self, problem: "Problem") -> "PlanChoice":
        from chainplan.model.analysis import PlanChoice

        if self.by is not None:
            return PlanChoice(cheapest_by=_time(self.by, problem))
        if self.budget is not None:
            if not 0 <= self.budget < math.inf:
                raise invalid("--budget", f"expected a cost of 0 or more, not {self.budget:g}")
            return PlanChoice(fastest_within=self.budget)
        if self.chance is not None:
            return PlanChoice(cheapest_with_probability=_share(self.chance))
        return PlanChoice(knee=self.knee)


def is_whole_id(name: str) -> bool:
    return re.fullmatch("[0-9a-f]{16}", name) is not None


def named_plan(problem: "Problem", plan_set: "PlanSet", name: str) -> "Plan":
    from chainplan.analysis.choice import choose
    from chainplan.model.analysis import PlanChoice

    if name == "recommended" or not plan_set.plans:
        return choose(problem, plan_set, PlanChoice())
    if name == "least-change":
        if plan_set.least_change is None:
            raise NotFoundError("there is no least-change plan, because none is committed")
        return plan_set.least_change
    if name == "just-in-time":
        if plan_set.just_in_time is None:
            raise NotFoundError("there is no just-in-time plan; ask for one with --just-in-time BUFFER")
        return plan_set.just_in_time
    prefix = name.strip().lower()
    matches = {plan.id for plan in plan_set.all_plans if plan.id.startswith(prefix)}
    if len(matches) > 1 or len(prefix) < _MIN_PREFIX_LENGTH:
        raise _too_short(name)
    return choose(problem, plan_set, PlanChoice(plan_id=matches.pop() if matches else name))


def _too_short(name: str) -> InvalidInputError:
    return invalid("plan", f"{name!r} is too short to name one plan; give more of its id")


def _time(text: str, problem: "Problem") -> float:
    """A date means what it would in the problem's own file."""
    from chainplan.formats.spelling import BadValueError
    from chainplan.formats.spelling.dates import parse_moment
    from chainplan.formats.spelling.times import TimeBase, implied_zone

    zones = (enterprise.calendar.time_zone for enterprise in problem.enterprises if enterprise.calendar)
    try:
        if (moment := parse_moment(text)) is not None:
            return TimeBase(problem.time_unit, problem.start_time, implied_zone(zones)).to_number(moment)
    except BadValueError as error:
        raise invalid("--by", str(error)) from None
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", text.strip()):
        raise invalid("--by", f"expected a number of {problem.time_unit}s or a date such as 2027-03-20, not {text!r}")
    return float(text)


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise invalid("--chance", f"expected a share such as 0.9 or 90%, not {text!r}")
    return share
