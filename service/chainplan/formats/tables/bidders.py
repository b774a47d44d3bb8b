"""Tells the bidders of a matrix from its other columns, by what those hold."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import KEEP_AS_NOTE
from chainplan.formats.tables.schema import STATISTICS, is_total, split_heading
from chainplan.formats.tables.sheets import Cell, Quantity, Value

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "least": min,
    "most": max,
    "mean": lambda bids: sum(bids) / len(bids),
    "sum": sum,
}
_IF_NO_BIDDER = "if it is no enterprise, put # before its name"


class MatrixColumn(NamedTuple):
    heading: Cell
    values: dict[int, Value]
    """By row."""


def is_derived(heading: Cell) -> bool:
    return is_total(heading.value, alone=True) or split_heading(str(heading.value))[0] in STATISTICS.folded


def descriptive_columns(*matrices: Mapping[str, MatrixColumn], faults: Faults) -> set[str]:
    """A column such as Weight, which reads the same among the durations and the costs, is no bidder."""
    durations, costs = matrices
    found = set()
    for name, (heading, by_row) in durations.items():
        values = list(by_row.values())
        if name in costs and list(costs[name].values.values()) == values and not all(map(is_zero, values)):
            same = f"{heading.value!r:.60} holds the same among the durations and the costs"
            if (len(set(values)) == 1 and isinstance(values[0], float)) or len(durations) == 1:
                faults.mention(heading.place, f"{same}; {_IF_NO_BIDDER}")
            else:
                faults.unread(heading.place, f"{same}, so it is taken for no enterprise; {KEEP_AS_NOTE}")
                found.add(name)
    return found


def mention_derived_column(columns: Mapping[str, MatrixColumn], faults: Faults) -> None:
    """A last column that in every row is the least, the most, the mean or the sum of the other bids."""
    bidders = [column for column in columns.values() if not is_derived(column.heading)]
    if len(bidders) < 3:
        return
    *others, (heading, values) = bidders
    rows = [
        (_number(value), [bid for other in others if (bid := _number(other.values.get(row)))])
        for row, value in values.items()
    ]
    for name, statistic in _STATISTICS.items():
        if rows and all(bids and math.isclose(own, statistic(bids), rel_tol=1e-3) for own, bids in rows):
            if any(len(set(bids)) > 1 for _, bids in rows):
                faults.mention(heading.place, f"{heading.value!r:.60} holds the {name} of the others; {_IF_NO_BIDDER}")
            return


def is_zero(value: Value | None) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"\D*0[0.,]*\D*", value) is not None
    return not (value.number if isinstance(value, Quantity) else value)


def _number(value: Value | None) -> float:
    """0 unless the cell holds a plain number."""
    if isinstance(value, str):
        return float(value) if re.fullmatch(r"[0-9]{1,15}(?:\.[0-9]+)?", value) else 0
    return value.number if isinstance(value, Quantity) else value if isinstance(value, float) else 0
