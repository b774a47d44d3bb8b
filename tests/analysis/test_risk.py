"""The simulation, against answers in closed form. A quote of 10 with δ = 0.5 is a triangle from 10 to 20."""

import math

import pytest

from chainplan.analysis.risk import FEWEST_DRAWS, MOST_DRAWS, RiskModel
from chainplan.timing.encoding import Encoding
from tests.support.plans import packed_plan
from tests.support.problems import as_problem, document, task

UNSURE = {"timeUncertainty": 0.5, "costUncertainty": 0.5}
P90 = 20 - 10 * math.sqrt(0.05)


def triangle_share(limit):
    return 2 * ((limit - 10) / 10) ** 2 if limit <= 15 else 1 - 2 * ((20 - limit) / 10) ** 2


def job(name, enterprise, *predecessors, duration=10, **fields):
    return task(name, *predecessors, offers={enterprise: (duration, 10)}, **fields)


def unsure(enterprise="E1", **fields):
    return {"id": enterprise, **UNSURE, **fields}


def risks(problem_document, *bookings, cost=0.0, seed=0):
    problem = as_problem(problem_document)
    model = RiskModel(Encoding(problem), seed, plan_count=2, seconds=1.0)
    return model.assess([packed_plan(problem, each, cost=cost) for each in bookings])


@pytest.mark.parametrize("deadline", [12, 15, 18, 20])
def test_one_task_follows_the_triangle(deadline):
    problem = document(job("A", "E1"), enterprises=[unsure()], deadline=deadline)
    (risk,) = risks(problem, {"A": ("E1", 0, 15)}, cost=15)
    assert risk.on_time_probability == pytest.approx(triangle_share(deadline), abs=0.001)
    assert (risk.makespan_p50, risk.makespan_p90) == pytest.approx((15, P90), abs=0.01)
    assert (risk.cost_p50, risk.cost_p90) == pytest.approx((15, P90), abs=0.01)


def test_parallel_tasks_must_all_be_in_time():
    problem = document(job("A", "E1"), job("B", "E1"), enterprises=[unsure(slots=2)], deadline=17)
    (risk,) = risks(problem, {"A": ("E1", 0, 15), "B": ("E1", 0, 15)})
    assert risk.on_time_probability == pytest.approx(triangle_share(17) ** 2, abs=0.02)


def test_tasks_that_share_a_slot_add_up():
    # The sum is 20 plus four uniform values from 0 to 5, and four from 0 to 1 stay below 3 with chance 23/24.
    problem = document(job("A", "E1"), job("B", "E1"), enterprises=[unsure()], deadline=35)
    (risk,) = risks(problem, {"A": ("E1", 0, 15), "B": ("E1", 15, 30)})
    assert risk.on_time_probability == pytest.approx(23 / 24, abs=0.01)
    assert risk.makespan_p50 == pytest.approx(30, abs=0.2)


def test_transport_is_drawn_too():
    route = {"origin": "E1", "destination": "E2", "duration": 10, "cost": 10, **UNSURE}
    problem = document(job("A", "E1"), job("B", "E2", "A", due=38), routes=[route])
    (risk,) = risks(problem, {"A": ("E1", 0, 10), "B": ("E2", 25, 35)}, cost=35)
    assert risk.on_time_probability == pytest.approx(triangle_share(18), abs=0.001)
    assert (risk.makespan_p90, risk.cost_p90) == pytest.approx((20 + P90, 20 + P90), abs=0.01)


def test_an_overrun_into_a_closure_pauses():
    site = unsure(capacityWindows=[{"start": 16, "end": 26, "slots": 0}])
    (risk,) = risks(document(job("A", "E1"), enterprises=[site], deadline=25), {"A": ("E1", 0, 15)})
    assert risk.on_time_probability == pytest.approx(triangle_share(16), abs=0.001)
    assert risk.makespan_p90 == pytest.approx(P90 + 10, abs=0.01)


def test_a_delayed_task_that_no_longer_fits_waits_out_the_closure():
    sites = [unsure(), {"id": "E2", "capacityWindows": [{"start": 26, "end": 40, "slots": 0}]}]
    problem = document(job("A", "E1"), job("B", "E2", "A"), enterprises=sites, deadline=45)
    (risk,) = risks(problem, {"A": ("E1", 0, 15), "B": ("E2", 15, 25)})
    assert (risk.on_time_probability, risk.makespan_p90) == pytest.approx((triangle_share(16), 50), abs=0.001)


