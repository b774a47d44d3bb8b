from tests.chaos.harness import FAULTS, Scenario, run


async def test_nothing_is_lost_or_applied_twice_whatever_is_killed_or_frozen(tmp_path):
    outcome = await run(Scenario(seed=1, events=320, chains=6, faults=FAULTS), tmp_path)

    assert outcome.violations == []
    assert sorted(fault for fault, _ in outcome.recoveries) == sorted(FAULTS)
    assert outcome.seen.checked_revisions == sum(map(len, outcome.seen.stored.values())) > 6


async def test_the_harness_catches_a_commit_that_is_not_conditional(tmp_path):
    outcome = await run(Scenario(seed=1, events=40, chains=3, faults=(), broken_commit=True), tmp_path)

    assert any("fork" in violation for violation in outcome.violations), outcome.violations
