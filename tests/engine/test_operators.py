"""Each operator of the hybrid search by itself, on cases that can be checked on paper."""

from copy import deepcopy

import numpy as np
import pytest

from chainplan.engine.construct.forest import Forest
from chainplan.engine.construct.greedy import GreedyRequest, construct
from chainplan.engine.exact.bounds import lower_bounds
from chainplan.engine.exact.branch_and_bound import explore, new_tree
from chainplan.engine.instance import FIGURES, ON_TIME, new_individuals
from chainplan.engine.population.individuals import front_of, front_rows, take
from chainplan.engine.prepare.movable import movable_work
from chainplan.engine.prepare.pruning import prune
from chainplan.engine.random_state import new_random_state
from chainplan.engine.repair.climbing import COST, MOVED, SHIFT, Candidate, climb
from chainplan.engine.search.annealing import ANNEALING_STATE, Annealer, anneal
from chainplan.engine.search.compaction import compact
from chainplan.engine.search.tabu import make_moves, new_tabu_search
from chainplan.timing.encoding import Encoding
from tests.support.instances import individual, instance_of, picks_of
from tests.support.problems import LADDER_FRONT, as_problem, document, ladder, task

NO_FRONT = np.zeros(0, FIGURES)
EITHER = {"E1": (4, 1), "E2": (4, 1)}
# `bulk` first at E1 ends at 11; `part` first lets `finish` run beside it, and ends at 6.
BADLY_ORDERED = document(
    task("bulk", offers={"E1": (5, 1)}),
    task("part", offers={"E1": (1, 1)}),
    task("finish", "part", offers={"E2": (5, 1)}),
)


def seeded():
    return new_random_state(np.random.default_rng(0))


def points(group):
    return [(row["makespan"], row["cost"]) for row in group.figures]


def pruned(problem_document):
    movable, offer_bounds = prune(movable_work(Encoding(as_problem(problem_document))))
    return movable.instance, offer_bounds


def built(problem_document, preferred, time_price, *, avoids_closures=False):
    instance, offer_bounds = pruned(problem_document)
    single, work = individual(instance, [0] * len(preferred), order=range(len(preferred))[::-1])
    request = GreedyRequest(np.array([preferred]), np.array([time_price]), avoids_closures)
    construct(instance, offer_bounds.tails, request, single, work)
    return picks_of(instance, single.choices[0]), single.orders[0].tolist()


def swept(problem_document, picks, target):
    """One backward and one forward sweep with no noise. Returns the plan that they leave."""
    instance, state = instance_of(problem_document), np.zeros(1, ANNEALING_STATE)
    single, work = individual(instance, picks)
    state["makespan"], state["penalty"], state["least_penalty"], state["most_penalty"] = target, 10, 10, 10
    annealer = Annealer(single.choices[0], single.orders[0], np.zeros(len(picks)), np.zeros(0), state, seeded())
    anneal(instance, annealer, 2, NO_FRONT, new_individuals(3, len(picks)), work)
    return points(individual(instance, picks_of(instance, annealer.choice), annealer.order)[0])[0]


def after_tabu_steps(problem_document, picks, steps):
    instance = instance_of(problem_document)
    single, work = individual(instance, picks)
    search = new_tabu_search(instance.forward, single.choices[0], single.orders[0], 0.0, seeded())
    make_moves(instance, search, steps, NO_FRONT, new_individuals(3, len(picks)), work)
    return points(individual(instance, picks_of(instance, search.choice), search.order)[0])[0][0]


@pytest.mark.parametrize(("time_price", "picks"), [(0.0, [0, 0, 0, 0]), (10.0, [1, 1, 1, 1])])
def test_greedy_construction_weighs_cost_against_time_and_restores_precedence(time_price, picks):
    assert built(ladder(), [-1] * 4, time_price) == (picks, [0, 1, 2, 3])


def test_greedy_construction_keeps_a_preferred_offer_unless_told_to_avoid_its_closure():
    closed = [{"id": "E1", "capacityWindows": [{"start": 0, "end": 9, "slots": 0}]}]
    problem = document(task("A", offers=EITHER), enterprises=closed)
    assert [built(problem, [0], 1.0, avoids_closures=avoids)[0] for avoids in (False, True)] == [[0], [1]]


