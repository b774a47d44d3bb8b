"""The ejection search by itself: on cases that can be checked on paper, and against the decoder under every rule."""

import numpy as np
import pytest

from benchmarks.generator import supply_network, with_plant_rules
from chainplan.engine.instance import ON_TIME, new_individuals
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.movable import movable_work
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.ejection import make_ejections
from chainplan.engine.search.ejection_state import new_ejection_search
from chainplan.engine.search.lanes import retime
from chainplan.timing.arrays import plain
from chainplan.timing.encoding import Encoding
from tests.support.instances import individual, instance_of, picks_of
from tests.support.problems import as_problem, document, task


def searched(instance, single, work, *, most_moved=4, temperature=0.0, steps=5_000):
    limits, random = np.minimum(instance.goals.dues, 1e4), new_random_state(np.random.default_rng(0))
    search = new_ejection_search(instance, single.choices[0], single.orders[0], limits, most_moved, random)
    state = search.state[0]
    state["temperature"], state["cost_weight"], state["penalty"], state["least_rate"] = temperature, 1, 1e3, 1e3
    state["typical_cost"], state["typical_time"], state["urgency_rise"] = 10, 5, 1
    make_ejections(instance, search, steps, work)
    return search


def decoded(instance, choice, starts, work):
    single = new_individuals(1, len(choice))
    single.choices[0], single.orders[0] = choice, np.argsort(starts, kind="stable")
    evaluate(instance, single, work)
    return single.figures[0]


def best_of(problem_document, picks, **settings):
    instance = instance_of(problem_document)
    single, work = individual(instance, picks)
    search = searched(instance, single, work, **settings)
    figures = decoded(instance, search.best_choice, search.best_starts, work)
    return picks_of(instance, search.best_choice), figures["grade"] == ON_TIME, figures["cost"]


@pytest.mark.parametrize(("most_moved", "picks", "cost"), [(2, [0, 0, 0], 15), (3, [1, 1, 1], 3)])
def test_three_full_enterprises_pass_their_tasks_round_only_in_one_chain(most_moved, picks, cost):
    jobs = (task(f"T{n}", offers={f"E{n + 1}": (4, 5), f"E{(n + 1) % 3 + 1}": (4, 1)}, due=4) for n in range(3))
    assert best_of(document(*jobs), [0, 0, 0], most_moved=most_moved) == (picks, True, cost)


def test_a_cheap_enterprise_is_reordered_to_make_room_for_an_urgent_task():
    jobs = task("A", offers={"E1": (4, 1)}, due=8), task("B", offers={"E2": (4, 9), "E1": (4, 1)}, due=4)
    assert best_of(document(*jobs), [0, 0]) == ([0, 1], True, 2)


def test_a_second_slot_is_used_only_while_it_is_open():
    narrowed = [{"id": "E1", "slots": 2, "capacityWindows": [{"start": 4, "slots": 1}]}]
    jobs = (task(name, offers={"E2": (1, 9), "E1": (4, 1)}, due=8) for name in "ABCD")
    assert best_of(document(*jobs, enterprises=narrowed), [0] * 4)[1:] == (True, 3 + 9)


@pytest.mark.parametrize(("rate", "picks", "cost"), [(1, [1], 1 + 3), (3, [0], 9)])
def test_a_late_penalty_is_paid_where_it_is_cheaper_than_speed(rate, picks, cost):
    job = task("A", offers={"E1": (2, 9), "E2": (5, 1)}, due=2, latePenalty=rate)
    instance = instance_of(document(job))
    single, work = individual(instance, [1 - picks[0]])
    search = searched(instance, single, work, steps=1)
    search.state["least_rate"] = rate
    make_ejections(instance, search, 1_000, work)
    assert (picks_of(instance, search.best_choice), search.state["best_cost"][0]) == (picks, cost)


@pytest.mark.parametrize("seed", range(3))
def test_the_lanes_stay_exactly_timed_and_priced_under_every_rule_of_a_plant(seed):
    problem = with_plant_rules(supply_network(75, 8, seed), 150, seed)
    instance = movable_work(Encoding(as_problem(problem)), 5_000).instance
    tasks = len(instance.goals.dues)
    single, work = individual(instance, [0] * tasks)
    search = searched(instance, single, work, temperature=20.0, steps=100_000)
    kept_up, state = search.lanes.early.entries[:tasks].copy(), search.state.copy()[0]
    search.lanes.early.entries["end"][:tasks] = np.nan
    lanes = plain_lanes(search.lanes)
    for each in search.lanes.order:
        retime(plain(instance.forward), lanes, lanes.early, int(each))
    assert search.lanes.early.entries["end"][:tasks] == pytest.approx(kept_up["end"])

    figures = decoded(instance, kept_up["offer"], kept_up["start"], work)
    assert (work.early["end"] <= kept_up["end"] + 1e-6).all()
    assert figures["cost"] <= state["cost"] + instance.goals.fixed_cost + 1e-6 < single.figures["cost"][0]


def plain_lanes(lanes):
    """With entries whose fields Python can set as attributes."""
    return lanes._replace(early=lanes.early._replace(entries=lanes.early.entries.view(np.recarray)))
