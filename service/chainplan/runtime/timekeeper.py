"""Wakes a wall-clock chain when time alone may have changed its answer. Each tip says when that is."""

import time

from chainplan.broker.tips import UNKNOWN_WAKE_TIME, Tip
from chainplan.chains.wakeups import QUIET_SECONDS
from chainplan.runtime.triggers import Need, Urgency


class Timekeeper:
    def __init__(self) -> None:
        self._format_1_wake_time = time.time() + QUIET_SECONDS
        """Chains of format 1 have no wake time. They wait, so that they do not all crowd a replica's start."""

    def need(self, tip: Tip) -> Need | None:
        if tip.wake_time is None:
            return None
        return Need(Urgency.ROUTINE, self._format_1_wake_time if tip.wake_time == UNKNOWN_WAKE_TIME else tip.wake_time)
