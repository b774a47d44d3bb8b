"""Follows a chain across lost connections."""

import threading
from collections.abc import Callable

import grpc

from chainplan.model.errors import ChainplanError, NotFoundError
from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1.chain_pb2 import Chain, RevisionSummary
from chainplan.v1.plan_pb2 import PlanView
from chainplan_client._errors import NoAnswerError, translate
from chainplan_client._steps import Deadline, Emit, Emits, OpenStream, Pause, ReadStream, UnaryCall, backoff_delays

# A service that stops, or a proxy that drops a quiet stream, can show as any of these.
_TRANSIENT_CODES = {
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.UNKNOWN,
}


class Watch:
    def __init__(
        self, server: str, chain_id: str, after_revision: int | None, timeout: float | None, closed: threading.Event
    ) -> None:
        self.probe = rpc.GetChainRequest(chain_id=chain_id, omit_problem=True, view=PlanView(summary_only=True))
        self._server, self._chain_id, self._closed = server, chain_id, closed
        self._last_seen = after_revision
        self._deadline = Deadline(timeout)
        self._delays = backoff_delays()
        self._connected = True
        self._has_started = False

    def follow(self, chain: Chain, on_disconnect: Callable[[ChainplanError], object] | None) -> Emits[RevisionSummary]:
        while not self._closed.is_set():
            try:
                if not self._connected:
                    self._resume(chain, (yield UnaryCall(self.probe, self._deadline.remaining)).chain)
                yield from self._stream()
                loss: ChainplanError = NoAnswerError(f"the service at {self._server} ended the watch")
            except grpc.RpcError as failure:
                loss = translate(failure, self._server)
                is_refused = failure.code() is grpc.StatusCode.RESOURCE_EXHAUSTED and not self._has_started
                if is_refused or failure.code() not in _TRANSIENT_CODES:
                    raise loss from failure
            self._has_started = True
            if self._closed.is_set():
                return
            pause = next(self._delays)
            if not self._deadline.allows(pause):
                raise NoAnswerError(f"the watch of {self._chain_id!r} reached its timeout") from loss
            if self._connected and on_disconnect is not None:
                on_disconnect(loss)
            self._connected = False
            yield Pause(pause)

    def _resume(self, watched: Chain, found: Chain) -> None:
        """A new chain under the old id counts from 1 again, so waiting for the next revision would skip its first."""
        if found.create_time != watched.create_time:
            raise NotFoundError(f"the chain {self._chain_id!r} was deleted, and another now has its id")
        self._connected = True

    def _stream(self) -> Emits[RevisionSummary]:
        request = rpc.WatchChainRequest(chain_id=self._chain_id, after_revision=self._last_seen)
        yield OpenStream(request, self._deadline.remaining)
        while (response := (yield ReadStream())) is not None:
            self._delays, self._has_started = backoff_delays(), True
            if self._last_seen is None or response.summary.revision > self._last_seen:
                self._last_seen = response.summary.revision
                yield Emit(response.summary)
