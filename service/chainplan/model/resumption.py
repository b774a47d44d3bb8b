"""What a chain's last revision tells the search for its next one."""

from dataclasses import dataclass
from enum import IntEnum, auto

from chainplan.model.plan import PlanSet
from chainplan.model.population import Population


class News(IntEnum):
    """What has happened since, by how much search it may call for."""

    QUIET = auto()
    """Nothing that offers a better plan: a commit, the passing of time, or more bookings by others."""
    PROGRESS = auto()
    CHANGE = auto()
    RESTATEMENT = auto()
    """The problem or the settings are stated anew."""

    @property
    def is_routine(self) -> bool:
        return self <= News.PROGRESS


@dataclass(frozen=True, slots=True, eq=False)
class Resumption(Population):
    """A warm start from a chain's last revision. The search goes on from it only for as long as that pays."""

    plan_set: PlanSet
    news: News
    patience: float = 1.0
    """How many times the usual effort the chain's own time limit asks for."""
