"""What would help a chain. Fields mirror protos/chainplan/v1/chain_service.proto, which says what each means."""

from dataclasses import dataclass
from enum import StrEnum, auto

from chainplan.model.chain import Chain
from chainplan.model.events import Event
from chainplan.model.plan import Plan


class RemedyKind(StrEnum):
    """In the order of preference among remedies that help alike: what the planner can do alone comes first."""

    REASSIGN = auto()
    REBALANCE = auto()
    RESTART = auto()
    LIFT_PIN = auto()
    REOPEN = auto()
    EXPEDITE = auto()
    ADD_SLOT = auto()
    MOVE_DATE = auto()


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Remedy:
    kind: RemedyKind
    description: str
    events: tuple[Event, ...]
    plan: Plan
    outcome: Chain
    """The copy of the chain with the events applied. `plan` is the recommended plan of its plan set."""
    rebalance_id: str = ""
