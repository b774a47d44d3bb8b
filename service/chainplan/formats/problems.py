"""Problems as protobuf messages and as JSON."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from chainplan.formats.json_reader import parse_leniently
from chainplan.formats.json_text import dump_json, load_json, to_document
from chainplan.formats.messages import from_message, to_message, unknown_field_violations
from chainplan.model.errors import Violation, refuse
from chainplan.model.problem import Problem
from chainplan.model.validation import problem_violations
from chainplan.model.validation.sizes import size_violations
from chainplan.v1 import problem_pb2


def problem_from_message(message: problem_pb2.Problem, default_start: datetime | None = None) -> Problem:
    """A valid problem, or InvalidInputError with every fault.

    A problem that is to become a chain may have calendars and no start time. `default_start` stands in while it is
    checked, and is not put into the result.
    """
    refuse(size_violations(message))
    return _validated(message, unknown_field_violations(message), default_start)


def problem_from_json(data: bytes | str, default_start: datetime | None = None) -> Problem:
    """As `problem_from_message`; faults of form and of meaning are reported together."""
    message, violations = parse_leniently(load_json(data), problem_pb2.Problem)
    return _validated(message, violations, default_start)


def problem_to_message(problem: Problem) -> problem_pb2.Problem:
    return to_message(problem, problem_pb2.Problem)


def problem_to_json(problem: Problem) -> str:
    """Indented, and without the zeros that would clutter a file that people edit."""
    return dump_json(to_document(problem_to_message(problem), with_defaults=False), indent=2) + "\n"


def _validated(message: problem_pb2.Problem, found: Iterable[Violation], default_start: datetime | None) -> Problem:
    problem, violations = from_message(message, Problem), list(found)
    # A value that could not be read is missing from the message; saying so too would only confuse.
    unreadable = {violation.field for violation in violations}
    checked = replace(problem, start_time=problem.start_time or default_start)
    violations += [violation for violation in problem_violations(checked) if violation.field not in unreadable]
    refuse(violations)
    return problem
