"""Numbers, times and names as they are written in tables and sentences."""

from collections.abc import Iterable
from datetime import UTC, datetime

from chainplan.analysis.wording import amount, length
from chainplan.model.chain import PlanFigures
from chainplan.model.plan import Plan
from chainplan.model.problem import Problem

_USUAL_DECIMALS = 2
_MOST_DECIMALS = 6


def figures(values: Iterable[float], *, signed: bool = False) -> list[str]:
    """A column with one number of decimals: as few as show the values, and more only to tell two of them apart."""
    exact = [round(value, _MOST_DECIMALS) for value in values]
    for decimals in range(_USUAL_DECIMALS, _MOST_DECIMALS + 1):
        rounded = [round(value, decimals) for value in exact]
        if len({0, *rounded}) == len({0, *exact}):
            break
    while decimals and all(round(value, decimals - 1) == value for value in rounded):
        decimals -= 1
    return [f"{value:{'+' if signed and value else ''}z,.{decimals}f}" for value in rounded]


def terms(problem: Problem, plan: Plan | PlanFigures) -> str:
    """Such as "12 days for 900 EUR"."""
    return f"{length(problem, plan.makespan)} for {amount(problem, plan.cost)}"


def percent(share: float) -> str:
    """Only certainty is written as 0% or 100%."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def timestamp(time: datetime | None, *, seconds: bool = False) -> str:
    if time is None:
        return ""
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(" ", "seconds" if seconds else "minutes") + "Z"


def words(member: str) -> str:
    """An enum member such as `proven_late`, for a sentence."""
    return member.replace("_", " ")
