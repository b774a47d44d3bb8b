"""A problem from a JSON file that a person wrote: dates may stand for times, as they may in a table."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import Any

from chainplan.formats.json_reader import parse_leniently
from chainplan.formats.json_text import load_json
from chainplan.formats.problems import problem_from_message
from chainplan.formats.spelling import BadValueError, fold
from chainplan.formats.spelling.dates import parse_moment
from chainplan.formats.spelling.times import TimeBase, implied_zone, time_unit
from chainplan.model.problem import Problem
from chainplan.v1 import problem_pb2


def problem_from_json(text: bytes | str, *, default_start: datetime | None = None) -> Problem:
    """A valid problem, or InvalidInputError with every fault. What `chain get --json` printed will do too."""
    document = load_json(text)
    if isinstance(document, dict) and {"revision", "problem"} <= document.keys():
        document = document["problem"]
    message, violations = parse_leniently(document, problem_pb2.Problem, time_base=_time_base(document))
    message.time_unit = time_unit(message.time_unit) or message.time_unit
    return problem_from_message(message, default_start, violations)


def _time_base(document: Any) -> TimeBase:
    """Faults in the fields that it is made of are reported when the whole document is read."""
    time_base = TimeBase(time_unit(_text(document, "timeunit")) or "day")
    with suppress(BadValueError):
        start = parse_moment(_text(document, "starttime"))
        time_base = replace(time_base, zone=_zone(document, start))
        return replace(time_base, start=start and time_base.in_utc(start))
    return time_base


def _zone(document: Any, start: datetime | None) -> tzinfo | None:
    enterprises = _field(document, "enterprises")
    listed = enterprises if isinstance(enterprises, list) else []
    with suppress(BadValueError):
        return implied_zone([_text(_field(enterprise, "calendar"), "timezone") for enterprise in listed], start)
    return UTC


def _field(document: Any, name: str) -> Any:
    items = document.items() if isinstance(document, dict) else ()
    return next((value for key, value in items if fold(key) == name), None)


def _text(document: Any, name: str) -> str:
    value = _field(document, name)
    return value if isinstance(value, str) else ""
