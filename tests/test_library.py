import subprocess
import sys
from dataclasses import replace

import pytest

import chainplan
from tests.support.problems import LADDER_FRONT, as_problem, ladder


@pytest.mark.parametrize("name", chainplan.__all__)
def test_every_public_name_loads(name):
    assert getattr(chainplan, name).__name__ == name


def test_a_name_that_is_not_public_does_not_load():
    with pytest.raises(AttributeError, match="find_plans"):
        chainplan.find_plans  # noqa: B018


def test_only_solving_loads_numba():
    script = (
        "import sys, chainplan\n"
        "[getattr(chainplan, name) for name in chainplan.__all__ if name != 'solve']\n"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_an_earlier_answer_serves_as_a_warm_start():
    problem = as_problem(ladder())
    before = chainplan.solve(problem)
    after = chainplan.solve(replace(problem, deadline=6), warm_start=before)
    assert [(plan.makespan, plan.cost) for plan in after.plans] == LADDER_FRONT[:3]
    assert after.stats.warm_start == chainplan.WarmStartReport(kept=5)


def test_an_answer_with_no_plan_serves_as_a_warm_start():
    closed = chainplan.solve(as_problem(ladder(enterprises=[{"id": "E1", "slots": 0}, {"id": "E2", "slots": 0}])))
    assert closed.status is chainplan.Status.NO_PLAN
    assert len(chainplan.solve(as_problem(ladder()), warm_start=closed).plans) == 5
