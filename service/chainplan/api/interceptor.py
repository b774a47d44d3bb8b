"""What every call goes through: the gate, the decoding of its request, the mapping of failures, and the metrics."""

import asyncio
import contextlib
import inspect
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import grpc
import structlog
from google.protobuf.message import DecodeError
from grpc_status import rpc_status

from chainplan.api.auth import Role
from chainplan.api.gate import Gate
from chainplan.api.requests import common_violations
from chainplan.api.statuses import status_of
from chainplan.model.errors import ChainplanError, invalid, refuse
from chainplan.runtime.metrics import Metrics

log = structlog.get_logger()

Context = grpc.aio.ServicerContext[Any, Any]
Handler = Any

_OWN_PREFIX = "/chainplan."
# Probes carry no token.
_HEALTH_PREFIX = "/grpc.health.v1.Health/"
# A method that is not listed needs the read-write role, so a new method is restricted by default.
_READ_ONLY_METHODS = frozenset(
    {"Solve", "StreamSolve", "AnalyzePlan", "ListEvents", "FindRemedies", "ServerReflectionInfo"}
    | {"GetChain", "ListChains", "GetPlan", "WatchChain", "ListRevisions", "WhatIf", "AnalyzeExposure"}
    | {"ListPools", "GetPool", "Quote", "PreviewRebalance", "WhatIfPool", "AnalyzePoolExposure"}
)
_WATCH_METHODS = frozenset({"WatchChain", "Watch", "ServerReflectionInfo"})
# The client's timer and the server's differ by the time on the wire.
_DEADLINE_TOLERANCE = 0.05


class CallInterceptor(grpc.aio.ServerInterceptor):
    def __init__(self, gate: Gate, metrics: Metrics) -> None:
        self._gate = gate
        self._metrics = metrics

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Handler]], handler_call_details: Any
    ) -> Handler:
        handler = await continuation(handler_call_details)
        if handler is None:
            return None
        path: str = handler_call_details.method
        method = path.rpartition("/")[2]
        try:
            if not path.startswith(_HEALTH_PREFIX):
                authorization = dict(handler_call_details.invocation_metadata or ()).get("authorization")
                self._gate.authorize(authorization, Role.READ_ONLY if method in _READ_ONLY_METHODS else Role.READ_WRITE)
        except ChainplanError as refusal:
            return self._refusal_handler(method, refusal)
        return self._serving_handler(method, handler, is_own=path.startswith(_OWN_PREFIX))

    def _refusal_handler(self, method: str, refusal: ChainplanError) -> Handler:
        """As a streaming handler it answers without reading the request, so unauthenticated input is never parsed."""

        async def send_refusal(requests: object, context: Context) -> None:
            async with self._reported(method, context):
                raise refusal

        return grpc.stream_stream_rpc_method_handler(send_refusal)

    def _serving_handler(self, method: str, handler: Handler, *, is_own: bool) -> Handler:
        behaviour = handler.unary_unary or handler.unary_stream or handler.stream_stream

        async def serve(request: Any, context: Context) -> Any:
            held = self._gate.watching(method) if method in _WATCH_METHODS else contextlib.nullcontext()
            async with self._reported(method, context), held:
                if is_own:
                    await self._gate.enter()
                    request = _decode(handler.request_deserializer, request)
                response = await _respond(behaviour(request, context), context)
                if handler.response_streaming:
                    await self._gate.linger()
                return response

        make = _handler_factory(handler)
        return make(serve, None if is_own else handler.request_deserializer, handler.response_serializer)

    @contextlib.asynccontextmanager
    async def _reported(self, method: str, context: Context) -> AsyncIterator[None]:
        began, code = time.monotonic(), grpc.StatusCode.OK
        allowed = context.time_remaining()
        try:
            yield
        except asyncio.CancelledError:
            late = allowed is not None and time.monotonic() - began >= allowed - _DEADLINE_TOLERANCE
            code = grpc.StatusCode.DEADLINE_EXCEEDED if late else grpc.StatusCode.CANCELLED
            raise
        except grpc.aio.AbortError:
            code = context.code() or grpc.StatusCode.UNKNOWN
            raise
        except Exception as error:
            status = rpc_status.to_status(status_of(error, method))
            code = status.code
            await context.abort(status.code, status.details, tuple(status.trailing_metadata))
        finally:
            seconds = time.monotonic() - began
            self._metrics.record_call(method, code.name, None if method in _WATCH_METHODS else seconds)
            log.debug("call", method=method, code=code.name, seconds=round(seconds, 4), peer=context.peer())


def _handler_factory(handler: Handler) -> Callable[..., Handler]:
    if handler.request_streaming:
        return grpc.stream_stream_rpc_method_handler
    return grpc.unary_stream_rpc_method_handler if handler.response_streaming else grpc.unary_unary_rpc_method_handler


def _decode(deserialize: Callable[[bytes], Any], data: bytes) -> Any:
    try:
        request = deserialize(data)
    except DecodeError:
        raise invalid("", "the request is not a valid message of this method's type") from None
    # A request with a problem reports these faults together with the problem's.
    if "problem" not in request.DESCRIPTOR.fields_by_name:
        refuse(common_violations(request))
    return request


async def _respond(result: Any, context: Context) -> Any:
    """Writes a stream here, so that its failures and its end pass through the same reporting as a unary response."""
    if not inspect.isasyncgen(result):
        return await result
    async with contextlib.aclosing(result):
        async for response in result:
            try:
                await context.write(response)
            except grpc.aio.InternalError:
                raise asyncio.CancelledError from None  # the caller disconnected during the write
    return None
