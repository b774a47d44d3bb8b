"""The disruption benchmark's factory, on a small synthetic network."""

import pytest

from benchmarks.generator import supply_network
from benchmarks.simulation import reporting
from benchmarks.simulation.policies import Replanning, promised
from benchmarks.simulation.run import simulate
from chainplan.model.options import SolveOptions


@pytest.mark.parametrize("seed", [6, 29])
async def test_auto_commit_abandons_no_work_though_most_reports_are_faulty(seed, monkeypatch):
    monkeypatch.setattr(reporting, "LATE_SHARE", 0.3)
    monkeypatch.setattr(reporting, "MISSING_SHARE", 0.3)
    options = SolveOptions(generations=1, population_size=12, max_plans=3, threads=1, seed=seed)
    problem, _, _ = promised(supply_network(10, 4, seed), options)
    result = await simulate(Replanning(problem, options, auto_commit=True), seed, 12, faulty_reports=True)
    assert (result.abandoned_days, result.reassignments > 0) == (0, True)
