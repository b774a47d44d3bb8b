"""Properties of many events together."""

import os
from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from chainplan.formats.chain_state import state_to_bytes
from chainplan.model.chain import Outcome
from tests.support import events
from tests.support.chains import PureChain, unexpected_violations
from tests.support.problems import document, task

# Set CHAINPLAN_FUZZ to a factor such as 100 for a long run.
EFFORT = int(os.environ.get("CHAINPLAN_FUZZ", 1))
PROPERTY = settings(max_examples=60 * EFFORT, deadline=None, derandomize=EFFORT == 1, database=None)

OFFERS = {"E1": (2, 1), "E2": (1, 2)}
ROUTES = [{"origin": "E1", "destination": "E2", "duration": 1}]
DIAMOND = {"A": (), "B": ("A",), "C": ("A",), "D": ("B", "C")}

bidders = st.sampled_from(["E1", "E2"])
figures = st.integers(0, 9)


def network():
    tasks = [task(name, *before, offers=OFFERS) for name, before in DIAMOND.items()]
    enterprises = [{"id": "E1", "capacityWindows": [{"start": 2, "slots": 2}]}, {"id": "E3"}]
    return document(*tasks, task("spare", offers=OFFERS), enterprises=enterprises, routes=ROUTES)


def some(**fields):
    return st.fixed_dictionaries({}, optional=fields).filter(bool)


def kind(name, data, **fields):
    return st.builds(lambda chosen, more: (name, chosen | more), data, st.fixed_dictionaries(fields))


def news(tasks, enterprises):
    """Every kind of event that sets a value, as (kind, data)."""
    chain, window_ids, nothing = st.just("order"), st.sampled_from(["w1", "w2"]), st.just({})
    period = some(startTime=figures.map(events.stamp), windowId=window_ids) | nothing
    ended = st.just({"startTime": events.stamp(3), "endTime": events.stamp(12)})
    return st.one_of(
        kind("capacity.changed", period | ended, enterprise=enterprises, slots=st.integers(0, 2)),
        kind("capacity.changed", nothing, enterprise=enterprises, restored=st.just(True)),
        kind("capacity.changed", nothing, enterprise=enterprises, cancelled=st.just(True), windowId=window_ids),
        kind("uncertainty.changed", some(timeUncertainty=figures, costUncertainty=figures), enterprise=enterprises),
        kind(
            "route.changed", some(closed=st.booleans(), cost=figures), origin=st.just("E2"), destination=st.just("E1")
        ),
        kind("offer.changed", some(duration=figures, cost=figures), chain=chain, task=tasks, enterprise=enterprises),
        kind("offer.withdrawn", nothing, chain=chain, task=tasks, enterprise=enterprises),
        kind("deadline.changed", some(task=tasks) | nothing, chain=chain, deadline=figures),
    )


@st.composite
def shop_floor_reports(draw):
    """A run that could have happened, with false starts, and some of its reports lost."""
    reports = []
    for name in list(DIAMOND)[: draw(st.integers(1, 4))]:
        for last in [*["task.aborted"] * draw(st.integers(0, 1)), "task.finished"]:
            data = {"chain": "order", "task": name, "enterprise": draw(bidders)}
            estimates = [("task.progressed", data | {"remaining": draw(figures)})] * draw(st.integers(0, 1))
            reports += [("task.started", data), *estimates, (last, data)]
    return [report for report in reports if draw(st.integers(0, 4))]


def anything():
    names, places = st.sampled_from([*DIAMOND, "X", "Y"]), st.sampled_from(["E1", "E2", "E3"])
    chain, nothing = st.just("order"), st.just({})
    new_task = st.builds(
        lambda name, before, where: [task(name, *before, offers={where: (1, 1)})],
        names,
        st.sets(names, max_size=2),
        places,
    )
    arcs = st.lists(st.fixed_dictionaries({"predecessor": names, "successor": names}), min_size=1, max_size=2)
    steps = ("task.started", "task.finished", "task.aborted")
    stamps = figures.map(events.stamp)
    left = some(remaining=figures) | some(percentComplete=figures) | some(expectedEndTime=stamps)
    whereabouts = some(arrivalTime=stamps, cost=figures, destination=places)
    kinds = st.one_of(
        news(names, places),
        *(kind(step, nothing, chain=chain, task=names, enterprise=places) for step in steps * 2),
        *(kind(step, nothing, chain=chain, task=names, enterprise=places, correction=st.just(True)) for step in steps),
        kind("task.aborted", nothing, chain=chain, task=names, enterprise=places, cost=figures),
        kind("task.progressed", left, chain=chain, task=names, enterprise=places, correction=st.booleans()),
        kind(
            "shipment.changed", whereabouts, chain=chain, task=st.sampled_from("BCD"), predecessor=st.sampled_from("AB")
        ),
        kind("pin.changed", some(enterprise=places, start=figures, cleared=st.just(True)), chain=chain, task=names),
        kind("tasks.added", some(tasks=new_task, precedences=arcs), chain=chain),
        kind("tasks.cancelled", nothing, chain=chain, tasks=st.lists(names, min_size=1, max_size=2)),
    )
    return st.builds(lambda drawn, at: events.event(drawn[0], at, **drawn[1]), kinds, st.integers(-2, 9))


def after(documents):
    chain = PureChain(network())
    assert Outcome.REJECTED not in {record.outcome for record in chain.send(*documents)}
    return chain.problem


def dated(kinds_and_data):
    return [events.event(name, number, **data) for number, (name, data) in enumerate(kinds_and_data, 1)]


@PROPERTY
@given(st.lists(news(st.sampled_from(["A", "spare"]), bidders), max_size=12), st.data())
def test_values_end_up_the_same_in_whatever_order_their_events_arrive(history, choice):
    def comparable(problem):
        return replace(problem, tasks=[replace(task, offers=set(task.offers)) for task in problem.tasks])

    documents = dated(history)
    assert comparable(after(choice.draw(st.permutations(documents)))) == comparable(after(documents))


@PROPERTY
@given(shop_floor_reports(), st.data())
def test_progress_ends_up_the_same_in_whatever_order_its_reports_arrive(history, choice):
    def comparable(problem):
        # What was inferred is an estimate from what was known at the time.
        return ["inferred" if task.actual and task.actual.inferred else task.actual for task in problem.tasks]

    documents = dated(history)
    assert comparable(after(choice.draw(st.permutations(documents)))) == comparable(after(documents))


@settings(PROPERTY, max_examples=25 * EFFORT)
@given(st.lists(anything(), min_size=5, max_size=20))
def test_no_events_spoil_the_problem_and_a_burst_equals_its_events_one_by_one(documents):
    burst, single = PureChain(network()), PureChain(network())
    outcomes = [record.outcome for record in burst.send(*documents)]
    assert [record.outcome for item in documents for record in single.send(item)] == outcomes
    assert state_to_bytes(burst.state) == state_to_bytes(single.state)
    assert not unexpected_violations(burst.problem)
