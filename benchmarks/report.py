"""Puts a benchmark's tables into docs/benchmarks.md, with the command and the hardware that gave them."""

import os
import platform
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"
IMAGES = ROOT / "docs" / "images"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Cells are written with `str`, so format numbers first."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)


def hardware() -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{cores} cores of {_processor()}, {platform.system()}, Python {platform.python_version()}"


def is_quick() -> bool:
    return "--quick" in sys.argv[1:]


def publish(name: str, markdown: str, page: Path = PAGE) -> None:
    """Prints the result and, unless the run is `--quick`, puts it between `<!-- name -->` and `<!-- /name -->`.

    A page without those markers gets them at its end, so that no measurement is lost.
    """
    result = f"{markdown.strip()}\n\nMeasured with `{_command()}` on {hardware()}."
    print(result, flush=True)
    if is_quick():
        return
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    section = f"{opening}\n{result}\n{closing}"
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    marked = re.compile(f"{re.escape(opening)}.*?{re.escape(closing)}", re.DOTALL)
    text, found = marked.subn(lambda _: section, text)
    page.write_text(text if found else f"{text}\n{section}\n", encoding="utf-8")


def _command() -> str:
    """The running command. An absolute path means nothing on another machine, so only its last part is kept."""
    module = getattr(sys.modules["__main__"].__spec__, "name", "").removesuffix(".__main__")
    arguments = [re.sub(r"(^|=)/.*/(?=.)", r"\1", argument) for argument in sys.argv[1:]]
    return shlex.join(["python", *(["-m", module] if module else [Path(sys.argv[0]).name]), *arguments])


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", details.read_text()) if details.exists() else None
    return named[1].strip() if named else platform.machine()
