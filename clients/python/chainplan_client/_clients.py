"""The two clients. They differ only in how they wait; what they do is in _solver, _chains, _events and _pools."""

import asyncio
import threading
from collections.abc import AsyncGenerator, Generator
from contextlib import aclosing, closing
from functools import cached_property
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from chainplan.v1.chain_service_pb2_grpc import ChainServiceStub
from chainplan.v1.event_service_pb2_grpc import EventServiceStub
from chainplan.v1.pool_service_pb2_grpc import PoolServiceStub
from chainplan.v1.solver_service_pb2_grpc import SolverServiceStub
from chainplan_client._chains import ChainMethods
from chainplan_client._events import EventMethods
from chainplan_client._pools import PoolMethods
from chainplan_client._solver import SolverMethods
from chainplan_client._steps import Emit, Emits, OpenStream, Pause, ReadStream, Result, Steps, UnaryCall


class _AllMethods(SolverMethods, ChainMethods, EventMethods, PoolMethods):
    _grpc: Any

    @cached_property
    def _channel(self) -> Any:
        """Made at first use, because an asyncio channel belongs to the loop that is running then."""
        settings = self._channel_settings
        if settings.credentials is None:
            return self._grpc.insecure_channel(settings.server, settings.options)
        return self._grpc.secure_channel(settings.server, settings.credentials, settings.options)

    @cached_property
    def _rpcs(self) -> dict[str, Any]:
        stubs = (
            stub(self._channel) for stub in (SolverServiceStub, ChainServiceStub, EventServiceStub, PoolServiceStub)
        )
        return {f"{name}Request": rpc for stub in stubs for name, rpc in vars(stub).items()}

    def _start(self, step: UnaryCall | OpenStream) -> Any:
        if self._closed.is_set():
            raise ValueError("the client is closed")
        rpc = self._rpcs[step.request.DESCRIPTOR.name]
        return rpc(step.request, timeout=step.timeout, metadata=self._channel_settings.metadata())


def _emit_result(steps: Steps[Result]) -> Emits[Result]:
    yield Emit((yield from steps))


class Client(_AllMethods):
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
        self._open_channel().close()

    def _open_channel(self) -> Any:
        with self._opening:
            return self._channel

    def _run(self, steps: Steps[Result]) -> Result:
        with closing(self._iterate(_emit_result(steps))) as results:
            return next(results)

    def _iterate(self, steps: Emits[Result]) -> Generator[Result, None, None]:
        self._open_channel()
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
                        case UnaryCall():
                            outcome = self._start(step)
                        case OpenStream():
                            stream = self._start(step)
                        case ReadStream():
                            outcome = next(stream, None)
                except grpc.RpcError as failure:
                    outcome = failure
        finally:
            if stream is not None:
                stream.cancel()


class AsyncClient(_AllMethods):
    """The methods of `Client` as coroutines; `watch` is iterated with `async for`. Use it from one event loop."""

    _grpc = grpc.aio

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Ends any watch too."""
        self._closed.set()
        await self._channel.close()

    async def _run(self, steps: Steps[Result]) -> Result:
        async with aclosing(self._iterate(_emit_result(steps))) as results:
            return await anext(results)

    async def _iterate(self, steps: Emits[Result]) -> AsyncGenerator[Result, None]:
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
                        case UnaryCall():
                            outcome = await self._start(step)
                        case OpenStream():
                            stream = self._start(step)
                        case ReadStream():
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


def _advance(steps: Emits[Result], outcome: Any) -> Any:
    """The next step, or None after the last."""
    try:
        return steps.throw(outcome) if isinstance(outcome, grpc.RpcError) else steps.send(outcome)
    except StopIteration:
        return None
