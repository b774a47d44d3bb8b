"""Problems as protobuf messages and as JSON."""

import json
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from chainplan.formats.json_text import dump_json, to_document
from chainplan.formats.messages import from_message, to_message, unknown_field_violations
from chainplan.model.errors import Violation, refuse
from chainplan.model.problem import Problem
from chainplan.model.validation import problem_violations
from chainplan.model.validation.sizes import size_violations
from chainplan.v1 import problem_pb2


def problem_from_message(
    message: problem_pb2.Problem, default_start: datetime | None = None, found: Iterable[Violation] = ()
) -> Problem:
    """A valid problem, or InvalidInputError with every fault, among them those `found` in reading the message.

    A problem that is to become a chain may have calendars and no start time. `default_start` stands in while it is
    checked, and is not put into the result.
    """
    refuse(size_violations(message))
    problem, violations = from_message(message, Problem), [*found, *unknown_field_violations(message)]
    # A value that could not be read is missing from the message; saying so too would only confuse.
    unreadable = {violation.field for violation in violations}
    checked = replace(problem, start_time=problem.start_time or default_start)
    refuse(violations + [violation for violation in problem_violations(checked) if violation.field not in unreadable])
    return problem


def problem_to_message(problem: Problem) -> problem_pb2.Problem:
    return to_message(problem, problem_pb2.Problem)


def problem_to_json(problem: Problem, *, compact: bool = False) -> str:
    """Indented unless `compact`, and without the zeros that would clutter a file that people edit."""
    document = to_document(problem_to_message(problem), with_defaults=False)
    return (
        json.dumps(document, ensure_ascii=False, separators=(",", ":")) if compact else dump_json(document, indent=2)
    ) + "\n"
