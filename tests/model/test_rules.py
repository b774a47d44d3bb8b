import numpy as np

from chainplan.model.plan import PlanIds
from chainplan.model.problem import Commitment, Enterprise, Offer, Problem, Route, Task
from chainplan.model.rules import destination_known, planned_cost, planned_duration
from chainplan.timing.encoding import Encoding
from chainplan.timing.started import fixed_spans
from chainplan.timing.timetables import Span
from tests.support.problems import as_problem, document, task

TWO_OFFERS = (Offer("E1"), Offer("E2"))


def running_since_zero(now, **enterprise):
    work = task("A", offers={"E1": (10, 1), "E2": (10, 1)}, actual={"enterprise": "E1", "start": 0})
    return as_problem(document(work, enterprises=[{"id": "E1", **enterprise}], now=now))


def test_an_offers_own_factor_even_zero_replaces_its_enterprises():
    enterprise = Enterprise("E1", time_uncertainty=0.5, cost_uncertainty=0.5)
    offer = Offer("E1", duration=4, cost=10, time_uncertainty=0)
    assert (planned_duration(offer, enterprise), planned_cost(offer, enterprise)) == (4, 15)


def test_a_route_serves_both_directions_unless_the_reverse_is_listed():
    routes = (Route("A", "B", cost=1), Route("B", "C", cost=2), Route("C", "B", cost=3))
    encoding = Encoding(Problem(enterprises=tuple(map(Enterprise, "ABC")), routes=routes))
    assert encoding.route_matrix["cost"].reshape(3, 3).tolist() == [[0, 1, 0], [1, 0, 2], [0, 3, 0]]


def test_a_shipment_waits_until_its_destination_is_known():
    committed = Task("A", offers=TWO_OFFERS, committed=Commitment("E1", since=2))
    assert destination_known(committed, "E1", now=5) == 2
    assert destination_known(committed, "E2", now=5) == 5
    assert destination_known(Task("A", offers=TWO_OFFERS), "E1", now=5) == 5
    assert destination_known(Task("A", offers=TWO_OFFERS, pinned_enterprise="E1"), "E1", now=5) == 0
    assert destination_known(Task("A", offers=TWO_OFFERS[:1]), "E1", now=5) == 0


def test_an_overdue_running_task_ends_now():
    assert fixed_spans(running_since_zero(now=4)) == {"A": Span("E1", 0, 10)}
    assert fixed_spans(running_since_zero(now=12)) == {"A": Span("E1", 0, 12)}


def test_stranded_work_is_not_fixed():
    assert fixed_spans(running_since_zero(now=3, capacityWindows=[{"start": 3, "slots": 0}])) == {}


def test_a_plans_id_depends_on_its_assignments_and_not_on_their_order():
    def plan_id(tasks, enterprises, chosen, starts):
        return PlanIds(tasks, enterprises).of(np.array(chosen), np.array(starts), np.array(starts) + 1)

    original = plan_id("AB", "XY", [0, 1], [0.0, 0.3])
    assert plan_id("BA", "YX", [0, 1], [0.1 + 0.2, 0.0]) == original
    assert plan_id("AB", "XY", [1, 1], [0.0, 0.3]) != original
    assert plan_id("AB", "XY", [0, 1], [0.0, 0.4]) != original
