"""Each kind of remedy is found where it helps, and its events carry it out."""

import pytest

from chainplan import chains
from chainplan.model.chain import Outcome
from chainplan.model.events import Delivery
from chainplan.model.plan import Status
from chainplan.model.remedy import RemedyKind
from chainplan.planning import find_plans
from tests.support.chains import TODAY, PureChain
from tests.support.events import about, event, finished, outage, stamp, started
from tests.support.problems import document, task

EITHER = {"north": (10, 100), "south": (10, 150)}
BORE, ONLY = task("bore", offers=EITHER), task("bore", offers={"north": (10, 100)})
PINNED = BORE | {"pinnedEnterprise": "north"}
BEGUN = started("bore", "north", 0)
LATE_TRUCK = event("shipment.changed", 10, chain="order", task="pack", predecessor="bore", arrivalTime=stamp(40))

CASES = {
    "halted": (RemedyKind.RESTART, 11, [BORE], [BEGUN, outage("north", 1, end=99)]),
    "halted and pinned": (RemedyKind.RESTART, 11, [PINNED], [BEGUN, outage("north", 1, end=99)]),
    "overlong": (RemedyKind.RESTART, 12, [BORE], [BEGUN, about("task.progressed", "bore", "north", 2, remaining=99)]),
    "pinned": (RemedyKind.LIFT_PIN, 10, [PINNED], [outage("north", 0, end=99)]),
    "closed": (RemedyKind.REOPEN, 15, [ONLY], [outage("north", 0, end=99)]),
    "queue": (RemedyKind.ADD_SLOT, 15, [ONLY, ONLY | {"id": "turn"}], []),
    "late truck": (
        RemedyKind.EXPEDITE,
        15,
        [ONLY, task("pack", "bore", offers={"dock": (1, 1)})],
        [finished("bore", "north", 10), LATE_TRUCK],
    ),
    "too long": (RemedyKind.MOVE_DATE, 20, [task("bore", offers={"north": (20, 1)})], []),
}


def remedies(chain):
    return chains.find_remedies(chain.state, TODAY, find_plans)


@pytest.mark.parametrize(("kind", "end", "tasks", "news"), CASES.values(), ids=CASES)
def test_the_best_remedy_puts_the_chain_on_time(kind, end, tasks, news):
    chain = PureChain(document(*tasks, deadline=15), auto_commit=True).replan().apply(*news).replan()
    best = remedies(chain)[0]
    assert (best.kind, best.plan.lateness) == (kind, 0)
    assert best.plan.makespan <= end
    deliveries = [Delivery(number, TODAY, item) for number, item in enumerate(best.events, chain.state.cursor + 1)]
    change, records = chains.apply_events(chain.state, deliveries)
    chain.state, chain.causes = change.state, change.causes
    assert {record.outcome for record in records} == {Outcome.APPLIED}
    assert chain.replan().plan_set.status is Status.ON_TIME
    assert chain.state.chain.committed_plan.id == best.plan.id
    assert not remedies(chain)


def test_a_chain_at_risk_is_offered_the_safer_supplier():
    job = task("bore", offers={"north": (8, 100), "south": (9, 103)}, release=1)
    chain = PureChain(document(job, deadline=11), auto_commit=True).replan()
    best = remedies(chain.apply(event("uncertainty.changed", 0, enterprise="north", timeUncertainty=0.25)).replan())[0]
    assert best.description.startswith("Give bore to south.")
    assert best.plan.risk.on_time_probability == 1


def test_two_obstacles_side_by_side_are_removed_together():
    other = task("turn", offers={"east": (10, 1), "west": (10, 2)}, pinnedEnterprise="east")
    chain = PureChain(document(BORE, other, deadline=15))
    chain.apply(BEGUN, started("turn", "east", 0), outage("north", 1, end=99), outage("east", 1, end=99)).replan()
    assert chain.plan_set.status is Status.LATE
    best = remedies(chain)[0]
    assert (best.kind, best.plan.makespan) == (RemedyKind.RESTART, 11)
