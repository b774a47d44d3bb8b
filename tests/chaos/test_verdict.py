"""Each check of the harness can fail."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.chaos.verdict import Observations, violations

MADE = datetime(2026, 3, 2, tzinfo=UTC)
OUTAGE, DEADLINE = {"id": "a", "data": {"windowId": "a"}}, {"id": "b", "data": {"deadline": 9}}


def announcement(revision, *causes, kind="chainplan.capacity.changed.v1"):
    listed = [{"id": cause, "type": kind} for cause in causes]
    data = {"chain": "order", "revision": revision, "causes": listed, "causeCount": len(listed)}
    return {"id": f"{revision}", "source": "order", "time": MADE.isoformat(), "data": data}


@pytest.fixture
def seen():
    stored = [announcement(1, "call", kind="CreateChain"), announcement(2, "a"), announcement(3, "b")]
    return Observations(
        acknowledged={"order": [OUTAGE, DEADLINE]},
        calls={"order": ["call"]},
        stored={"order": stored},
        heard=[(each, MADE) for each in stored],
        final_problems={"order": {"deadline": 9, "enterprises": [{"capacityWindows": [{"id": "a"}]}]}},
    )


@pytest.mark.parametrize(
    ("harm", "finding"),
    [
        (lambda seen: seen.stored["order"].pop(1), "gap"),
        (lambda seen: seen.stored["order"].append(announcement(3, "b")), "fork"),
        (lambda seen: seen.stored["order"].append(announcement(4, "a")), "applied ['a']"),
        (lambda seen: seen.acknowledged["order"].append(DEADLINE), "2 events were applied, and 3"),
        (lambda seen: seen.acknowledged["order"].reverse(), "applied ['a'], not ['b'"),
        (lambda seen: seen.calls["order"].append("lost"), "0 times"),
        (lambda seen: seen.final_problems["order"].update(deadline=8), "final deadline"),
        (lambda seen: seen.final_problems["order"].update(enterprises=[]), "each acknowledged outage"),
        (lambda seen: seen.heard.append((announcement(4, "c"), MADE)), "not stored"),
        (lambda seen: seen.heard.append(seen.heard[0]), "announced twice"),
    ],
)
def test_a_broken_promise_is_found(seen, harm, finding):
    assert violations(seen) == []
    harm(seen)
    assert finding in "\n".join(violations(seen))


def test_an_announcement_may_be_heard_again_only_across_a_fault_of_a_broker(seen):
    seen.heard.append((seen.heard[0][0], MADE + timedelta(seconds=9)))
    seen.broker_faults.append((MADE + timedelta(seconds=1), MADE + timedelta(seconds=2)))

    assert violations(seen) == []
