"""Compiles kernels and the routines that they call, and caches them on disk.

Numba stamps a cache with the date of one file, so it misses an edit to a callee and cannot be shared between installs.
Here a module's cache is named after the text of that module and of every chainplan module that it imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numba
from llvmlite import binding
from numba.core import caching
from numba.core.runtime.nrt import rtsys

from chainplan.timing.compiling import Function, compile_with

_INSTALL_FOLDER = Path(__file__).parents[__name__.count(".")]
_IMPORT = re.compile(r"^from (chainplan[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

KERNELS: list[Callable[..., Any]] = []
"""Every kernel of the modules imported so far."""


def kernel(function: Function) -> Function:
    """Compiled code that Python calls. It is cached and releases the interpreter lock.

    It may create no arrays, which spares it reference counting: the caller passes in all that it works on.
    """
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def _compile_routine(function: Any, inlined: bool) -> None:
    """Numba takes a value's type from `_numba_type_`, so compiled callers get the compiled twin of the function."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": inlined}
    function.compiled = numba.njit(**_OPTIONS, **options)(function)
    function._numba_type_ = function.compiled._numba_type_


compile_with(_compile_routine)


def is_cached(*kernels: Callable[..., Any]) -> bool:
    """Whether each kernel is in memory or on disk, so that a call to it will not have to compile."""
    dispatchers: tuple[Any, ...] = kernels
    return all(each.signatures or each._cache.is_filled() for each in dispatchers)


@functools.cache
def _source(module: str) -> str:
    path = _INSTALL_FOLDER.joinpath(*module.split("."))
    files = (path.with_suffix(".py"), path / "__init__.py")
    return next((file.read_text(encoding="utf-8") for file in files if file.is_file()), "")


@functools.cache
def _imports(module: str) -> set[str]:
    """The modules named by `from chainplan… import …`, where an imported name may itself be a module."""
    found = set()
    for origin, names in _IMPORT.findall(_source(module)):
        found |= {f"{origin}.{name}" if _source(f"{origin}.{name}") else origin for name in re.findall(r"\w+", names)}
    return found


def _fingerprint(module: str) -> str:
    reached, waiting = {module}, [module]
    while waiting:
        fresh = _imports(waiting.pop()) - reached
        reached |= fresh
        waiting.extend(fresh)
    processor = (
        os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    )
    platform = [numba.__version__, sys.implementation.cache_tag, processor, os.environ.get("NUMBA_BOUNDSCHECK", "")]
    return hashlib.sha256("\0".join([*platform, *map(_source, sorted(reached))]).encode()).hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("CHAINPLAN_CACHE_DIR"):
        yield Path(chosen)
    with contextlib.suppress(RuntimeError):  # a user without a home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "chainplan"
    if hasattr(os, "getuid"):
        # A cache holds code, so a folder in a shared place is used only if nobody else can write to it.
        private = Path(tempfile.gettempdir()) / f"chainplan-{os.getuid()}"
        with contextlib.suppress(OSError):
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


@functools.cache
def _cache_folder(module: str) -> Path | None:
    """The first place that already holds the module's cache, read-only or not, or that can be written to."""
    name = f"{module}-{_fingerprint(module)}"
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            if os.access(root / name, os.W_OK) or any((root / name).iterdir()):
                return root / name
    return None


class _Locator(caching._CacheLocator):
    def __init__(self, module: str) -> None:
        self._module = module

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "_Locator":
        return cls(function.__module__)

    def get_cache_path(self) -> str:
        # With nowhere to write, every load and save fails harmlessly.
        return str(_cache_folder(self._module) or os.devnull)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


_FunctionCache: Any = caching.FunctionCache


class _Cache(_FunctionCache):  # type: ignore[misc]
    """A cache that is damaged, full or read-only costs a compile, never a failure."""

    _impl_class = _CacheImplementation

    def is_filled(self) -> bool:
        return Path(self._cache_file._index_path).is_file()

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # Numba's own method first imports its whole compiler, which takes longer than most solves.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)
