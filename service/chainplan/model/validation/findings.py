"""The collector that all checks report to, with the checks on single values."""

import math
import sys
from collections.abc import Collection

from chainplan.model import limits
from chainplan.model.errors import Violation, suggestion
from chainplan.model.paths import shorten

# Looking for a near miss scans every known name, so a file with thousands of faults gets only the first few.
_MOST_SUGGESTIONS = 20


class Findings:
    def __init__(self) -> None:
        self.violations: list[Violation] = []

    def add(self, field: str, description: str) -> None:
        self.violations.append(Violation(field, description))

    def number(self, field: str, value: float | None, least: float = 0, most: float = limits.MAX_NUMBER) -> None:
        if value is None or least <= value <= most:
            return
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            self.add(field, f"must lie between {least:g} and {most:g}")
        elif not math.isfinite(value):
            self.add(field, f"must be a finite number, not {value}")
        elif value > most:
            self.add(field, f"must be at most {most:g}, but is {value:g}")
        else:
            rule = "must not be negative" if least == 0 else f"must be at least {least:g}"
            self.add(field, f"{rule}, but is {value:g}")

    def reference(self, field: str, name: str, known: Collection[str], kind: str) -> bool:
        """Whether `name` is one of the known names of its kind."""
        if name in known:
            return True
        if name:
            self.add(field, f"unknown {kind} {shorten(name)!r}{self.near_miss(name, known)}")
        else:
            self.add(field, f"the {kind} is missing")
        return False

    def near_miss(self, name: str, known: Collection[str]) -> str:
        return suggestion(name, known) if len(self.violations) < _MOST_SUGGESTIONS else ""
