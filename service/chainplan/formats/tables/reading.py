"""What was made of a file: which column was taken for what, in which unit, and how much was found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from chainplan.formats.tables.sheets import Sheet, column_letters
from chainplan.model.paths import shorten
from chainplan.model.problem import Problem


@dataclass
class Reading:
    """Filled in as far as reading gets, so that it can be shown for a file that is refused."""

    sheets: Sequence[Sheet] = ()
    currency: str = ""
    currencies: list[str] = field(default_factory=list)
    """All that amounts are in."""
    rates: dict[str, float] = field(default_factory=dict)
    """Those that were used."""

    def lines(self, problem: Problem) -> list[str]:
        """Nothing for JSON. Tables with the standard headings and no units share a line."""
        used = [(sheet, _taken(sheet)) for sheet in self.sheets if sheet.use]
        lines = [f"{_role(sheet)}: {taken}" for sheet, taken in used if taken]
        if plain := [_role(sheet) for sheet, taken in used if not taken]:
            lines.append(f"{', '.join(plain)}: as headed")
        return [*lines, self.totals(problem)] if used else []

    def totals(self, problem: Problem) -> str:
        counts = {
            "task": len(problem.tasks),
            "enterprise": len(problem.enterprises),
            "offer": sum(len(task.offers) for task in problem.tasks),
            "link": sum(len(task.predecessors) for task in problem.tasks),
            "route": len(problem.routes),
        }
        found = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count or noun != "route")
        currency = problem.currency or self.currency
        rates = ", ".join(f"1 {code} = {rate:g}" for code, rate in self.rates.items())
        money = f"costs in {currency}" if currency else "no currency named"
        return f"{', '.join(found)}; times in {problem.time_unit}s; {money}{f' ({rates})' if rates else ''}"


def _role(sheet: Sheet) -> str:
    assert sheet.use is not None
    return sheet.name if sheet.stem.casefold() == sheet.use.table.casefold() else f"{sheet.name} as {sheet.use.table}"


def _taken(sheet: Sheet) -> str:
    assert sheet.use is not None
    if sheet.use.layout:
        units = ", ".join({unit: None for found in sheet.units.values() for unit in found})
        return sheet.use.layout + (f", in {units}" if units else "")
    parts = []
    for number, title in sheet.use.columns.items():
        heading = shorten(str(sheet.lines[sheet.use.header].get(number, f"column {column_letters(number)}")))
        units = ", ".join(sheet.units.get(number, ()))
        is_own = heading.partition(" (")[0].casefold() != title.casefold()
        if is_own or units or title == "Unit price":
            parts.append(title + (f" = {heading!r}" if is_own else "") + (f" in {units}" if units else ""))
    return "; ".join(parts)