def test_work_caught_by_a_closure_with_no_end_is_not_on_time():
    site = unsure(capacityWindows=[{"start": 16, "slots": 0}])
    (risk,) = risks(document(job("A", "E1"), enterprises=[site], deadline=99), {"A": ("E1", 0, 15)})
    assert (risk.on_time_probability, risk.makespan_p90) == pytest.approx((triangle_share(16), P90), abs=0.01)


def test_an_overrun_stretches_over_the_weekend():
    # Fifteen working days end on the third Friday; anything more runs into the fourth week.
    site = unsure(calendar={"workingDays": ["mon", "tue", "wed", "thu", "fri"]})
    problem = document(job("A", "E1"), enterprises=[site], startTime="2027-03-01T00:00:00Z", deadline=21)
    (risk,) = risks(problem, {"A": ("E1", 0, 19)})
    assert (risk.on_time_probability, risk.makespan_p90) == pytest.approx((0.5, P90 + 6), abs=0.01)


def test_finished_work_is_certain_and_running_work_is_not():
    done = job("A", "E1", actual={"enterprise": "E1", "start": 0, "end": 11})
    running = job("B", "E1", "A", actual={"enterprise": "E1", "start": 11})
    problem = document(done, running, enterprises=[unsure()], now=12)
    (risk,) = risks(problem, {"A": ("E1", 0, 11), "B": ("E1", 11, 26)}, cost=30)
    assert (risk.makespan_p90, risk.cost_p90) == pytest.approx((11 + P90, 15 + P90), abs=0.01)


def test_a_start_that_the_plan_holds_back_stays_held_back():
    (risk,) = risks(document(job("A", "E1"), enterprises=[unsure()]), {"A": ("E1", 7, 22)})
    assert risk.makespan_p50 == pytest.approx(22, abs=0.01)


def test_all_plans_share_the_draws_and_the_seed_decides_them():
    offers = {"E1": (10, 10), "E2": (10, 10)}
    problem = document(task("A", offers=offers), task("B", offers=offers), enterprises=[unsure(), unsure("E2")])
    twins = [{"A": (where, 0, 15), "B": (where, 15, 30)} for where in offers]
    first, second = risks(problem, *twins)
    assert first == second == risks(problem, twins[0])[0]
    assert first != risks(problem, twins[0], seed=1)[0]


def test_draws_scale_with_the_time_allowed():
    network = Encoding(as_problem(document(job("A", "E1"), enterprises=[unsure()])))
    assert [RiskModel(network, 0, 100, seconds).draws for seconds in (0, 1)] == [FEWEST_DRAWS, MOST_DRAWS]


def test_waiting_for_opening_hours_is_no_deliberate_hold():
    # A takes 4 to 6 days. If it ends by 4.8, B is done before the weekend: 2 × 0.4² of the draws.
    sites = [
        {"id": "E1", "timeUncertainty": 0.25},
        {"id": "E2", "calendar": {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}},
    ]
    steps = job("A", "E1", duration=4), job("B", "E2", "A", duration=0.2)
    problem = document(*steps, enterprises=sites, startTime="2027-03-01T00:00:00Z", deadline=6)
    (risk,) = risks(problem, {"A": ("E1", 0, 5), "B": ("E2", 7, 7.2)})
    assert risk.on_time_probability == pytest.approx(0.32, abs=0.001)


@pytest.mark.parametrize(("closed_for", "chance"), [(0, 0.36), (4, triangle_share(15.2) * 2 - 1)])
def test_a_running_task_is_known_not_to_have_ended_yet(closed_for, chance):
    site = unsure(capacityWindows=[{"start": 1, "end": 1 + closed_for, "slots": 0}])
    problem = document(
        job("A", "E1", actual={"enterprise": "E1", "start": 0}), enterprises=[site], now=19, deadline=19.2
    )
    (risk,) = risks(problem, {"A": ("E1", 0, 19)})
    assert risk.on_time_probability == pytest.approx(chance, abs=0.001)
