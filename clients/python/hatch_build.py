"""Packs with the client the modules of `chainplan` that it imports: the messages, the errors and the JSON reader."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_IMPORT = re.compile(r"^ *from (chainplan\.[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class SharedModules(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # A source distribution has them at its top, and the repository has them in the service.
        source = root if (root / "chainplan").is_dir() else root.parents[1] / "service"
        package = source / "chainplan"
        files = {package / "__init__.py", package / "py.typed", *(package / "v1").glob("*.py*")}
        waiting = list((root / "chainplan_client").glob("*.py"))
        while waiting:
            fresh = set(_imported_files(waiting.pop(), source)) - files
            files |= fresh
            waiting += fresh
        build_data["force_include"] |= {str(file): file.relative_to(source).as_posix() for file in files}


def _imported_files(importer: Path, source: Path) -> Iterator[Path]:
    """With the packages above them. An imported name may itself be a module."""
    for origin, names in _IMPORT.findall(importer.read_text(encoding="utf-8")):
        for name in re.findall(r"\w+", names):
            path = source
            for part in (*origin.split("."), name):
                path /= part
                yield from filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py")))
