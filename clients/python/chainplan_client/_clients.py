"""The two clients. They differ only in how they wait; what they do is in _solver, _chains and _events."""

import asyncio
import threading
from collections.abc import AsyncGenerator, Generator
from contextlib import aclosing, closing
from functools import cached_property
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from chainplan.v1 import chain_service_pb2_grpc, event_service_pb2_grpc, solver_service_pb2_grpc
from chainplan_client._chains import ChainCalls
from chainplan_client._events import EventCalls
from chainplan_client._solver import SolverCalls
from chainplan_client._steps import Call, Emit, Feed, Open, Pause, Receive, Result, Steps


class _Methods:
    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self._by_name = {
            **vars(solver_service_pb2_grpc.SolverServiceStub(channel)),
            **vars(chain_service_pb2_grpc.ChainServiceStub(channel)),
            **vars(event_service_pb2_grpc.EventServiceStub(channel)),
        }

    def taking(self, request: Message) -> Any:
        return self._by_name[request.DESCRIPTOR.name.removesuffix("Request")]


class _AllCalls(SolverCalls, ChainCalls, EventCalls):
    _grpc: Any

    @cached_property
    def _methods(self) -> _Methods:
        """Made at first use, because an asyncio channel belongs to the loop that is running then."""
        connection = self._connection
        if connection.credentials is None:
            return _Methods(self._grpc.insecure_channel(connection.server, connection.options))
        return _Methods(self._grpc.secure_channel(connection.server, connection.credentials, connection.options))

    def _start(self, step: Call | Open) -> Any:
        if self._closed.is_set():
            raise ValueError("the client is closed")
        method = self._methods.taking(step.request)
        return method(step.request, timeout=step.timeout, metadata=self._connection.metadata())


def _emitting(steps: Steps[Result]) -> Feed[Result]:
    yield Emit((yield from steps))


class Client(_AllCalls):
    """Blocks until each call is answered. Threads may share one. See `__init__` for the settings."""

    _grpc = grpc
    _opening = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends any watch too."""
        self._closed.set()
        self._channel().close()

    def _channel(self) -> Any:
        with self._opening:
            return self._methods.channel

    def _finish(self, steps: Steps[Result]) -> Result:
        with closing(self._follow(_emitting(steps))) as results:
            return next(results)

    def _follow(self, steps: Feed[Result]) -> Generator[Result, None, None]:
        self._channel()
        stream: Any = None
        outcome: Any = None
        try:
            while step := _advance(steps, outcome):
                outcome = None
                try:
                    match step:
                        case Emit(value):
                            yield value
                        case Pause(seconds):
                            self._closed.wait(seconds)
                        case Call():
                            outcome = self._start(step)
                        case Open():
                            stream = self._start(step)
                        case Receive():
                            outcome = next(stream, None)
                except grpc.RpcError as failure:
                    outcome = failure
        finally:
            if stream is not None:
                stream.cancel()


class AsyncClient(_AllCalls):
    """The methods of `Client` as coroutines; `watch` is iterated with `async for`. Use it from one event loop."""

    _grpc = grpc.aio

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Ends any watch too."""
        self._closed.set()
        await self._methods.channel.close()

    async def _finish(self, steps: Steps[Result]) -> Result:
        async with aclosing(self._follow(_emitting(steps))) as results:
            return await anext(results)

    async def _follow(self, steps: Feed[Result]) -> AsyncGenerator[Result, None]:
        stream: Any = None
        outcome: Any = None
        try:
            while step := _advance(steps, outcome):
                outcome = None
                try:
                    match step:
                        case Emit(value):
                            yield value
                        case Pause(seconds):
                            await asyncio.sleep(seconds)
                        case Call():
                            outcome = await self._start(step)
                        case Open():
                            stream = self._start(step)
                        case Receive():
                            outcome = await self._receive(stream)
                except grpc.RpcError as failure:
                    outcome = failure
        finally:
            if stream is not None:
                stream.cancel()

    async def _receive(self, stream: Any) -> Any:
        try:
            message = await stream.read()
        except asyncio.CancelledError:
            # Closing the channel cancels its calls, which is not the caller's task being cancelled.
            task = asyncio.current_task()
            if not self._closed.is_set() or (task is not None and task.cancelling()):
                raise
            return None
        return message if isinstance(message, Message) else None


def _advance(steps: Feed[Result], outcome: Any) -> Any:
    """The next step, or None after the last."""
    try:
        return steps.throw(outcome) if isinstance(outcome, grpc.RpcError) else steps.send(outcome)
    except StopIteration:
        return None
