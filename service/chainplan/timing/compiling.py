"""Marks the functions that compiled code may call. They stay plain functions, so Python can call them without Numba.

A marked function creates no arrays, and keeps to the part of Python that Numba compiles.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Compiler = Callable[[Callable[..., Any], bool], None]

_marked: list[tuple[Callable[..., Any], bool]] = []
_compilers: list[Compiler] = []


def routine(function: Function, *, inlined: bool = False) -> Function:
    _marked.append((function, inlined))
    for compiler in _compilers:
        compiler(function, inlined)
    return function


def inline(function: Function) -> Function:
    """A routine that is merged into its callers, since passing tuples of arrays would cost more than its work."""
    return routine(function, inlined=True)


def compile_with(compiler: Compiler) -> None:
    """Gives the compiler every function marked so far, and each one marked later."""
    _compilers.append(compiler)
    for function, inlined in _marked:
        compiler(function, inlined)
