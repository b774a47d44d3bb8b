"""What every call shares: settings, retries, paging, and input as messages or as JSON values."""

import threading
import uuid
from collections.abc import Mapping
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from chainplan.formats.json_reader import parse_message
from chainplan.formats.messages import to_message
from chainplan.model.problem import Problem
from chainplan.v1 import problem_pb2
from chainplan_client._connection import ChannelSettings, Tls, Token
from chainplan_client._steps import Deadline, Retries, Steps, UnaryCall

MessageType = TypeVar("MessageType", bound=Message)
Json = Mapping[str, Any]
"""A message in its JSON mapping, as `json.load` returns it."""
AnyProblem = problem_pb2.Problem | Problem | Json
"""The message, its JSON mapping, or the library's own, such as `chainplan.read_problem` returns."""

_MAX_PAGE_SIZE = 200


class ClientBase:
    def __init__(
        self,
        server: str | None = None,
        *,
        token: Token | None = None,
        tls: Tls | bool | None = None,
        timeout: float | None = 300.0,
        retry_for: float = 30.0,
    ) -> None:
        """`server`, `token` and `tls` default to the CHAINPLAN_* environment variables. Nothing connects yet.

        `token` is the token, a `Path` to a file that holds it, or a function that returns it. `timeout` bounds each
        try of a call, solves and watches aside. An unavailable service is tried again for `retry_for` seconds.
        """
        self._channel_settings = ChannelSettings(server, token, tls)
        self._timeout = timeout
        self._retry_for = retry_for
        self._closed = threading.Event()

    @property
    def server(self) -> str:
        return self._channel_settings.server

    def _call(
        self, request: Message, response_type: type[MessageType], within: float | None = None
    ) -> Steps[MessageType]:
        """Every try sends the same request, and so the same request id. `within` bounds all the tries together."""
        deadline = Deadline(within)
        retry_for = self._retry_for if within is None else min(self._retry_for, within)
        retries = Retries(self.server, retry_for, getattr(request, "request_id", ""))
        while True:
            try:
                response = yield UnaryCall(request, self._timeout if within is None else deadline.remaining)
            except grpc.RpcError as failure:
                yield retries.after(failure)
            else:
                assert isinstance(response, response_type)
                return response

    def _list(self, request: Any, response_type: type[Any], field: str, limit: int | None) -> Steps[list[Any]]:
        items: list[Any] = []
        while limit is None or len(items) < limit:
            request.page_size = _MAX_PAGE_SIZE if limit is None else min(limit - len(items), _MAX_PAGE_SIZE)
            page = yield from self._call(request, response_type)
            items += getattr(page, field)
            if not page.next_page_token:
                break
            request.page_token = page.next_page_token
        return items


def as_message(
    value: MessageType | Problem | Json | None, message_type: type[MessageType], path: str
) -> MessageType | None:
    """Faults of form in a JSON value raise InvalidInputError, all at once and with their paths."""
    if value is None or isinstance(value, message_type):
        return value
    if isinstance(value, Problem):
        return to_message(value, message_type)
    return parse_message(dict(value) if isinstance(value, Mapping) else value, message_type, path)


def new_request_id(given: str | None) -> str:
    return given or str(uuid.uuid4())
