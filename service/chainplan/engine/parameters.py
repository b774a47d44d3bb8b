"""The search's tuning constants. Costs and times are multiples of the problem's own typical ones (prepare/scales.py).

Compiled code reads these as constants, so a change here compiles the engine anew.
"""

from typing import NamedTuple


class BudgetParameters(NamedTuple):
    """How the time limit is shared out, and how work is cut into jobs."""

    warm_start_share: float = 0.2
    lifting_share: float = 0.25  # for deciding which pins to lift
    search_share: float = 0.7  # when the rest is needed for the least change
    seconds_per_plan: float = 2.5e-4  # set aside for turning the front into plans
    seconds_per_assignment: float = 3e-7
    report_seconds: float = 0.1  # between two reports of progress
    tasks_per_greedy_job: int = 10_000
    tasks_per_evaluation_job: int = 50_000
    tasks_per_annealing_job: int = 9_000  # swept by one child in one generation: a millisecond or two


class HybridParameters(NamedTuple):
    """The seeds, the population and the archive of the default method."""

    seed_time_prices: tuple[float, ...] = (1e3, 0.0, 1.0, 0.1, 0.3, 3.0, 0.03, 10.0)
    seed_blends: tuple[float, ...] = (0.5, 0.5, 1.0, 0.5, 0.2, 0.8, 0.8, 0.2)  # order by earliest (0) or latest start
    open_route_tries: tuple[int, int] = (10, 300)  # the least and most, for a seed that avoids closed routes
    population: int = 32
    opening_rounds: int = 2  # of one cool generation each
    crossover_rate: float = 0.3
    neighbours: int = 4  # a father is one of so many individuals nearest in cost
    fastest_children: int = 2  # they aim below the fastest plan
    least_gain: float = 0.05  # how far below it, in typical durations
    stride: float = 0.4  # one of them aims this share of the way to the bound
    less_late_share: float = 0.75  # of their aims while the front is late; the others are at a shorter makespan
    least_archive: int = 400
    finds: int = 12  # kept per job and generation
    patience: int = 8  # times the tasks cubed: evaluations without a better plan, after which it has converged
    most_steps_back: int = 200  # how far compaction looks for a gap, which keeps its work linear


class AnnealingParameters(NamedTuple):
    """Temperatures are in typical costs. Every round cools down to `cold`."""

    hot: float = 0.25
    warm: float = 0.12
    cool: float = 0.05
    cold: float = 0.015
    hot_share: float = 0.7  # of the generations
    least_hot_sweeps: int = 1_000  # a shorter round cannot regain what `hot` destroys in a warm start
    penalty_range: float = 100.0  # around the typical price of time
    penalty_rise: float = 1.015  # per sweep that misses its target
    penalty_fall: float = 0.97
    duration_weight_pace: float = 0.02
    reassignment_cost: float = 1e-3
    margin: float = 0.6  # of a typical duration, where enterprises are contended
    most_margin: float = 0.025  # of the plan's remaining time
    overtaking_noise: float = 0.3


class TabuParameters(NamedTuple):
    searches: int = 1
    searches_without_costs: int = 6
    steps_per_sweep: int = 6
    patience: int = 3_000  # steps without a gain, after which a search restarts
    annealed_restarts: float = 0.5  # the share of restarts from an annealed plan
    least_tenure: int = 3
    tenure_per_critical_task: float = 1.3
    resting_share: float = 0.3  # of the tenure, in which a moved task goes nowhere else either
    most_tried: int = 64  # tasks of a block, and places for a task; beyond it they are sampled
    work_bias: float = 0.2  # among moves that promise the same, the one that leaves less work wins


class RunParameters(NamedTuple):
    """The long anneals that go on beside the children."""

    share: float = 0.6  # of a generation
    side_by_side: int = 2
    steps_per_swept_task: float = 4.5  # they take equally long
    seconds_per_step: float = 2e-8  # a guess, until a generation has been timed
    steps_per_call: int = 40_000  # a millisecond or two
    growth: float = 4.0  # from one run's length to the next
    last_share: float = 0.92  # of the time that is left, by when a run is cold


