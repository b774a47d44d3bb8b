"""The anneals for the makespan alone, and how the long runs take part in a search."""

import numpy as np
import pytest

from benchmarks.generator import order_book, supply_network, with_plant_rules
from chainplan.engine.random_state import new_random_state
from chainplan.engine.search.job_order import new_job_order, reorder_jobs
from chainplan.engine.search.melting import new_melt, sweep_melt
from chainplan.model.plan import Status
from tests.support.instances import individual, instance_of, picks_of
from tests.support.problems import document, task
from tests.support.solving import solved


def flow_shop(*jobs, **fields):
    steps = [
        task(f"J{job}.{stage}", *[f"J{job}.{stage - 1}"][:stage], offers={f"E{stage + 1}": (duration, 0)})
        for job, durations in enumerate(jobs)
        for stage, duration in enumerate(durations)
    ]
    return document(*steps, **fields)


def reordered(instance, single, work):
    search = new_job_order(instance.forward, single.choices[0], single.orders[0], seeded())
    reorder_jobs(instance, search, 100, work)
    return search


def melted(instance, single, work):
    melt = new_melt(single.choices[0], single.orders[0], seeded())
    melt.state["order_noise"], melt.state["margin"] = 0.5, 10
    sweep_melt(instance, melt, 30, work)
    return melt


def seeded():
    return new_random_state(np.random.default_rng(0))


CLOSED_AT_FIRST = [{"id": "E2", "capacityWindows": [{"start": 0, "end": 3, "slots": 0}]}]


@pytest.mark.parametrize("operator", [reordered, melted])
@pytest.mark.parametrize(
    ("problem", "before", "after"),
    [
        (flow_shop((5, 1), (3, 4), (1, 5)), 17, 11),  # Johnson's rule reverses the jobs
        (flow_shop((5, 1), (3, 4), (1, 5), enterprises=CLOSED_AT_FIRST), 17, 13),
        (document(*(task(name, offers={"E1": (4, 0), "E2": (5, 0)}) for name in "AB")), 8, 5),
    ],
)
def test_each_anneal_finds_the_least_makespan_and_a_plan_that_has_it(operator, problem, before, after):
    instance = instance_of(problem)
    single, work = individual(instance, [0] * len(problem["tasks"]))
    search = operator(instance, single, work)
    best = individual(instance, picks_of(instance, search.best_choice), search.best_order)[0]
    makespans = single.figures["makespan"][0], search.state["best_makespan"][0], best.figures["makespan"][0]
    assert makespans == (before, after, after)


def shop_with_plant_rules():
    problem = with_plant_rules(supply_network(50, 6), 100)
    for item in problem["tasks"]:
        item["offers"] = [offer | {"cost": 0} for offer in item["offers"]]
        for field in ("due", "latePenalty"):
            item.pop(field, None)
    return problem | {"routes": [route | {"cost": 0} for route in problem["routes"]]}


@pytest.mark.parametrize("problem", [order_book(60, 6, 1.3), shop_with_plant_rules()], ids=["book", "shop"])
def test_long_runs_give_the_same_valid_plans_on_any_number_of_threads(problem):
    one, many = (solved(problem, generations=6, threads=threads, population_size=8) for threads in (1, 5))
    assert [plan.id for plan in one.plans] == [plan.id for plan in many.plans]


def test_a_tight_order_book_is_brought_on_time():
    assert solved(order_book(150, 10, 1.1, 1), generations=6).status is Status.ON_TIME
