"""Schedules as project tools export them: summary rows, and links such as "3FS+2 days"."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from chainplan.formats.spelling import fold, plain
from chainplan.formats.spelling.lists import always_quote, split_list
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids, text_or_nothing
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.schema import LAGS
from chainplan.formats.tables.sheets import Cell
from chainplan.formats.tables.values import FLAGS, is_blank
from chainplan.model import limits

_LINK_TAIL = re.compile(
    r":? ?\(?(?P<kind>FS|SS|FF|SF|EA|AA|EE|AE)? ?"
    r"(?:(?P<sign>[+-]|(?(kind)|(?!))) ?(?P<lag>[0-9][0-9.,]* ?[^0-9()+-]*))?\)?",
    re.IGNORECASE,
)
_COMMA_IN_LAG = re.compile(r"([+-] ?[0-9]+),(?=[0-9]+ ?[^\W\d](?![AESF]\b))")
_KINDS = {"SS": "start-to-start", "FF": "finish-to-finish", "SF": "start-to-finish"}
_KINDS |= {"AA": _KINDS["SS"], "EE": _KINDS["FF"], "AE": _KINDS["SF"]}
_OUTLINE_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)*")
_LONGEST_LINK = 600


@dataclass
class Outline:
    """The rows that are no tasks, and what stands in for them in links."""

    parts: dict[str, list[str]] = field(default_factory=dict)
    """By the id of a row that was left out: the links that replace one to it."""
    left_out: Ids = field(default_factory=Ids)
    inherited: dict[str, list[Cell]] = field(default_factory=lambda: defaultdict(list))
    """By a task's id: the predecessors of the summaries above it."""

    def tasks_among(self, rows: list[Row], key: str, faults: Faults) -> list[Row]:
        """Leaves out summaries, inactive rows, and milestones that nobody works on."""
        kept: list[Row] = []
        above: list[tuple[Row, int]] = []
        levels = [*_levels(rows, key), 0]
        for index, row in enumerate(rows):
            name, level = row.text(key), levels[index]
            while above and above[-1][1] >= level:
                above.pop()
            links = [it.cells["predecessors"] for it, _ in above if it.is_filled("predecessors")]
            if row.is_filled("active") and FLAGS.get(fold(row.text("active"))) is False:
                self.parts.setdefault(name, [])
                faults.mention(row.place(), "is not active, so it is not read")
            elif 0 < level < levels[index + 1]:
                self.parts[name] = []
                above.append((row, level))
                faults.mention(row.place(), "sums up the rows below it, so it is no task")
            elif _is_milestone(row):
                self.parts[name] = [item for cell in (*links, row.cells.get("predecessors")) for item in _items(cell)]
                faults.mention(row.place(), "is a milestone with no enterprise, so only its links are kept")
            else:
                kept.append(row)
                if row.is_filled("outline_level"):
                    _mention_working_days(row, faults)
                if links:
                    self.inherited[name] += links
                for summary, _ in above:
                    self.parts[summary.text(key)].append(name)
        for name in self.parts.keys() - {row.text(key) for row in kept}:
            self.left_out.add(name)
        return kept

    def split_links(self, tasks: list[Row], ids: Ids, faults: Faults) -> list[Row]:
        """Leaves plain ids under Predecessors, and returns the lags as rows of their own table."""
        lags: dict[tuple[int, str], Row] = {}
        count = 0
        _mention_row_numbers(tasks, faults)
        for row in tasks:
            inherited = self.inherited.get(row.text("id"), []) if self.inherited else []
            own = row.cells.get("predecessors")
            if not inherited and not any(self._needs_splitting(item, ids) for item in _items(own)):
                continue
            whole = row.text("predecessors")
            if not inherited and ids.has(row.value("predecessors")) and not self._left_out(whole, ids):
                continue
            cells = [*inherited, *([own] if own else [])]
            names = []
            for cell in cells:
                for name, lag in self._links(_items(cell), cell, ids, faults):
                    names.append(always_quote(ids.lookup(always_quote(name)) or name))
                    if lag:
                        link = {"predecessor": cell._replace(value=names[-1]), "duration": cell._replace(value=lag)}
                        lags[id(row), names[-1]] = Row(LAGS, cell.sheet, cell.row, {"task": row.cells["id"], **link})
            row.cells["predecessors"] = cells[-1]._replace(value=", ".join(dict.fromkeys(names)) or None)
            if (count := count + len(names)) > limits.MAX_ARCS:
                faults.add(row.place("predecessors"), f"makes more than the limit of {limits.MAX_ARCS:,} links")
                faults.raise_any()
        return list(lags.values())

    def _needs_splitting(self, item: str, ids: Ids) -> bool:
        return bool(self._left_out(item, ids)) or (not ids.has(always_quote(item)) and bool(self._parse(item, ids)))

    def _left_out(self, name: str, ids: Ids) -> str:
        """The row that a link names, if that is no task. An exact spelling comes first, as 1.10 may not be 1.1."""
        found = self.left_out.lookup(always_quote(name)) if self.parts else ""
        return found if found == name or not ids.has(always_quote(name)) else ""

    def _parse(self, item: str, ids: Ids) -> tuple[str, str, str] | None:
        """The predecessor, the kind of link and the lag. None unless the predecessor is known."""
        if ids.has(always_quote(item)) or self._left_out(item, ids):
            return item, "", ""
        text = plain(item[:_LONGEST_LINK])
        # An id may itself end in what looks like a lag, as OP-10 does.
        for end in range(len(text) - 1, 0, -1):
            if match := _LINK_TAIL.fullmatch(text, end):
                name, (kind, sign, lag) = text[:end].strip(), match.groups("")
                is_link = kind or sign == "+" or lag[-1:].isalpha()
                if is_link and (ids.has(always_quote(name)) or self._left_out(name, ids)):
                    return name, kind.upper(), sign + lag
        return None

    def _links(self, items: list[str], cell: Cell, ids: Ids, faults: Faults) -> Iterator[tuple[str, str]]:
        waiting = [(item, "") for item in reversed(items)]
        seen: set[str] = set()
        while waiting:
            item, outer_lag = waiting.pop()
            name, kind, lag = self._parse(item, ids) or (item, "", "")
            if kind in _KINDS:
                lag = "" if lag.startswith("-") else lag
                faults.unread(
                    f"{cell.place} (Predecessors)",
                    f"{item!r} is a {_KINDS[kind]} link, which the model lacks, so the task waits for the end of "
                    f"{name!r}; for an overlap write a negative lag, as in {name}FS-2 days",
                )
            if lag and outer_lag:
                faults.add(cell.place, f"has a lag after a milestone that has one too, in {item!r}; write their sum")
            if not kind and lag.startswith("+") and ids.has(lag[1:]):
                advice = f"write '{name}, {lag[1:]}' or '{name}FS{lag} days'"
                faults.add(f"{cell.place} (Predecessors)", f"{item!r} could be two tasks, or one with a lag; {advice}")
            if lag.endswith("%"):
                cause = "has a lag in percent, but the predecessor's duration depends on its offer; write it in days"
                faults.add(f"{cell.place} (Predecessors)", f"{item!r} {cause}")
                lag = ""
            if not (left_out := self._left_out(name, ids)):
                yield name, lag or outer_lag
            elif left_out not in seen:
                seen.add(left_out)
                waiting += [(part, lag or outer_lag) for part in reversed(self.parts[left_out])]