class RaceParameters(NamedTuple):
    """Pairs are (hot, cold), in typical durations."""

    stage_shares: tuple[float, ...] = (0.05, 0.1, 0.65, 0.9)  # of the time that is left; the last is for polishing
    first_steps_per_task: int = 50_000  # the most, which matters only where time is ample
    tolerance: float = 0.04  # how far the first stage's entrants may lag behind the fastest plan; later ones less
    duration_weights: tuple[float, ...] = (0.8, 3.0)  # an entrant for each
    order_noise: tuple[float, float] = (0.45, 0.06)
    offer_noise: tuple[float, float] = (0.15, 0.02)
    margin: float = 3.0
    melting_steps_per_task: int = 2_000  # a shorter run starts cooler
    job_temperature: tuple[float, float] = (0.06, 0.012)
    softness: float = 0.5
    polishing_gain: float = 0.015  # the share of the makespan that polishing aims to save


class EjectionParameters(NamedTuple):
    """The moves of the ejection search."""

    tries: int = 4  # for each task in a pass
    uncritical_share: float = 0.5  # of the tries that are made for a task with slack
    staying_share: float = 0.12  # of the moves, which begin within the task's own site
    crossing_share: float = 0.1  # of the moves at a site with several slots
    reach: float = 5.0  # how far from its start a task looks for a place
    most_lanes: int = 3
    most_gaps: int = 24  # in each
    most_advanced: float = 1.0  # what a move may overspend, in the hope that an ejected task saves it
    regret_share: float = 0.5  # of its possible saving that speaks for ejecting a task
    noise: float = 0.5
    leeway: float = 0.3
    tight_slack: float = 0.1
    pressure_pace: float = 0.05
    urgency_fall: float = 0.99  # per pass
    most_urgency: float = 100.0
    tasks_behind_per_lane: int = 3  # whose latest times are kept exact


class EjectionPrices(NamedTuple):
    """The weights on duration fade as a run cools, down to the last one."""

    cost_weight: float
    penalty: float
    hot: float
    cold: float
    duration_weight: float
    last_duration_weight: float
    pressure_weight: float
    typical: float  # the price that counts as a typical cost


class EjectionRunParameters(NamedTuple):
    """The aims and the cooling of the ejection searches."""

    for_cost: EjectionPrices = EjectionPrices(1.0, 30.0, 0.6, 0.05, 0.7, 0.0, 2.0, 1.0)
    for_time: EjectionPrices = EjectionPrices(0.02, 1.0, 0.4, 0.02, 0.25, 0.08, 0.0, 0.4)
    for_polishing: EjectionPrices = EjectionPrices(0.02, 1.0, 0.02, 0.003, 0.01, 0.08, 0.0, 0.4)
    most_moved: int = 4  # tasks in one ejection chain
    urgency_rise: float = 1.02  # per pass
    near_lateness: float = 3.0  # below it, a plan that is on time seems within reach
    most_gain: float = 0.3  # how far a target lies below the makespan of the plan that a run starts from
    fastest_share: float = 0.4  # of the runs at a shorter makespan, which start from the fastest plan
    front_steps_per_task: int = 8_000  # the most for such a run
    sparse_steps_per_task: int = 4_000  # the same where no task has a date
    first_steps_per_task: int = 1_000
    most_steps_per_task: int = 200_000
    hot_steps_per_task: int = 10_000  # a shorter run starts cooler
    warm_steps_per_task: int = 40_000  # the same after a warm start


class RepairParameters(NamedTuple):
    """The search for the least change."""

    reassigning_share: float = 0.6  # of its time
    population: int = 8
    most_generations: int = 40
    most_tabu_steps: int = 1_000
    most_sweeps: int = 200
    tasks_per_climb: int = 100_000
    most_climbs: int = 60
    patience: int = 200  # moves per task without a gain, after which climbing ends


class ExactParameters(NamedTuple):
    most_tasks: int = 24  # for the exhaustive search to be tried
    most_choices: float = 1e13
    work_per_turn: int = 200_000  # nodes times tasks
    finds: int = 256  # per turn
    load_rounds: int = 60  # of the bound from the sites' loads


class PublishedParameters(NamedTuple):
    """The article's settings. The hybrid method shares the mutation rate and the elite ratio."""

    generations: int = 100
    population: int = 100
    crossover_rate: float = 0.7
    mutation_rate: float = 0.05
    elite_ratio: float = 0.9
    patience: int = 500  # generations without a change to the front that end a search with only a time limit
    most_redraws: int = 100  # of duplicates


BUDGET, HYBRID, ANNEALING, TABU = BudgetParameters(), HybridParameters(), AnnealingParameters(), TabuParameters()
REPAIR, EXACT, PUBLISHED = RepairParameters(), ExactParameters(), PublishedParameters()
RUNS, RACE, EJECTION, EJECTION_RUNS = RunParameters(), RaceParameters(), EjectionParameters(), EjectionRunParameters()
