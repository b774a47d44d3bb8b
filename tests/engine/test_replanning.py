"""Warm starts, and staying near the committed plan."""

import pytest

from chainplan.model.plan import Status, WarmStartReport
from chainplan.model.population import Population
from tests.support.problems import LADDER_FRONT, document, example, ladder, task
from tests.support.solving import bookings, committed_to, points, solution_of, solved, with_window


def population_of(plan_set):
    return Population.of_plans(plan_set)


def test_a_warm_start_needs_no_generations_to_give_the_front_again():
    assert points(solved(ladder(), solution_of(ladder()).population, generations=0)) == LADDER_FRONT


def test_a_stale_warm_start_is_repaired_and_evaluated_anew():
    plan_set = solved(with_window(ladder(), "E2", start=0, slots=0), population_of(solved(ladder())), generations=0)
    assert points(plan_set) == [(8, 4)]
    assert plan_set.stats.warm_start == WarmStartReport(kept=1, repaired=4, dropped=0)


def test_a_collapsed_warm_start_spreads_again():
    collapsed = population_of(solved(with_window(ladder(), "E2", start=0, slots=0)))
    assert points(solved(ladder(), collapsed)) == LADDER_FRONT


def test_a_warm_start_matches_by_id_not_by_position():
    problem = example("network-30")
    first = solution_of(problem, generations=3)
    turned = problem | {"tasks": problem["tasks"][::-1], "enterprises": problem["enterprises"][::-1]}
    second = solved(turned, first.population, generations=0)
    assert {plan.id for plan in second.plans} >= {plan.id for plan in first.plan_set.plans}


def test_a_population_of_other_tasks_is_dropped():
    other = population_of(solved(document(task("other", offers={"E1": (1, 1)}))))
    assert solved(ladder(), other).stats.warm_start == WarmStartReport(dropped=1)


def test_the_population_outlives_a_time_without_plans():
    population = solution_of(ladder()).population
    closed = with_window(with_window(ladder(), "E1", start=0, slots=0), "E2", start=0, slots=0)
    assert points(solved(ladder(), solution_of(closed, population).population, generations=0)) == LADDER_FRONT


def commit(name, *predecessors, offers, at, start):
    return task(name, *predecessors, offers=offers, committed={"enterprise": at, "start": start})


def test_closing_an_unused_enterprise_changes_nothing():
    first = solved(ladder())
    plan_set = solved(with_window(committed_to(ladder(), first, first.plans[-1]), "E2", start=0, slots=0))
    assert plan_set.committed_plan_holds
    assert plan_set.least_change.id == first.plans[-1].id


@pytest.mark.parametrize("length", [4, 40])
def test_among_equal_plans_the_committed_one_is_kept(length):
    offers = {"E1": (1, 1), "E2": (1, 1)}
    tasks = [
        commit(f"T{step}", *[f"T{step - 1}"][:step], offers=offers, at="E2" if step % 3 else "E1", start=step)
        for step in range(length)
    ]
    plan_set = solved(document(*tasks), generations=2)
    assert [plan.id for plan in plan_set.plans] == [plan_set.least_change.id]
    assert plan_set.committed_plan_holds


def test_a_committed_start_is_kept_though_the_task_could_start_earlier():
    plan_set = solved(document(commit("A", offers={"E1": (1, 1)}, at="E1", start=7)))
    assert bookings(plan_set, plan_set.least_change) == {"A": ("E1", 7, 8)}
    assert plan_set.committed_plan_holds
    assert points(plan_set) == [(1, 1)]


def test_a_start_is_brought_forward_no_more_than_the_deadline_needs():
    plan_set = solved(document(commit("A", offers={"E1": (1, 1)}, at="E1", start=7), deadline=5))
    assert bookings(plan_set, plan_set.least_change) == {"A": ("E1", 4, 5)}
    assert plan_set.committed_plan_holds is False


