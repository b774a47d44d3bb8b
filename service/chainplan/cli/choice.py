"""The options that pick one plan from a front."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING, Annotated

from typer import Option

from chainplan.model.errors import NotFoundError, invalid

if TYPE_CHECKING:
    from chainplan.model.analysis import PlanChoice
    from chainplan.model.plan import Plan, PlanSet
    from chainplan.model.problem import Problem

PLAN_HELP = "A plan's id or the start of it, 'recommended' or 'least-change'."
_SHORTEST_PREFIX = 4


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
        if self._rule().cheapest_by_time is not None and problem.start_time is None:
            raise invalid("--by", f"the problem has no start time, so give a number of {problem.time_unit}s")

    def pick(self, problem: "Problem", plan_set: "PlanSet") -> "Plan":
        """The recommended plan unless another was asked for. NotFoundError says why none fits."""
        from chainplan.analysis.choice import choose

        self.check(problem)
        return choose(problem, plan_set, self._rule()) if self.plan is None else named_plan(plan_set, self.plan)

    def _rule(self) -> "PlanChoice":
        from chainplan.model.analysis import PlanChoice

        if self.by is not None:
            limit = _time_or_moment(self.by)
            return PlanChoice(cheapest_by_time=limit) if isinstance(limit, datetime) else PlanChoice(cheapest_by=limit)
        if self.budget is not None:
            if not 0 <= self.budget < math.inf:
                raise invalid("--budget", f"expected a cost of 0 or more, not {self.budget:g}")
            return PlanChoice(fastest_within=self.budget)
        if self.chance is not None:
            return PlanChoice(cheapest_with_probability=_share(self.chance))
        return PlanChoice(knee=self.knee)


def is_whole_id(name: str) -> bool:
    return re.fullmatch("[0-9a-f]{16}", name) is not None


def named_plan(plan_set: "PlanSet", name: str) -> "Plan":
    if not plan_set.plans:
        raise NotFoundError(f"there is no plan: {plan_set.reason}")
    if name == "least-change":
        if plan_set.least_change is None:
            raise NotFoundError("there is no least-change plan, because none is committed")
        return plan_set.least_change
    wanted = plan_set.recommended_plan_id if name == "recommended" else name.strip().lower()
    plans = [plan for plan in (*plan_set.plans, plan_set.least_change) if plan is not None]
    matches = {plan.id: plan for plan in plans if plan.id.startswith(wanted)}
    if not matches:
        raise NotFoundError(f"there is no plan {name!r} among the present plans")
    if len(matches) > 1 or len(wanted) < _SHORTEST_PREFIX:
        raise invalid("plan", f"{name!r} is too short to name one plan; give more of its id")
    return next(iter(matches.values()))


def _time_or_moment(text: str) -> float | datetime:
    """A date alone means the end of that day. Without a zone, UTC is meant."""
    text = text.strip()
    try:
        if re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", text):
            return float(text)
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return datetime.combine(date.fromisoformat(text), time.max, UTC)
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(UTC)
    except (ValueError, OverflowError):
        raise invalid("--by", f"expected a time such as 45, 2027-03-20 or 2027-03-20T17:00Z, not {text!r}") from None


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share <= 1:
        raise invalid("--chance", f"expected a share such as 0.9 or 90%, not {text!r}")
    return share
