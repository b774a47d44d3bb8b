"""Reads requests into the model, with all their faults in one reply, each under its path in the request."""

import contextlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple, Self

from google.protobuf.message import Message

from chainplan.api.deadlines import seconds_to_search
from chainplan.api.limits import CallLimits
from chainplan.formats.events import event_from_message
from chainplan.formats.messages import from_message, unknown_field_violations
from chainplan.formats.problems import problem_from_message
from chainplan.model.chain import ChainSettings
from chainplan.model.errors import InvalidInputError, Violation, invalid, refuse
from chainplan.model.events import Event
from chainplan.model.limits import MAX_ID_LENGTH, MAX_WHAT_IF_EVENTS
from chainplan.model.options import SolveOptions
from chainplan.model.paths import field_path
from chainplan.model.problem import Problem
from chainplan.model.validation import option_violations
from chainplan.model.validation.events import chain_id_violations, pool_id_violations
from chainplan.model.validation.sizes import size_violations
from chainplan.v1 import chain_pb2, events_pb2, plan_pb2, problem_pb2

DEFAULT_CLIENT_BYTES = 4 * 2**20
_ENVELOPE_BYTES = 32


class View(NamedTuple):
    summary_only: bool
    max_bytes: int


class RequestReader:
    """Leaving the `with` block raises what was found. Until then, a part that cannot be read is an empty default."""

    def __init__(self, request: Message, limits: CallLimits) -> None:
        self._limits = limits
        self._violations: list[Violation] = []
        # The search for unknown fields copies the request, so an oversized problem is refused first.
        with self.under("problem"):
            refuse(size_violations(problem) if (problem := getattr(request, "problem", None)) else ())
        refuse(self._violations)
        self._violations += common_violations(request)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *failure: object) -> None:
        if kind is None:
            # The problem's own check finds its unknown fields a second time.
            refuse(dict.fromkeys(self._violations))

    @contextlib.contextmanager
    def under(self, path: str) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            self._violations += [
                Violation(field_path(path, item.field) if item.field else path, item.description)
                for item in error.violations
            ]

    def problem(self, message: problem_pb2.Problem, default_start: datetime | None = None) -> Problem:
        with self.under("problem"):
            return problem_from_message(message, default_start)
        return Problem()

    def options(self, message: plan_pb2.SolveOptions, parent: str = "") -> SolveOptions:
        options = SolveOptions()
        with self.under(field_path(parent, "options")):
            options = from_message(message, SolveOptions)
        with self.under(parent):
            faults = option_violations(options)
            if not any(fault.field == "options.timeLimit" for fault in faults):
                faults += self._time_limit_violations("options.timeLimit", options.time_limit)
            refuse(faults)
        return options

    def settings(self, message: chain_pb2.ChainSettings) -> ChainSettings:
        options = self.options(message.options, "settings")
        with self.under("settings"):
            refuse(pool_id_violations("pool", message.pool) if message.pool else ())
            return from_message(message, ChainSettings, options=options)
        return ChainSettings()

    def search_seconds(self, request: Any, remaining: float | None) -> float | None:
        """The request's `time_limit`, shortened to fit the time that remains for the call."""
        seconds: float | None = request.time_limit if request.HasField("time_limit") else None
        self._violations += self._time_limit_violations("timeLimit", seconds)
        return None if seconds is None else min(seconds, seconds_to_search(remaining))

    def hypothetical_events(self, messages: Sequence[events_pb2.Event]) -> list[Event]:
        if len(messages) > MAX_WHAT_IF_EVENTS:
            raise invalid("events", f"{len(messages):,} are more than the limit of {MAX_WHAT_IF_EVENTS:,}")
        events = []
        for index, message in enumerate(messages):
            with self.under(f"events[{index}]"):
                events.append(event_from_message(message, hypothetical=True))
        return events

    def view(self, message: plan_pb2.PlanView) -> View:
        asked = message.max_response_bytes if message.HasField("max_response_bytes") else DEFAULT_CLIENT_BYTES
        if asked < 0:
            self._violations.append(Violation("view.maxResponseBytes", f"must not be negative, but is {asked}"))
        return View(message.summary_only, min(asked, self._limits.max_message_bytes) - _ENVELOPE_BYTES)

    def _time_limit_violations(self, field: str, seconds: float | None) -> list[Violation]:
        limit = self._limits.max_time_limit
        if seconds is None or 0 <= seconds <= limit:
            return []
        return [Violation(field, f"must be from 0 to this service's {limit:g} (--max-time-limit), but is {seconds:g}")]


def common_violations(request: Message) -> list[Violation]:
    """Unknown fields, and faults of the fields that many requests have."""
    violations = unknown_field_violations(request)
    chain_id: str | None = getattr(request, "chain_id", None)
    # In ListEvents the id is a filter, and may be left out.
    if chain_id or (chain_id is not None and request.DESCRIPTOR.name != "ListEventsRequest"):
        violations += chain_id_violations("chainId", chain_id)
    if (pool_id := getattr(request, "pool_id", None)) is not None:
        violations += pool_id_violations("poolId", pool_id)
    if len(getattr(request, "request_id", "")) > MAX_ID_LENGTH:
        violations.append(Violation("requestId", f"is longer than {MAX_ID_LENGTH} characters"))
    for name, path in (("revision", "revision"), ("after_revision", "afterRevision"), ("page_size", "pageSize")):
        if (number := getattr(request, name, 0)) < 0:
            violations.append(Violation(path, f"must not be negative, but is {number}"))
    return violations