@pytest.mark.parametrize(("deadline", "reassigned"), [(20, 0), (7, 1), (6, 2), (3, 0)])
def test_no_more_tasks_are_reassigned_than_being_on_time_needs(deadline, reassigned):
    first = solved(ladder())
    plan_set = solved(committed_to(ladder(deadline=deadline), first, first.plans[-1]))
    assert [where for where, _, _ in bookings(plan_set, plan_set.least_change).values()].count("E2") == reassigned


def test_a_displaced_task_goes_where_it_disturbs_no_other():
    tasks = [
        commit("A", offers={"E1": (2, 1), "E2": (2, 1), "E3": (2, 9)}, at="E1", start=0),
        commit("B", "A", offers={"E4": (2, 1)}, at="E4", start=2),
        commit("C", offers={"E2": (4, 1)}, at="E2", start=0),
    ]
    plan_set = solved(with_window(document(*tasks), "E1", start=0, slots=0))
    assert bookings(plan_set, plan_set.least_change) == {"A": ("E3", 0, 2), "B": ("E4", 2, 4), "C": ("E2", 0, 4)}


def test_one_task_yields_rather_than_all_being_pushed():
    tasks = [commit(f"T{step}", offers={"E1": (2, 1)}, at="E1", start=start) for step, start in enumerate((0, 3, 5, 7))]
    plan_set = solved(with_window(document(*tasks), "E1", start=0, end=3, slots=0))
    starts = [start for _, start, _ in bookings(plan_set, plan_set.least_change).values()]
    assert sum(abs(start - old) for start, old in zip(starts, (0, 3, 5, 7), strict=True)) == 9


def test_a_task_that_was_never_committed_fits_in_around_the_others():
    plan_set = solved(
        document(commit("A", offers={"E1": (4, 1)}, at="E1", start=2), task("new", offers={"E1": (3, 1)}))
    )
    assert bookings(plan_set, plan_set.least_change) == {"A": ("E1", 2, 6), "new": ("E1", 6, 9)}
    assert plan_set.committed_plan_holds is False


def test_an_outage_in_a_large_chain_reassigns_few_tasks():
    problem = example("network-100")
    first = solution_of(problem, generations=5)
    plan = first.plan_set.plans[len(first.plan_set.plans) // 2]
    before = bookings(first.plan_set, plan)
    busiest = max(problem["enterprises"], key=lambda item: sum(where == item["id"] for where, _, _ in before.values()))
    problem = committed_to(problem | {"deadline": plan.makespan}, first.plan_set, plan)
    plan_set = solved(with_window(problem, busiest["id"], start=0, end=30, slots=0), first.population, generations=3)
    after = bookings(plan_set, plan_set.least_change)
    assert plan_set.status is Status.ON_TIME
    assert sum(before[name][0] != after[name][0] for name in before) <= 4


def test_a_chain_whose_work_is_all_done_has_its_one_plan():
    done = task("A", offers={"E1": (2, 3)}, actual={"enterprise": "E1", "start": 1, "end": 4})
    plan_set = solved(document(done | {"committed": {"enterprise": "E1", "start": 0}}, now=9))
    assert points(plan_set) == [(4, 3)]
    assert plan_set.committed_plan_holds


def test_meeting_a_deadline_after_an_outage_leaves_most_starts_alone():
    problem = example("network-300")
    first = solution_of(problem, generations=2, max_plans=5)
    plan = first.plan_set.plans[2]
    before = bookings(first.plan_set, plan)
    last = max(before.values(), key=lambda booking: booking[2])[0]
    problem = committed_to(problem | {"deadline": plan.makespan}, first.plan_set, plan)
    plan_set = solved(
        with_window(problem, last, start=10, end=50, slots=0), first.population, generations=1, max_plans=5
    )
    after = bookings(plan_set, plan_set.least_change)
    assert sum(before[name] == after[name] for name in before) > 200
