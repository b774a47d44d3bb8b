"""How to search. Fields mirror SolveOptions in protos/chainplan/v1/plan.proto."""

from dataclasses import dataclass
from enum import StrEnum, auto

from chainplan.model.units import Amount, Duration, Rate


class Algorithm(StrEnum):
    HYBRID = auto()
    NSGA2 = auto()
    SPEA2 = auto()
    VEGA = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class SolveOptions:
    """None leaves a setting to the algorithm, which scales it from the problem."""

    algorithm: Algorithm = Algorithm.HYBRID
    time_limit: Amount | None = None
    generations: int | None = None
    seed: int = 0
    threads: int | None = None
    max_plans: int = 100
    population_size: int | None = None
    crossover_rate: Amount | None = None
    mutation_rate: Amount | None = None
    elite_ratio: Amount | None = None
    just_in_time: Duration | None = None
    value_of_time: Rate | None = None
    change_cost: Amount | None = None
    pull_forward: bool | None = None
