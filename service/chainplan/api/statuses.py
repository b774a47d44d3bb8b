"""The one mapping from failures to gRPC statuses."""

from collections.abc import Sequence
from datetime import timedelta

import grpc
from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2

from chainplan.model import errors
from chainplan.runtime.error_ids import log_with_id
from chainplan.runtime.workers import QueueFullError

# A status travels as metadata, and past 8 kB a client may see RESOURCE_EXHAUSTED in its place. The text is sent
# twice, once percent-encoded at up to three times its size; the details grow by a third in base64.
_MAX_TEXT_BYTES = 600
_MAX_FIELD_BYTES = 300
_MAX_VIOLATION_BYTES = 3_400
_RETRY_DELAY = timedelta(seconds=1)


class UnauthenticatedError(errors.ChainplanError):
    """The token is missing or unknown."""


class PermissionDeniedError(errors.ChainplanError):
    """The token's role does not allow the call."""


_CODES: dict[type[errors.ChainplanError], grpc.StatusCode] = {
    errors.InvalidInputError: grpc.StatusCode.INVALID_ARGUMENT,
    errors.NotFoundError: grpc.StatusCode.NOT_FOUND,
    errors.AlreadyExistsError: grpc.StatusCode.ALREADY_EXISTS,
    errors.StaleRevisionError: grpc.StatusCode.ABORTED,
    errors.PreconditionError: grpc.StatusCode.FAILED_PRECONDITION,
    errors.LimitExceededError: grpc.StatusCode.RESOURCE_EXHAUSTED,
    errors.UnavailableError: grpc.StatusCode.UNAVAILABLE,
    errors.StoredStateError: grpc.StatusCode.INTERNAL,
    UnauthenticatedError: grpc.StatusCode.UNAUTHENTICATED,
    PermissionDeniedError: grpc.StatusCode.PERMISSION_DENIED,
}


def status_of(error: Exception, method: str) -> status_pb2.Status:
    """An internal error is logged, and the caller gets only the id of the log entry."""
    code = next((code for kind, code in _CODES.items() if isinstance(error, kind)), None)
    if code is None:
        error_id = log_with_id("internal error", error, method=method)
        text = f"internal error {error_id}; the service's log has the details under that id"
        return _status(grpc.StatusCode.INTERNAL, text, error_details_pb2.RequestInfo(request_id=error_id))
    if isinstance(error, errors.InvalidInputError):
        return _status(code, str(error), _bad_request(error.violations))
    if isinstance(error, QueueFullError):
        return _status(code, str(error), error_details_pb2.RetryInfo(retry_delay=_RETRY_DELAY))
    return _status(code, str(error))


def _status(code: grpc.StatusCode, text: str, *details: Message) -> status_pb2.Status:
    status = status_pb2.Status(code=code.value[0], message=_clip(text, _MAX_TEXT_BYTES))
    for detail in details:
        status.details.add().Pack(detail)
    return status


def _bad_request(violations: Sequence[errors.Violation]) -> error_details_pb2.BadRequest:
    details = error_details_pb2.BadRequest()
    for index, violation in enumerate(violations):
        details.field_violations.add(
            field=_clip(violation.field, _MAX_FIELD_BYTES), description=_clip(violation.description, _MAX_TEXT_BYTES)
        )
        if details.ByteSize() > _MAX_VIOLATION_BYTES:
            del details.field_violations[-1]
            details.field_violations.add(description=f"and {len(violations) - index} more")
            break
    return details


def _clip(text: str, max_bytes: int) -> str:
    encoded = text.encode(errors="replace")
    return encoded.decode() if len(encoded) <= max_bytes else encoded[: max_bytes - 3].decode(errors="ignore") + "..."
