"""Lays a problem out as tables from which the same problem is read back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import reduce
from typing import Any

from chainplan.formats.spelling import BadValueError
from chainplan.formats.spelling.dates import parse_moment
from chainplan.formats.spelling.lists import always_quote, join_list, quote
from chainplan.formats.spelling.numbers import number_text
from chainplan.formats.spelling.times import TimeBase, display_zone
from chainplan.formats.spelling.working_time import days_text, shifts_text
from chainplan.formats.tables import Language, schema
from chainplan.formats.tables.offer_rows import looks_like_extra
from chainplan.formats.tables.schema import Column, Kind, Table
from chainplan.formats.tables.sheets import FIRST_YEAR, PERCENT, TEXT_FORMAT, Output, Page, Quantity
from chainplan.formats.tables.values import looks_like_day_and_month, looks_like_serial
from chainplan.model.problem import Booking, CapacityWindow, Enterprise, Problem
from chainplan.model.timeline import timeline_of

_FORMATS = dict.fromkeys(
    (Kind.TEXT, Kind.TASK, Kind.TASKS, Kind.ENTERPRISE, Kind.DAYS, Kind.SHIFTS, Kind.DATES), TEXT_FORMAT
) | {Kind.FACTOR: "0.0%"}
_OMITTED_WHEN_ZERO = ("release", "now", "closed_since", "default_route.closed_since", "frozen_for", "sunk_cost")
_PARTS_SHOWN_IF_USED = ("actual.inferred", "committed.")
_REMAINING = schema.TASKS.by_key["actual.remaining"]
_CHINESE_UNITS = {"minute": "分钟", "hour": "小时", "day": "天", "week": "周"}
_YEARS_AS_DATES = range(FIRST_YEAR + 1, 9999)


def problem_pages(problem: Problem, language: Language, notes: Mapping[str, str] | None = None) -> list[Page]:
    """`notes` explain settings, by key."""
    writer = _Writer(problem, language)
    offers = [(offer, {"task": task.id}) for task in problem.tasks for offer in task.offers]
    pages = [
        writer.settings(notes or {}),
        writer.page(schema.ENTERPRISES, [(enterprise, {}) for enterprise in problem.enterprises]),
        writer.page(schema.TASKS, [(task, {}) for task in problem.tasks]),
        writer.page(schema.OFFERS, offers),
        writer.page(schema.ROUTES, [(route, {}) for route in problem.routes]),
    ]
    for table, owner_table, field, *_ in schema.NESTED:
        owners, key = problem.tasks if owner_table is schema.TASKS else problem.enterprises, table.columns[0].key
        pages.append(
            writer.page(table, [(item, {key: owner.id}) for owner in owners for item in getattr(owner, field)])
        )
    return pages


class _Writer:
    def __init__(self, problem: Problem, language: Language) -> None:
        self._problem, self._language = problem, language
        self._timeline = timeline_of(problem)
        self._zone = display_zone(problem.enterprises)
        self._time_base = TimeBase(problem.time_unit, self._timeline.origin if self._timeline else None, self._zone)
        self._task_ids = {task.id for task in problem.tasks}

    def settings(self, notes: Mapping[str, str]) -> Page:
        has_calendar = any(enterprise.calendar for enterprise in self._problem.enterprises)
        conventions = {
            "time_zone": str(self._zone) if self._timeline or has_calendar else None,
            **dict.fromkeys(("date_order", "decimal_mark", "exchange_rates", "days_per_month")),
        }
        rows = [
            (column.title(self._language), self._cell(self._problem, conventions, column), notes.get(column.key))
            for column in schema.SETTINGS.columns
        ]
        headings = [name.title(self._language) for name in (schema.SETTING, schema.VALUE, schema.NOTES)]
        return Page(schema.SETTINGS.title(self._language), headings, rows, left_aligned=True)

    def page(self, table: Table, items: Sequence[tuple[object, Mapping[str, str]]]) -> Page:
        """Each item comes with the fields that it has from its owner."""
        columns = list(self._columns(table, items))
        return Page(
            table.title(self._language),
            list(map(self._heading, columns)),
            [[self._cell(item, given, column) for column in columns] for item, given in items],
            {index: _FORMATS[column.kind] for index, column in enumerate(columns) if column.kind in _FORMATS},
            [index for index, column in enumerate(columns) if column.kind in schema.TIMES],
        )

    def _heading(self, column: Column) -> str:
        title, unit = column.title(self._language), self._problem.time_unit
        if column.kind is not Kind.DURATION:
            return title
        return f"{title}（{_CHINESE_UNITS[unit]}）" if self._language is Language.ZH else f"{title} ({unit}s)"

    def _columns(self, table: Table, items: Sequence[tuple[object, Mapping[str, str]]]) -> Iterator[Column]:
        """All but those that only a live chain fills."""
        for column in table.columns:
            is_rare = column.key.startswith(_PARTS_SHOWN_IF_USED)
            if not is_rare or any(self._cell(item, given, column) is not None for item, given in items):
                yield column

    def _cell(self, item: object, given: Mapping[str, str | None], column: Column) -> Output:
        key = column.key
        value = (
            given[key]
            if key in given
            else reduce(lambda owner, name: owner and getattr(owner, name), key.split("."), item)
        )
        if value is False:
            return value if column.kind is Kind.CHOICE else None
        if value is None or value in ("", ()) or (value == 0 and key in _OMITTED_WHEN_ZERO):
            return None
        if key == "actual.as_of" and value == 0 and self._cell(item, given, _REMAINING) is None:
            return None
        if isinstance(item, CapacityWindow | Booking) and key == "end" and item.start == item.end:
            return self._time_as_number(item.start)  # an empty period between dates would be taken for a mistake
        if key == "id" and isinstance(item, Enterprise) and looks_like_extra(item.id):
            return always_quote(item.id)
        return self._output(value, column.kind)

    def _output(self, value: Any, kind: Kind) -> Output:
        match kind:
            case Kind.TASKS:
                return self._task_list(value)
            case Kind.FACTOR:
                return Quantity(value, PERCENT)
            case Kind.TIME | Kind.EARLIEST | Kind.ANY_TIME:
                return self._time(value)
            case Kind.MOMENT:
                return self._local(value) or value.astimezone(UTC).isoformat()
            case Kind.DAYS:
                return days_text(value)
            case Kind.SHIFTS:
                return shifts_text(value)
            case Kind.DATES:
                return ", ".join(date.fromisoformat(text).isoformat() for text in value)
        result: Output = quote(value) if isinstance(value, str) else value
        return result

    def _task_list(self, ids: tuple[str, ...]) -> str:
        text = join_list(ids)
        is_another_id = text in self._task_ids and (text,) != ids
        return ", ".join(map(always_quote, ids)) if is_another_id else text

    def _time(self, number: float) -> Output:
        """A date where one stands for exactly this number."""
        if self._timeline is not None:
            moment = self._timeline.to_timestamp(number)
            if self._timeline.to_number(moment) == number and (local := self._local(moment)):
                return local
        return self._time_as_number(number)

    def _time_as_number(self, number: float) -> Output:
        """With its unit, where the bare number would be taken for a date."""
        text = number_text(number)
        with suppress(BadValueError):
            if (
                not (looks_like_serial(number, self._time_base) or looks_like_day_and_month(text))
                and parse_moment(text) is None
            ):
                return number
        return f"{text} {self._time_base.unit}s"

    def _local(self, moment: datetime) -> date | None:
        """The wall-clock time, if a cell shows all of it and it can mean only this moment."""
        if moment.year not in _YEARS_AS_DATES:
            return None
        local = moment.astimezone(self._zone).replace(tzinfo=None, second=0, microsecond=0)
        with suppress(BadValueError):
            if self._time_base.in_utc(local) == moment:
                return local.date() if local.time() == time() else local
        return None
