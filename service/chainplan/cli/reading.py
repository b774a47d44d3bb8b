"""The options that say how to read a problem's tables. Every command that reads a problem takes them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from chainplan.model.errors import invalid
from chainplan.model.paths import shorten


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    column: Annotated[
        list[str] | None,
        Option(metavar="HEADING=COLUMN", help='Say what a column holds, as in "LT=Duration", or ignore.'),
    ] = None
    unit: Annotated[
        list[str] | None, Option(metavar="HEADING=UNIT", help='Give a column its unit or currency, as in "LT=weeks".')
    ] = None
    table: Annotated[
        list[str] | None, Option(metavar="SHEET=TABLE", help='Say what a sheet holds, as in "Q3=Offers", or ignore.')
    ] = None
    decimal_mark: Annotated[str | None, Option(metavar="comma|point", help="How to read 1,234 and 1.234.")] = None
    currency: Annotated[str | None, Option(metavar="CODE", help="The currency to plan in.")] = None
    rate: Annotated[
        list[str] | None, Option(metavar="CODE=NUMBER", help="What one of another currency is worth, as in USD=0.92.")
    ] = None
    setting: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help='Replace a row of Settings, as in "Deadline=2027-03-31".')
    ] = None
    mapping: Annotated[
        Path | None, Option(metavar="FILE.json", help="Take these options from a file; those given here come first.")
    ] = None
    save_mapping: Annotated[
        Path | None, Option(metavar="FILE.json", help="Save these options for the next file of this kind.")
    ] = None

    def over(self, saved: dict[str, Any]) -> dict[str, Any]:
        """A mapping file's content, with what was given on the command line."""
        named = {"Decimal mark": self.decimal_mark, "Currency": self.currency}
        given: dict[str, dict[str, Any]] = {
            "tables": _pairs("--table", self.table),
            "columns": _pairs("--column", self.column),
            "units": _pairs("--unit", self.unit),
            "rates": {code: _rate(text) for code, text in _pairs("--rate", self.rate).items()},
            "settings": _pairs("--setting", self.setting, by_first=True)
            | {name: value for name, value in named.items() if value is not None},
        }
        return {part: merged for part, entries in given.items() if (merged := saved.get(part, {}) | entries)}


def _pairs(flag: str, texts: list[str] | None, *, by_first: bool = False) -> dict[str, str]:
    """A heading may hold an equals sign, and so may a setting's value."""
    pairs = {}
    for text in texts or ():
        name, _, value = text.partition("=") if by_first else text.rpartition("=")
        if not name.strip() or not value.strip():
            raise invalid(flag, f"needs a name, an equals sign and a value, not {shorten(text)!r}")
        pairs[name.strip()] = value.strip()
    return pairs


def _rate(text: str) -> float:
    from chainplan.formats.spelling import BadValueError
    from chainplan.formats.spelling.numbers import parse_number

    try:
        return parse_number(text)
    except BadValueError:
        raise invalid("--rate", f"needs a number such as 0.92, not {shorten(text)!r}") from None
