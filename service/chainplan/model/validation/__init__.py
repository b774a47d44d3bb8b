"""Checks that find every fault of an input at once."""

from chainplan.model.errors import refuse
from chainplan.model.options import SolveOptions
from chainplan.model.problem import Problem
from chainplan.model.validation.options import option_violations
from chainplan.model.validation.problem import problem_violations

__all__ = ["option_violations", "problem_violations", "validate"]


def validate(problem: Problem, options: SolveOptions | None = None) -> None:
    """Raises InvalidInputError with all violations, if there are any."""
    violations = problem_violations(problem) + (option_violations(options) if options else [])
    refuse(violations)
