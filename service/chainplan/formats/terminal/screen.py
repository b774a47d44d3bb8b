"""Where text goes. Everything printed through a Screen is data: never markup, never a terminal escape."""

import os
import re
import sys
from collections.abc import Sequence
from typing import NamedTuple, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

COLUMN_GAP = 2

# Control characters, and the marks that break a line or reverse the direction of the text after them.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_ASCII_STAND_INS = str.maketrans({"…": "...", "→": "->", "×": "x", "–": "-", "—": "-", "’": "'"})
_WIDTH_OF_A_FILE = 120
_NARROWEST_PROSE = 26


class TextColumn(NamedTuple):
    """`optional` columns give way, last first, on a narrow screen. `prose` wraps; anything else is kept whole."""

    heading: str
    cells: Sequence[str]
    numeric: bool = False
    optional: bool = False
    prose: bool = False


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1; the caller decides instead."""
        self.quiet = True
        raise BrokenPipeError


class Screen:
    """Standard output, unless another stream is given."""

    def __init__(self, stream: TextIO | None = None, width: int | None = None) -> None:
        stream = stream or sys.stdout
        # A pipe into a pager ends on the terminal too, whose width Rich then finds.
        on_terminal = stream.isatty() or sys.stderr.isatty() or "COLUMNS" in os.environ
        width = width or (None if on_terminal else _WIDTH_OF_A_FILE)
        self.console = _Console(file=stream, width=width, markup=False, emoji=False, highlight=False)
        self.unicode = self.console.encoding.startswith("utf")

    @property
    def width(self) -> int:
        return self.console.width

    def printable(self, text: str) -> str:
        """What the screen cannot show is spelt as an escape, so that ids stay distinct and columns aligned."""
        text = _UNSAFE.sub(lambda match: match.group().encode("unicode_escape").decode(), text)
        if self.unicode:
            return text
        encoding = self.console.encoding
        return text.translate(_ASCII_STAND_INS).encode(encoding, "backslashreplace").decode(encoding)

    def text(self, text: str, style: str = "") -> Text:
        return Text(self.printable(text), style)

    def line(self, text: str = "", style: str = "") -> None:
        self.write(self.text(text, style))

    def labelled(self, label: str, text: str, style: str = "bold") -> None:
        self.write(Text.assemble(self.text(label, style), " ", self.text(text)))

    def item(self, text: str) -> None:
        """One point of a list."""
        point = self.text(text)
        lines = point.wrap(self.console, max(self.width - 2, 1)) if self.console.is_terminal else [point]
        for index, line in enumerate(lines):
            line.rstrip()
            self.write(Text("  " if index else "- ") + line)

    def heading(self, text: str) -> None:
        self.line()
        self.line(text, "bold")

    def write(self, text: Text) -> None:
        """A file or pipe gets whole lines, which suits grep."""
        self.console.print(text, soft_wrap=not self.console.is_terminal)

    def table(self, columns: Sequence[TextColumn], row_styles: Sequence[str] = ()) -> None:
        """Columns with nothing in them are left out."""
        shown = [self._printable_column(column) for column in columns if any(column.cells)]
        while _least_width(shown) > self.width and (optional := [column for column in shown if column.optional]):
            shown.remove(optional[-1])
        table = Table(box=None, pad_edge=False, header_style="dim", row_styles=row_styles)
        for column in shown:
            justify = "right" if column.numeric else "left"
            table.add_column(Text(column.heading), justify=justify, no_wrap=not column.prose, overflow="fold")  # type: ignore[arg-type]
        for row in zip(*(column.cells for column in shown), strict=True):
            table.add_row(*map(Text, row))
        # Too wide a table runs over the edge rather than lose digits.
        options = self.console.options.update_width(max(self.width, _least_width(shown)))
        for segments in self.console.render_lines(table, options, pad=False):
            row_text = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            row_text.rstrip()
            self.console.print(row_text, soft_wrap=True)

    def _printable_column(self, column: TextColumn) -> TextColumn:
        cells = [self.printable(cell) for cell in column.cells]
        return column._replace(heading=self.printable(column.heading), cells=cells)


def _least_width(columns: Sequence[TextColumn]) -> int:
    total = COLUMN_GAP * (len(columns) - 1)
    for column in columns:
        widest = max(map(cell_len, (column.heading, *column.cells)))
        total += min(widest, _NARROWEST_PROSE) if column.prose else widest
    return total
