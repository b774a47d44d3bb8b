"""The tuning constants of a pool's search."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Urging:
    """One run of the squeaky wheel."""

    is_local: bool = False
    """Only the orders that run beside a late one may move, which shields the later ones from the delays."""
    lead: float = 0.3
    """How much earlier a late order goes in the next pass, as a share of its lateness."""
    price: float = 0.1
    """How much more it pays for time, in its usual cost per time."""
    thrift: float = 0.0
    """How much all orders favour short offers, which frees slots."""
    in_turn: bool = False
    """Whether the orders are placed one after the other."""


@dataclass(frozen=True, slots=True)
class PoolSearchParameters:
    placements_per_second: int = 400_000
    """Of the time limit. Effort is counted in placed tasks, so that a search repeats; the clock only caps it."""
    placements_per_task: int = 6_000
    """A small pool needs no more."""
    trial_share: float = 0.06
    """Of the effort that is left, for trying one means of removing lateness."""
    annealing_share: float = 0.55
    """For the most promising of them. The rest takes back the changes that turned out needless."""
    urgings: tuple[Urging, ...] = (
        Urging(),
        Urging(is_local=True, thrift=3),
        Urging(is_local=True, thrift=1, lead=0.6),
        Urging(thrift=3, in_turn=True),
    )
    least_passes: int = 20
    most_passes: int = 40
    lateness_temperature: float = 0.3
    """In usual durations of a task."""
    price_temperature: float = 3.0
    """In reassigned tasks, while lateness is annealed."""
    settling_temperature: float = 0.5
    """The same, once lateness may not rise any more."""
    cooling: float = 0.03
    """The last temperature over the first."""


POOL_SEARCH = PoolSearchParameters()
