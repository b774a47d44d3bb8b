"""Offers, uncertainty and routes."""

import pytest

from chainplan.model.chain import Clock, Outcome
from chainplan.model.plan import Status
from chainplan.model.problem import DefaultRoute, Offer, Route
from chainplan.model.validation import problem_violations
from tests.support.chains import PureChain
from tests.support.events import day, event, finished, offered, started, withdrawn
from tests.support.problems import LADDER_FRONT, document, ladder, task

ROUTE = {"origin": "E1", "destination": "E2", "duration": 1, "cost": 5}


def uncertainty(enterprise, at, **data):
    return event("uncertainty.changed", at, enterprise=enterprise, **data)


def route(at, origin="E1", destination="E2", **data):
    return event("route.changed", at, origin=origin, destination=destination, **data)


class TestOffers:
    def test_a_revision_changes_only_what_it_names_in_the_chains_unit(self):
        chain = PureChain(ladder()).apply(offered("T1", "E1", 1, duration=12, timeUnit="hour"))
        assert chain.task("T1").offers[0] == Offer("E1", 0.5, 1)

    def test_each_figure_keeps_the_value_of_its_latest_event(self):
        chain = PureChain(ladder()).apply(offered("T1", "E1", 5, cost=9), offered("T1", "E1", 2, cost=7, duration=3))
        assert chain.task("T1").offers[0] == Offer("E1", 3, 9)
        chain.refusal(offered("T1", "E1", 1, cost=8), Outcome.IGNORED)

    def test_a_new_bidder_needs_both_figures_and_its_routes(self):
        chain = PureChain(ladder(enterprises=[{"id": "E3"}], routes=[ROUTE]))
        assert "both duration and cost" in chain.refusal(offered("T1", "E3", 1, cost=1))
        assert "no route between 'E3' and 'E1'" in chain.refusal(offered("T1", "E3", 1, cost=1, duration=1))
        chain.apply(*(route(1, "E3", to, cost=1, duration=1, timeUnit="day") for to in ("E1", "E2")))
        assert chain.apply(offered("T1", "E3", 1, cost=1, duration=1)).task("T1").offers[-1] == Offer("E3", 1, 1)

    def test_running_work_may_be_revised_but_not_withdrawn(self):
        chain = PureChain(ladder()).apply(started("T1", "E1", 1), offered("T1", "E1", 2, duration=6))
        assert chain.task("T1").offers[0].duration == 6
        for enterprise in ("E1", "E2"):
            assert "has started" in chain.refusal(withdrawn("T1", enterprise, 3))

    def test_finished_work_is_not_repriced(self):
        chain = PureChain(ladder()).apply(finished("T1", "E1", 2))
        assert "never repriced" in chain.refusal(offered("T1", "E1", 3, cost=50))

    def test_a_start_that_arrives_after_the_withdrawal_is_still_a_fact(self):
        chain = PureChain(ladder()).apply(withdrawn("T1", "E1", 3), started("T1", "E1", 1))
        assert chain.task("T1").offer_from("E1") == Offer("E1", 2, 1)

    def test_withdrawing_the_last_offer_gives_no_plan_until_one_is_made(self):
        chain = PureChain(ladder()).replan().apply(withdrawn("T2", "E1", 0), withdrawn("T2", "E2", 0)).replan()
        assert chain.plan_set.status is Status.NO_PLAN
        assert chain.plan_set.reason == "Task T2 cannot be placed: every bidder has withdrawn its offer."
        chain.apply(offered("T2", "E1", 0, cost=1), offered("T2", "E2", 0, cost=2))
        assert chain.replan().front == LADDER_FRONT

    def test_withdrawing_the_pinned_offer_gives_no_plan_and_does_not_override_the_planner(self):
        chain = PureChain(document(task("A", offers={"E1": (2, 1), "E2": (1, 2)}, pinnedEnterprise="E1")))
        chain.apply(withdrawn("A", "E1", 0)).replan()
        assert "pinned to E1" in chain.plan_set.reason
        assert chain.apply(offered("A", "E1", 0, cost=3)).replan().front == [(2, 3)]

    def test_a_duration_too_long_for_a_calendar_is_rejected(self):
        chain = PureChain(ladder(enterprises=[{"id": "E1", "calendar": {"workingDays": ["mon"]}}]))
        assert "at most 18300 days" in chain.refusal(offered("T1", "E1", 1, duration=1e6))


