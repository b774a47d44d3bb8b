"""The cost of an offer that is quoted by the piece."""

import math
import re
from typing import Any

from chainplan.formats.spelling import BadValueError
from chainplan.formats.spelling.numbers import product
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.headings import column_flag
from chainplan.formats.tables.layout import Row
from chainplan.formats.tables.schema import PER_PIECE, Kind
from chainplan.formats.tables.sheets import shown_unit
from chainplan.formats.tables.values import ValueReader, is_blank

# A unit price that is rounded to cents does not multiply out exactly.
_ROUNDING = 0.01


def cost_by_the_piece(row: Row, cost: float | None, values: ValueReader, faults: Faults) -> dict[str, float]:
    """The fields that unit price and quantity give. A cost that is stated too holds, and is checked against them."""
    if is_blank(row.value("unit_price")):
        if "cost" not in row.cells and "unit_price" in row.cells:
            faults.add(row.place("unit_price"), "needs a value; write 0 if that is meant")
        elif "unit_price" not in row.cells and row.value("quantity") not in (None, 1, "1"):
            _mention_quantity(row, faults)
        return {}
    has_cost, key = not is_blank(row.value("cost")), "unit_price"
    try:
        price, overrun = values.read_quote(row.cells[key], Kind.COST)
        pieces: dict[str, Any] = {}
        for key in ("quantity", "price_unit"):
            pieces[key] = values.read(row.cells[key], Kind.QUANTITY) if key in row.cells else None
            if pieces[key] is not None and pieces[key] <= 0:
                raise BadValueError("must be more than 0")
    except BadValueError as error:
        if not has_cost:
            faults.add(row.place(key), str(error))
        return {}
    stated = PER_PIECE.search(f"{shown_unit(row.value('unit_price'))} {row.cells['unit_price'].unit}")
    per = pieces["price_unit"] or (stated and int(re.sub("[.,]", "", stated["count"] or "0"))) or 1
    total = product(price, pieces["quantity"] or 1, 1 / per)
    if has_cost:
        if cost is not None and pieces["quantity"] and not math.isclose(cost, total, rel_tol=_ROUNDING):
            faults.mention(row.place("cost"), f"is taken as {cost:.10g}, but unit price times quantity is {total:.10g}")
        return {}
    if pieces["quantity"] is None and "quantity" in row.cells:
        faults.add(row.place("quantity"), "needs a value, for the unit price")
    elif pieces["quantity"] is None and faults.is_new(row.sheet, "no quantity"):
        faults.mention(row.place("unit_price"), "has no Quantity beside it, so each offer is taken to be for one piece")
    return {"cost": total} | ({"cost_uncertainty": overrun} if overrun else {})


def _mention_quantity(row: Row, faults: Faults) -> None:
    cost = row.cells.get("cost")
    if cost and cost.sheet.use and faults.is_new(row.sheet, "quantity"):
        advice = (
            f"; if it is for one piece, give {column_flag(cost.heading, 'Unit price')}"
            if cost.sheet.use.choices
            else ""
        )
        faults.mention(row.place("quantity"), f"is not used, as the cost is taken to be for the whole quantity{advice}")
