"""What makes a chain need a revision, and how soon."""

import time
from enum import IntEnum, auto
from typing import NamedTuple, Protocol

from chainplan.broker.tips import Tip
from chainplan.chains.state import Change


class Urgency(IntEnum):
    DIRECT = auto()
    """An event that reaches few chains. It shares the workers of the calls, which the rest leave alone."""
    BROKEN = auto()
    """The committed plan may have stopped holding."""
    ROUTINE = auto()


class Need(NamedTuple):
    urgency: Urgency
    time: float = 0.0
    """The Unix time before which the chain is left alone."""
    rank: float = 0.0
    """Among needs of one urgency that arose together, the lowest goes first."""


def is_due(need: Need | None) -> bool:
    return need is not None and need.time <= time.time()


class Trigger(Protocol):
    """A cause of revisions besides events. It judges by what is stored, so any replica can meet its need, once."""

    def need(self, tip: Tip) -> Need | None:
        """Asked when the chain's tip moves or `Agenda.review` names it, and again before the work. It must be quick."""

    async def prepare(self, tip: Tip, change: Change) -> Change:
        """Runs under the chain's lease, after its waiting events. With no cause in the end, no revision is made."""
