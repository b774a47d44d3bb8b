"""Works out the currency of every amount, and converts it at the user's rates."""

from collections.abc import Iterable, Mapping

from chainplan.formats.spelling import BadValueError
from chainplan.formats.spelling.money import Money, money_in, money_of
from chainplan.formats.spelling.numbers import product
from chainplan.formats.tables.evidence import ColumnEvidence
from chainplan.formats.tables.faults import Faults
from chainplan.formats.tables.sheets import Cell
from chainplan.model.paths import shorten


class Exchange:
    def __init__(self, stated: str, rates: Mapping[str, float], amounts: Iterable[Cell], faults: Faults) -> None:
        """`stated` is the problem's currency, which may be any label."""
        self._faults = faults
        self._stated = money_of(stated) or Money()
        self._rates = {money_in(name).currencies[0]: rate for name, rate in rates.items()}
        units = {
            unit: money.scale
            for unit in sorted({cell.unit for cell in amounts})
            if any((money := money_in(unit)).currencies) or money.scale != 1
        }
        scales = set(units.values())
        # Amounts stay in thousands if that is what the problem or all headings are in.
        self._scale = self._stated.scale if self._stated != Money() else scales.pop() if len(scales) == 1 else 1
        self.seen: dict[str, Cell] = {}
        """Each currency, with its first amount."""
        self.used_rates: dict[str, float] = {}
        self.label = "" if self._scale == 1 else next(iter(units), "").removeprefix("in ")
        """For a problem that states none: the currency, where the amounts would be misunderstood without it."""

    @property
    def currency(self) -> str:
        """What amounts come out in, as far as that is known."""
        stated = self._stated.currencies
        fitting = (code for code in self.seen if code in stated or not stated)
        return next(fitting, stated[0] if stated else "")

    def describe(self) -> str:
        return _name(self.currency, self._scale)

    def convert(self, number: float, own_unit: str, cell: Cell, column: ColumnEvidence) -> float:
        currency, scale = (
            self._money(own_unit, cell, column)
            if own_unit or cell.unit or column.units or self._scale != 1
            else ("", 1)
        )
        if name := _name(currency, scale):
            cell.sheet.units[cell.column][name] = None
        if currency and number:
            self.seen.setdefault(currency, cell)
        rate = self._rate(currency, cell) if currency and number and currency != self.currency else 1
        return number if (rate, scale) == (1, self._scale) else product(number, rate, scale / self._scale)

    def _money(self, own_unit: str, cell: Cell, column: ColumnEvidence) -> tuple[str, float]:
        own, beside = (money_of(unit) if unit else Money() for unit in (own_unit, cell.beside))
        if own is None:
            raise BadValueError(f"expected a cost, not a number in {shorten(own_unit)!r}")
        if beside is None:
            raise BadValueError(f"its row's currency {shorten(cell.beside)!r} is unknown; use a code such as USD")
        heading = money_in(cell.unit)
        if own.currencies and beside.currencies and not set(own.currencies) & set(beside.currencies):
            raise BadValueError(
                f"could be in {own.currencies[0]}, as the cell says, or in {beside.currencies[0]}, as its row says"
            )
        if own.currencies and own.scale == 1 != heading.scale:
            raise BadValueError(f"could be in {own_unit}, as the cell says, or in {cell.unit}, as its heading says")
        scale = next((it.scale for it in (own, beside, heading) if it.scale != 1 or it.currencies), None)
        named = own.currencies or beside.currencies or heading.currencies or self._of_column(cell, column)
        if named and heading.currencies and not set(named) & set(heading.currencies):
            self._mention(
                cell, f"is taken to be in {named[0]}, though its heading or title says {heading.currencies[0]}"
            )
        if scale is None and self._scale != 1 and self._stated == Money():
            self._mention(cell, f"has no unit, so it is taken to be in {self.describe()} like the other amounts")
        likeliest = named[:1]
        for other in (beside, heading, self._stated):
            named = tuple(code for code in named if code in other.currencies) or named
        if named[:1] != likeliest and self._scale == 1:
            self.label = named[0]
        return named[0] if named else "", scale or self._scale

    def _of_column(self, cell: Cell, column: ColumnEvidence) -> tuple[str, ...]:
        """For an amount that names no currency."""
        shown = sorted({money.currencies for unit in column.units if (money := money_of(unit))} - {()})
        if self._stated.currencies:
            if others := [codes[0] for codes in shown if not set(codes) & set(self._stated.currencies)]:
                self._mention(
                    cell,
                    f"names no currency, so it is taken to be in {self.currency}, not in {others[0]} like other cells",
                )
            return self._stated.currencies
        return shown[0] if len(shown) == 1 else ()

    def _mention(self, cell: Cell, text: str) -> None:
        if self._faults.is_new(cell.sheet, text):
            self._faults.mention(cell.place, text)

    def _rate(self, currency: str, cell: Cell) -> float:
        """A missing rate is a fault at the first amount that needs it."""
        target = self.currency
        if self._stated.currencies and currency in self._rates:
            return self.used_rates.setdefault(currency, self._rates[currency])
        if not self._faults.is_new("rate", currency):
            return 1
        other = (
            f"the problem is in {target}" if self._stated.currencies else f"{self.seen[target].place} is in {target}"
        )
        flags = [] if self._stated.currencies else [f"--currency {target}"]
        if currency in self._rates:
            advice = f"say what the rates convert to, as in {flags[0]}"
        else:
            given = " ".join([*flags, f"--rate {currency}=NUMBER"])
            advice = f"no currency is converted without a rate: give {given} (what 1 {currency} is worth in {target})"
        self._faults.add(f"{cell.place} (Cost)", f"is in {currency}, but {other}; {advice}")
        return 1


def _name(currency: str, scale: float) -> str:
    return currency if scale == 1 else f"{scale:,.0f} {currency}".strip()
