"""Schedules as project tools export them: summary rows, and links such as "3FS+2 days"."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from chainplan.formats.spelling import fold, plain
from chainplan.formats.spelling.lists import always_quote, split_list
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.ids import Ids, loose, loose_text, text_or_nothing
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.schema import LAGS
from chainplan.formats.tables.sheets import Cell
from chainplan.formats.tables.values import FLAGS, is_blank
from chainplan.model import limits

_LINK = re.compile(r"(.+?):? ?(FS|SS|FF|SF|EA|AA|EE|AE)? ?(?:([+-]) ?([0-9][0-9.,]* ?[^0-9+-]*))?", re.IGNORECASE)
_COMMA_IN_LAG = re.compile(r"([+-] ?[0-9]+),(?=[0-9]+ ?[^\W\d](?![AESF]\b))")
_KINDS = {"SS": "start-to-start", "FF": "finish-to-finish", "SF": "start-to-finish"}
_KINDS |= {"AA": _KINDS["SS"], "EE": _KINDS["FF"], "AE": _KINDS["SF"]}
_OUTLINE_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)*")
_LONGEST_LINK = 600


@dataclass
class Outline:
    """The rows that are no tasks, and what stands in for them in links."""

    parts: dict[str, list[str]] = field(default_factory=dict)
    """By the loose id of a row that was left out: the links that replace one to it."""
    inherited: dict[str, list[Cell]] = field(default_factory=lambda: defaultdict(list))
    """By a task's loose id: the predecessors of the summaries above it."""

    def tasks_among(self, rows: list[Row], key: str, faults: Faults) -> list[Row]:
        """Leaves out summaries, inactive rows, and milestones that nobody works on."""
        kept: list[Row] = []
        above: list[tuple[Row, int]] = []
        levels = [*_levels(rows, key), 0]
        for index, row in enumerate(rows):
            name, level = text_or_nothing(row.value(key)), levels[index]
            while above and above[-1][1] >= level:
                above.pop()
            links = [it.cells["predecessors"] for it, _ in above if it.is_filled("predecessors")]
            if row.is_filled("active") and FLAGS.get(fold(text_or_nothing(row.value("active")))) is False:
                self.parts.setdefault(loose(name), [])
                faults.mention(row.place(), "is not active, so it is not read")
            elif 0 < level < levels[index + 1]:
                self.parts[loose(name)] = []
                above.append((row, level))
                faults.mention(row.place(), "sums up the rows below it, so it is no task")
            elif _is_milestone(row):
                self.parts[loose(name)] = [
                    item for cell in (*links, row.cells.get("predecessors")) for item in _items(cell)
                ]
                faults.mention(row.place(), "is a milestone with no enterprise, so only its links are kept")
            else:
                kept.append(row)
                if row.is_filled("outline_level"):
                    _mention_working_days(row, faults)
                if links:
                    self.inherited[loose(name)] += links
                for summary, _ in above:
                    self.parts[loose_text(summary.value(key))].append(name)
        return kept

    def split_links(self, tasks: list[Row], ids: Ids, faults: Faults) -> list[Row]:
        """Leaves plain ids under Predecessors, and returns the lags as rows of their own table."""
        lags: dict[tuple[int, str], Row] = {}
        count = 0
        for row in tasks:
            inherited = self.inherited.get(loose_text(row.value("id")), []) if self.inherited else []
            own = row.cells.get("predecessors")
            if not inherited and not any(self._needs_splitting(item, ids) for item in _items(own)):
                continue
            if not inherited and ids.has(row.value("predecessors")):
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
        return not ids.has(always_quote(item)) and self._parse(item, ids) is not None

    def _parse(self, item: str, ids: Ids) -> tuple[str, str, str] | None:
        """The predecessor, the kind of link and the lag. None unless the predecessor is known."""
        if ids.has(always_quote(item)) or loose(item) in self.parts:
            return item, "", ""
        text = plain(item[:_LONGEST_LINK])
        # An id may itself end in what looks like a lag, as OP-10 does.
        for end in range(len(text) - 1, 0, -1):
            if (match := _LINK.fullmatch("x" + text[end:])) and match[1] == "x":
                name = text[:end].strip()
                is_link = match[2] or match[3] == "+" or (match[4] or "0")[-1].isalpha()
                if is_link and (ids.has(always_quote(name)) or loose(name) in self.parts):
                    return name, (match[2] or "").upper(), (match[3] or "") + (match[4] or "")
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
            if ids.has(always_quote(name)) or loose(name) not in self.parts:
                yield name, lag or outer_lag
            elif loose(name) not in seen:
                seen.add(loose(name))
                waiting += [(part, lag or outer_lag) for part in reversed(self.parts[loose(name)])]


def _mention_working_days(row: Row, faults: Faults) -> None:
    cell = row.cells.get("duration")
    if cell and not cell.unit and faults.is_new(row.sheet, "project days"):
        heading = cell.sheet.lines[cell.sheet.use.header].get(cell.column) if cell.sheet.use else ""
        faults.mention(
            row.place("duration"),
            "days could be calendar days, as they are taken where an enterprise has no working days, or a project "
            f'tool\'s working days; for those, give --unit "{heading}=working days"',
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
        levels = (text_or_nothing(row.value("outline_level")) for row in rows)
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
