"""Files of CloudEvents: one, a JSON list, or one on each line."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from chainplan.cli.inputs import faults_in, read_bytes
from chainplan.formats.cloudevents import event_from_document
from chainplan.formats.events import event_to_message
from chainplan.formats.json_text import load_json
from chainplan.formats.text import decode_text
from chainplan.model.errors import InvalidInputError, Violation, invalid, refuse
from chainplan.v1.events_pb2 import Event


def read_events(path: Path, *, hypothetical: bool = False) -> list[Event]:
    """Every event of the file, or InvalidInputError with the faults of them all."""
    events: list[Event] = []
    violations: list[Violation] = []
    with faults_in(path):
        documents = _documents(decode_text(read_bytes(path)))
        for number, document in enumerate(documents, 1):
            try:
                events.append(event_to_message(event_from_document(document, hypothetical=hypothetical)))
            except InvalidInputError as error:
                place = f"event {number}" if len(documents) > 1 else ""
                violations += [Violation(place, str(violation)) for violation in error.violations]
        refuse(violations)
        if not events:
            raise invalid("", "holds no event")
    return events


def _documents(text: str) -> list[Any]:
    # Not splitlines(), which also breaks at characters that JSON allows inside a string.
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    if len(lines) > 1 and _is_json(next(iter(lines.values()))):
        return [_load_line(number, line) for number, line in lines.items()]
    document = load_json(text)
    return document if isinstance(document, list) else [document]


def _is_json(text: str) -> bool:
    with suppress(InvalidInputError):
        load_json(text)
        return True
    return False


def _load_line(number: int, line: str) -> Any:
    try:
        return load_json(line)
    except InvalidInputError as error:
        raise invalid(f"line {number}", error.violations[0].description) from None
