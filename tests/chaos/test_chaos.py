import asyncio

import pytest

from tests.chaos.harness import PROCESS_FAULTS, Scenario, run

# Each run mostly waits for leases and elections, so they share the time.
SCENARIOS = {
    "processes": Scenario(seed=1, events=240, chains=6, faults=PROCESS_FAULTS, pool_orders=5),
    "cuts": Scenario(
        seed=1, events=240, chains=4, faults=("cut_leader", "cut_minority", "cut_half_open", "cut_outbound")
    ),
    "broken": Scenario(seed=1, events=40, chains=3, faults=(), broken_commit=True),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    async def run_all():
        return await asyncio.gather(*(run(each, tmp_path_factory.mktemp(name)) for name, each in SCENARIOS.items()))

    return dict(zip(SCENARIOS, asyncio.run(run_all()), strict=True))


@pytest.mark.parametrize("name", ["processes", "cuts"])
def test_nothing_is_lost_or_applied_twice_whatever_is_killed_frozen_or_cut_off(outcomes, name):
    outcome = outcomes[name]

    assert outcome.violations == []
    assert sorted(fault for fault, _ in outcome.recoveries) == sorted(SCENARIOS[name].faults)
    assert outcome.seen.checked_revisions == sum(map(len, outcome.seen.stored.values())) > 6


def test_a_replica_whose_broker_is_cut_off_is_ready_on_another_before_the_cut_heals(outcomes):
    moved = [move.fault for move in outcomes["cuts"].moves if move.ready is not None]

    assert sorted(moved) == sorted(SCENARIOS["cuts"].faults)


def test_the_harness_catches_a_commit_that_is_not_conditional(outcomes):
    assert any("fork" in violation for violation in outcomes["broken"].violations), outcomes["broken"].violations


def test_the_pool_was_raced_for_and_rebalanced(outcomes):
    pool = outcomes["processes"].seen.pool

    assert pool.accepted
    assert pool.rebalances
