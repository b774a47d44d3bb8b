"""The tuning constants of a pool's search."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PoolSearchParameters:
    placements_per_second: int = 400_000
    """Of the time limit. Effort is counted in placed tasks, so that a search repeats; the clock only caps it."""
    placements_per_task: int = 20_000
    """A small pool needs no more."""
    repair_share: float = 0.1
    """Of the effort, for descending from the present plans. If that leaves nothing late, no annealing follows."""
    annealing_share: float = 0.7
    """The rest takes back the changes that turned out needless."""
    first_temperature: float = 0.3
    """In usual durations of a task."""
    cooling: float = 0.01
    """The last temperature over the first."""


POOL_SEARCH = PoolSearchParameters()