def _mention_row_numbers(tasks: list[Row], faults: Faults) -> None:
    """Some tools link by row number and export no such column. Where counting began cannot be told."""
    if any(row.text("id")[:1].isdigit() for row in tasks):
        return
    linked = [row for row in tasks if _items(row.cells.get("predecessors"))]
    if linked and all(item[:1].isdigit() for row in linked for item in _items(row.cells["predecessors"])):
        advice = "if they count rows, add a column ID that holds those numbers"
        faults.mention(linked[0].place("predecessors"), f"links are numbers, but no task has one; {advice}")


def _mention_working_days(row: Row, faults: Faults) -> None:
    cell = row.cells.get("duration")
    if cell and not cell.unit and faults.is_new(row.sheet, "project days"):
        faults.mention(
            row.place("duration"),
            "days could be calendar days, as they are taken where an enterprise has no working days, or a project "
            f'tool\'s working days; for those, give --unit "{cell.heading}=working days"',
        )


def _items(cell: Cell | None) -> list[str]:
    if cell is None or is_blank(cell.value):
        return []
    if isinstance(cell.value, str):
        return split_list(_COMMA_IN_LAG.sub(r"\1.", cell.value))
    return [text_or_nothing(cell.value)]


def _levels(rows: list[Row], key: str) -> list[int]:
    """0 where the list has no outline. Numbers such as 1 and 1.2 make one, if nobody is to work on the shorter."""
    if any("outline_level" in row.cells for row in rows):
        levels = (row.text("outline_level") for row in rows)
        return [int(level) + 1 if level.isdecimal() and len(level) < 4 else 0 for level in levels]
    if key != "task" or all(row.is_filled("enterprise") for row in rows):
        return [0] * len(rows)
    codes = [text_or_nothing(row.value("number") or row.value(key)) for row in rows]
    parents = [row for row, code, below in zip(rows, codes, codes[1:], strict=False) if below.startswith(f"{code}.")]
    is_outline = (
        parents
        and all(map(_OUTLINE_NUMBER.fullmatch, codes))
        and not any(row.is_filled("enterprise") for row in parents)
    )
    return [code.count(".") + 1 if is_outline else 0 for code in codes]


def _is_milestone(row: Row) -> bool:
    if (
        "enterprise" not in row.cells
        or row.is_filled("enterprise")
        or not row.is_filled("duration")
        or row.is_filled("due")
    ):
        return False
    return not re.search("[1-9]", "".join(str(row.value(key)) for key in ("duration", "cost", "unit_price")))
