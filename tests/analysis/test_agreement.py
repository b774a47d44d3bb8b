"""On random chains with slots, windows, calendars and running work, the analysis agrees with plans and judge."""

from random import Random

import pytest

from chainplan import planning
from chainplan.analysis.explain import explain
from chainplan.formats.plans import plan_set_to_document
from chainplan.model.analysis import Wait
from chainplan.model.options import SolveOptions
from tests.support.checker import Judge, check
from tests.support.plans import plan_document
from tests.support.problems import as_problem, document, task

SITES = ("E1", "E2", "E3")
SHIFTS = [{"start": "02:00", "end": "09:00"}, {"start": "11:30", "end": "20:00"}]


def random_site(random, name):
    windows = [
        {"start": (start := random.randint(0, 40)), "end": start + random.randint(1, 9), "slots": random.randint(0, 3)}
        for _ in range(random.randint(0, 3))
    ]
    # Uncertain costs make the plans be replayed, and certain times make the outcome known.
    site = {"id": name, "slots": random.choice((1, 1, 2, 3)), "capacityWindows": windows, "costUncertainty": 0.1}
    if random.random() < 0.3:
        site["calendar"] = {"workingDays": ["mon", "wed", "thu"], "workingHours": SHIFTS}
    return site


def random_task(random, number):
    offers = {site: (random.choice((0, 1.5, 2, 3, 5, 8.25)), random.randint(1, 9)) for site in random.sample(SITES, 2)}
    before = [f"T{other}" for other in range(number) if random.random() < 0.2]
    fields = {"release": random.choice((0, 0, 0, 7)), "due": random.choice((None, None, None, 30))}
    if not before and random.random() < 0.4:
        fields["actual"] = {"enterprise": next(iter(offers)), "start": 0, **random.choice(({}, {"end": 1}))}
    return task(f"T{number}", *before, offers=offers, **{name: value for name, value in fields.items() if value})


@pytest.fixture(scope="module", params=range(40))
def solved(request):
    """The problem as a document and as a model, and its plans."""
    random = Random(request.param)
    tasks = [random_task(random, number) for number in range(12)]
    random.shuffle(tasks)
    problem_document = document(
        *tasks,
        enterprises=[random_site(random, name) for name in SITES],
        defaultRoute={"duration": random.choice((0, 2.5)), "cost": 1},
        now=2,
        timeUnit="hour",
        startTime="2027-03-01T00:00:00Z",
    )
    problem = as_problem(problem_document)
    plan_set = planning.solve(problem, SolveOptions(generations=1, threads=1, max_plans=4))
    check(problem_document, plan_set_to_document(problem, plan_set))
    return problem_document, problem, plan_set


def test_a_replay_with_certain_times_is_the_plan(solved):
    for plan in solved[2].plans:
        assert plan.risk.makespan_p50 == plan.risk.makespan_p90 == pytest.approx(plan.makespan)
        assert plan.risk.on_time_probability == (plan.lateness == 0)


def test_the_critical_path_is_a_chain_with_no_unexplained_gap(solved):
    _, problem, plan_set = solved
    for plan in plan_set.plans:
        analysis = explain(problem, plan)
        steps = analysis.critical_path
        assert [step.blocking_task for step in steps] == ["", *(step.task for step in steps[:-1])]
        assert steps[0].waits_for is not Wait.COMMITMENT and "could start" not in steps[0].description
        assert bool(analysis.late_reason) == (plan.lateness > 0)
        assert analysis.production_cost + analysis.transport_cost == pytest.approx(plan.cost)


def test_all_tasks_can_use_up_their_slack_together(solved):
    problem_document, problem, plan_set = solved
    judge = Judge(problem_document)
    for plan in plan_set.plans:
        bookings = {}
        for (name, site, start, end), room in zip(
            plan_set.assignments(plan), explain(problem, plan).slacks, strict=True
        ):
            if name not in judge.facts:
                start += room.slack
                end = judge.sites[site].finish(start, judge.offers[name, site]["duration"])
            bookings[name] = (site, start, end)
        latest = plan_document(bookings, cost=plan.cost, lateness=plan.lateness) | {"makespan": plan.makespan}
        assert [fault for fault in judge.plan_faults(latest) if "Time of" not in fault] == []