def test_the_forest_gives_up_a_cheap_offer_to_save_its_shipment():
    steps = task("A", offers={"E1": (1, 1), "E2": (1, 3)}), task("B", "A", offers={"E2": (1, 1)})
    instance = instance_of(document(*steps, defaultRoute={"cost": 5}))
    cost, choice = Forest(instance).cheapest(instance.forward.offers["cost"])
    assert (cost, picks_of(instance, choice)) == (4, [1, 0])


@pytest.mark.parametrize(("picks", "target"), [([1, 1, 1, 1], 8), ([1, 1, 1, 1], 6), ([0, 0, 0, 0], 4)])
def test_a_sweep_finds_the_cheapest_offers_that_meet_its_target(picks, target):
    assert swept(ladder(), picks, target) == (target, 12 - target)


def test_a_sweep_lets_an_urgent_task_overtake():
    assert swept(BADLY_ORDERED, [0, 0, 0], 6) == (6, 3)


def test_a_tabu_step_reorders_a_critical_block():
    assert [after_tabu_steps(BADLY_ORDERED, [0, 0, 0], steps) for steps in (0, 1)] == [11, 6]


def test_a_tabu_step_moves_a_task_to_an_idle_enterprise_and_the_next_goes_uphill():
    problem = document(task("A", offers=EITHER), task("B", offers=EITHER))
    assert [after_tabu_steps(problem, [0, 0], steps) for steps in (0, 1, 2)] == [8, 4, 8]


def test_compaction_moves_a_task_into_an_earlier_gap_that_holds_it():
    jobs = (
        task("A", offers={"E1": (2, 1)}, release=3),
        task("B", offers={"E1": (4, 1)}),
        task("C", offers={"E1": (3, 1)}),
    )
    instance = instance_of(document(*jobs))
    single, work = individual(instance, [0, 0, 0])
    compact(instance, single, work)
    assert (work.early["start"].tolist(), single.orders[0].tolist(), points(single)) == ([3, 5, 0], [2, 0, 1], [(9, 3)])


def test_climbing_brings_a_needlessly_moved_task_back_to_its_committed_place():
    jobs = (
        task(name, offers=EITHER, committed={"enterprise": "E1", "start": start})
        for name, start in (("A", 1), ("B", 5))
    )
    instance = instance_of(document(*jobs))
    single, work = individual(instance, [0, 1])
    best = Candidate(single.choices[0], single.orders[0], np.full(2, -np.inf), work.early.copy(), np.zeros(COST + 1))
    climb(instance, best, deepcopy(best), True, 200, seeded(), work)
    assert (best.score[MOVED], best.score[SHIFT], best.timing["start"].tolist()) == (0, 0, [1, 5])


def test_branch_and_bound_alone_finds_the_whole_front():
    instance, offer_bounds = pruned(ladder())
    tree, finds = new_tree(instance.forward, offer_bounds.tails, 0.0), new_individuals(20, 4)
    found = explore(instance, tree, 10_000, NO_FRONT, finds, individual(instance, [0] * 4)[1])
    assert (points(front_of(take(finds, slice(found)), 9)), tree.position[0]) == (LADDER_FRONT, -1)


def test_pruning_drops_an_offer_that_cannot_end_before_its_enterprise_closes():
    problem = ladder(enterprises=[{"id": "E2", "capacityWindows": [{"start": 2, "slots": 0}]}])
    instance, offer_bounds = pruned(problem)
    assert np.diff(instance.forward.first_offer).tolist() == [2, 2, 1, 1]
    assert (offer_bounds.ends.tolist(), offer_bounds.tails.tolist()) == ([2, 1, 3, 2, 4, 6], [5, 5, 4, 4, 2, 0])


@pytest.mark.parametrize(("offers", "makespan"), [({"E1": (4, 1)}, 12), (EITHER, 6)])
def test_the_makespan_bound_counts_the_load_of_the_enterprises(offers, makespan):
    bounds = lower_bounds(*pruned(document(*(task(name, offers=offers) for name in "ABC"), deadline=5)), supported=True)
    assert bounds[:3] == (makespan, 3, makespan - 5)


def test_thinning_keeps_both_ends_and_drops_the_point_that_adds_least():
    listed = [(0, 10), (1, 9.9), (2, 3), (10, 0), (3, 5)]
    figures = np.array([(ON_TIME, time, cost, time, 0) for time, cost in listed], FIGURES)
    assert [front_rows(figures, most).tolist() for most in (9, 3)] == [[0, 1, 2, 3], [0, 2, 3]]
