"""Each check on a pool can fail."""

import pytest

from tests.chaos.pool_verdict import PoolObservations, SeenRevision, pool_violations
from tests.support.events import day, stamp
from tests.support.problems import document, task


def revision(sequence, chain, start, cause, decided=None):
    problem = document(task("cut", offers={"mill": (8, 1)}, committed={"enterprise": "mill", "start": start}))
    causes = [{"id": cause, "type": "CommitRebalance" if decided else "CommitPlan", "time": stamp(decided or sequence)}]
    return SeenRevision(sequence, day(sequence), {"id": chain, "revision": 1, "problem": problem, "causes": causes})


@pytest.fixture
def seen():
    """Two orders queue up, and then a rebalance swaps them."""
    queued = [revision(1, "a", 0, "first"), revision(2, "b", 8, "second")]
    swapped = [revision(4, "b", 0, "swap", decided=3), revision(5, "a", 8, "swap", decided=3)]
    return PoolObservations([*queued, *swapped], ["first", "second"], ["third"], [("swap", ["a", "b"])])


@pytest.mark.parametrize(
    ("harm", "finding"),
    [
        (lambda seen: seen.revisions.append(revision(6, "c", 15, "late")), "a, c at mill at 15"),
        (lambda seen: seen.revisions.pop(), "double booking"),
        (lambda seen: seen.rebalances.append(("swap", ["c"])), "c never followed"),
        (lambda seen: seen.accepted.append("lost"), "0 times"),
        (lambda seen: seen.refused.append("first"), "1 times, not 0"),
    ],
)
def test_a_broken_promise_is_found(seen, harm, finding):
    assert pool_violations(seen) == []
    harm(seen)
    assert finding in "\n".join(pool_violations(seen))
