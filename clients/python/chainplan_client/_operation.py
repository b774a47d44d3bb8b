"""Decorators that make one generator a plain method of `Client` and a coroutine of `AsyncClient`, fully typed."""

import functools
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from typing import Any, Concatenate, Generic, ParamSpec, overload

from chainplan_client._steps import Emits, Result, Steps

Parameters = ParamSpec("Parameters")
# The clients are told apart by their `with` protocols, because importing them here would be circular.
Blocking = AbstractContextManager[Any]
Async = AbstractAsyncContextManager[Any]


class operation(Generic[Parameters, Result]):  # noqa: N801 - a decorator
    """A method with one result."""

    def __init__(self, steps: Callable[Concatenate[Any, Parameters], Steps[Result]]) -> None:
        self._steps = steps

    @overload
    def __get__(self, client: Blocking, owner: type) -> Callable[Parameters, Result]: ...
    @overload
    def __get__(self, client: Async, owner: type) -> Callable[Parameters, Coroutine[Any, Any, Result]]: ...
    def __get__(self, client: Any, owner: Any) -> Any:
        return _method(self._steps, owner._run).__get__(client, owner)


class streaming(Generic[Parameters, Result]):  # noqa: N801 - a decorator
    """A method whose results are iterated."""

    def __init__(self, steps: Callable[Concatenate[Any, Parameters], Emits[Result]]) -> None:
        self._steps = steps

    @overload
    def __get__(self, client: Blocking, owner: type) -> Callable[Parameters, Generator[Result, None, None]]: ...
    @overload
    def __get__(self, client: Async, owner: type) -> Callable[Parameters, AsyncGenerator[Result, None]]: ...
    def __get__(self, client: Any, owner: Any) -> Any:
        return _method(self._steps, owner._iterate).__get__(client, owner)


def _method(steps: Callable[..., Any], drive: Callable[..., Any]) -> Any:
    @functools.wraps(steps)
    def method(client: Any, *arguments: Any, **keywords: Any) -> Any:
        return drive(client, steps(client, *arguments, **keywords))

    return method
