"""What the service allows a call."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class CallLimits:
    max_time_limit: float
    max_message_bytes: int
    max_calls: int
    threads: int | None
