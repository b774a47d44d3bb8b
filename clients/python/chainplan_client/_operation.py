"""Decorators that make one generator a plain method of `Client` and a coroutine of `AsyncClient`, fully typed."""

import functools
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar, overload

from chainplan_client._steps import Feed, Steps

if TYPE_CHECKING:
    from chainplan_client._clients import AsyncClient, Client

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class operation(Generic[Parameters, Result]):  # noqa: N801 - a decorator
    """A method with one result."""

    def __init__(self, steps: Callable[Concatenate[Any, Parameters], Steps[Result]]) -> None:
        self._steps = steps

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[Parameters, Result]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> Callable[Parameters, Coroutine[Any, Any, Result]]: ...
    def __get__(self, client: Any, owner: Any) -> Any:
        return _method(self._steps, owner._finish).__get__(client, owner)


class feed(Generic[Parameters, Result]):  # noqa: N801 - a decorator
    """A method whose results are iterated."""

    def __init__(self, steps: Callable[Concatenate[Any, Parameters], Feed[Result]]) -> None:
        self._steps = steps

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[Parameters, Generator[Result, None, None]]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> Callable[Parameters, AsyncGenerator[Result, None]]: ...
    def __get__(self, client: Any, owner: Any) -> Any:
        return _method(self._steps, owner._follow).__get__(client, owner)


def _method(steps: Callable[..., Any], drive: Callable[..., Any]) -> Any:
    @functools.wraps(steps)
    def method(client: Any, *arguments: Any, **keywords: Any) -> Any:
        return drive(client, steps(client, *arguments, **keywords))

    return method