class TestUncertainty:
    def test_it_reprices_the_work_to_come_and_not_the_finished(self):
        tasks = task("A", offers={"E1": (2, 100)}), task("B", "A", offers={"E1": (2, 100)})
        chain = PureChain(document(*tasks, enterprises=[{"id": "E1", "costUncertainty": 0.1}]))
        chain.apply(finished("A", "E1", 2), uncertainty("E1", 2, costUncertainty=0.5, timeUncertainty=1))
        assert chain.replan().front == [(6, 110 + 150)]
        assert chain.apply(uncertainty("E1", 2, costUncertainty=0)).replan().front == [(6, 110 + 100)]

    def test_the_later_time_holds(self):
        chain = PureChain(ladder()).apply(uncertainty("E1", 5, timeUncertainty=0.5))
        chain.refusal(uncertainty("E1", 4, timeUncertainty=0.1), Outcome.IGNORED)


class TestRoutes:
    def test_a_change_in_either_direction_reaches_the_route_that_serves_it(self):
        chain = PureChain(ladder(routes=[ROUTE])).apply(route(1, "E2", "E1", duration=36, timeUnit="hour"))
        assert chain.problem.routes == (Route("E1", "E2", 1.5, 5),)

    def test_a_listed_reverse_is_left_alone(self):
        chain = PureChain(ladder(routes=[ROUTE, ROUTE | {"origin": "E2", "destination": "E1"}]))
        assert [route.cost for route in chain.apply(route(1, "E2", "E1", cost=8)).problem.routes] == [5, 8]

    @pytest.mark.parametrize("default", [{}, {"defaultRoute": {"duration": 2, "cost": 3}}])
    def test_an_unlisted_pair_starts_from_the_default_which_the_others_keep(self, default):
        chain = PureChain(document(*(task(name, offers={name: (1, 1)}) for name in ("E1", "E2", "E3")), **default))
        chain.apply(route(1, cost=8))
        assert chain.problem.routes == (Route("E1", "E2", 2 if default else 0, 8),)
        assert chain.problem.default_route == DefaultRoute(**default.get("defaultRoute", {}))

    def test_a_route_that_the_chain_does_not_need_is_passed_over(self):
        chain = PureChain(ladder(enterprises=[{"id": "E3"}], routes=[ROUTE]))
        chain.refusal(route(1, "E1", "E3", closed=True), Outcome.IGNORED)

    def test_a_route_is_closed_since_the_first_closure_after_its_latest_opening(self):
        chain = PureChain(ladder(routes=[ROUTE])).apply(route(3, closed=True), route(5, closed=True))
        assert chain.problem.routes[0].closed_since == 3
        assert chain.apply(route(4, closed=False)).problem.routes[0].closed_since == 5
        assert chain.apply(route(6, closed=False)).problem.routes == (Route(**ROUTE),)
        chain.refusal(route(5.5, closed=True), Outcome.IGNORED)

    def test_a_closure_is_never_later_than_the_wall_clocks_whole_minute(self):
        chain = PureChain(ladder(routes=[ROUTE]), clock=Clock.WALL, now=day(0))
        chain.apply(route(1.002, closed=True), received=day(1.0001))
        assert chain.problem.routes[0].closed_since == chain.problem.now == 1
        assert problem_violations(chain.problem) == []

    def test_a_shipment_that_has_left_still_arrives(self):
        tasks = task("A", offers={"E1": (2, 1)}), task("B", "A", offers={"E2": (1, 1)})
        under_way = PureChain(document(*tasks, routes=[ROUTE])).apply(finished("A", "E1", 2), route(2.5, closed=True))
        assert under_way.replan().front == [(4, 7)]
        too_late = PureChain(document(*tasks, routes=[ROUTE])).apply(route(1, closed=True), finished("A", "E1", 2))
        assert too_late.replan().plan_set.status is Status.NO_PLAN
