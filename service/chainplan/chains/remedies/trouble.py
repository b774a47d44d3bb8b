"""What ails a chain, in figures, so that a remedy can be measured."""

from dataclasses import dataclass
from typing import Self

from chainplan.chains.summary import SAFE_CHANCE
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.timeline import EPSILON, FOREVER

_LEAST_RELIEF = 0.1
"""A remedy takes away at least this share of some figure."""


@dataclass(frozen=True, slots=True, order=True)
class Trouble:
    """Of the recommended plan, gravest first."""

    lateness: float
    """FOREVER when there is no plan."""
    penalty: float = 0.0
    missing_chance: float = 0.0
    """How far the chance of a plan that is on time falls short of a safe one."""
    stuck_tasks: int = 0
    """Stranded, or with a pin that cannot be kept."""

    @classmethod
    def of(cls, plan_set: PlanSet) -> Self:
        if (plan := plan_set.recommended) is None:
            return cls(FOREVER)
        return cls.under(plan, len(plan_set.stranded_tasks) + len(plan_set.lifted_pins))

    @classmethod
    def under(cls, plan: Plan, stuck: int = 0) -> Self:
        chance = plan.risk.on_time_probability if plan.risk and plan.lateness <= EPSILON else 1.0
        return cls(round(plan.lateness, 6), round(plan.penalty, 6), max(0.0, SAFE_CHANCE - chance), stuck)

    def __bool__(self) -> bool:
        return any(self._figures())

    def eases(self, before: "Trouble") -> bool:
        """Whether a figure is clearly lower, and none that is graver is higher."""
        for new, old in zip(self._figures(), before._figures(), strict=True):
            if new > old:
                return False
            if new < old and new <= old * (1 - _LEAST_RELIEF):
                return True
        return False

    def _figures(self) -> tuple[float, ...]:
        return self.lateness, self.penalty, self.missing_chance, self.stuck_tasks
