"""Turns gRPC's statuses back into the errors that the service raised."""

from typing import Any, TypeVar

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2

from chainplan.model import errors

Detail = TypeVar("Detail")


class NoAnswerError(errors.UnavailableError):
    """The service could not be reached, or did not answer in time.

    A changing call may still have taken effect. Repeating it with this `request_id` is safe.
    """

    def __init__(self, message: str, request_id: str = "") -> None:
        super().__init__(message)
        self.request_id = request_id


class AccessDeniedError(errors.ChainplanError):
    """The token is missing or unknown, or its role does not allow the call."""


class ServiceError(errors.ChainplanError):
    """The service failed in a way that the caller cannot fix."""


_PLAIN_ERRORS: dict[grpc.StatusCode, type[errors.ChainplanError]] = {
    grpc.StatusCode.NOT_FOUND: errors.NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: errors.AlreadyExistsError,
    grpc.StatusCode.ABORTED: errors.StaleRevisionError,
    grpc.StatusCode.FAILED_PRECONDITION: errors.PreconditionError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: errors.LimitExceededError,
    grpc.StatusCode.PERMISSION_DENIED: AccessDeniedError,
}
# What gRPC's own words for a failed connection mean to a user. The first match holds.
_CONNECTION_HINTS = (
    ("connection refused", "nothing listens there; start the service with `chainplan serve`, or give its address"),
    ("certificate_verify_failed", "its certificate is not trusted; give the file of the authority that signed it"),
    ("hostname verification", "its certificate is for another name"),
    ("not in peer certificate", "its certificate is for another name"),
    ("wrong_version_number", "it does not use TLS"),
    ("errors resolving", "the host name is unknown"),
    ("dns resolution failed", "the host name is unknown"),
    ("failed to connect", "check that this is its gRPC port, and whether it needs TLS or a client certificate"),
)


def translate(failure: grpc.RpcError, server: str, request_id: str = "") -> errors.ChainplanError:
    code, text = failure.code(), failure.details() or ""
    if code is grpc.StatusCode.INVALID_ARGUMENT:
        return errors.InvalidInputError(_violations(failure) or [errors.Violation("", text)])
    if code is grpc.StatusCode.DEADLINE_EXCEEDED:
        return NoAnswerError(f"the service at {server} did not answer in time", request_id)
    if code is grpc.StatusCode.UNAVAILABLE:
        hint = next((hint for sign, hint in _CONNECTION_HINTS if sign in text.lower()), None)
        state = f"cannot be reached: {hint}" if hint else f"is unavailable: {text}"
        return NoAnswerError(f"the service at {server} {state}", request_id)
    if code is grpc.StatusCode.UNAUTHENTICATED:
        return AccessDeniedError(f"the service at {server} wants a valid token; CHAINPLAN_TOKEN can hold it")
    if code in _PLAIN_ERRORS:
        return _PLAIN_ERRORS[code](text)
    return ServiceError(f"the service at {server} failed ({code.name}): {text}")


def retry_delay(failure: grpc.RpcError) -> float | None:
    """The minimum wait before trying again, or None when another try would not help."""
    advice = _detail(failure, error_details_pb2.RetryInfo)
    if advice is not None:
        return float(advice.retry_delay.ToTimedelta().total_seconds())
    return 0.0 if failure.code() is grpc.StatusCode.UNAVAILABLE else None


def _violations(failure: grpc.RpcError) -> list[errors.Violation]:
    bad_request = _detail(failure, error_details_pb2.BadRequest)
    listed = bad_request.field_violations if bad_request is not None else ()
    return [errors.Violation(violation.field, violation.description) for violation in listed]


def _detail(failure: grpc.RpcError, kind: type[Detail]) -> Detail | None:
    metadata: Any = failure.trailing_metadata() or ()
    try:
        statuses = [status_pb2.Status.FromString(value) for key, value in metadata if key == "grpc-status-details-bin"]
        for packed in (packed for status in statuses for packed in status.details):
            if packed.Unpack(detail := kind()):
                return detail
    except DecodeError:
        pass  # the code and its text still say what happened
    return None
