"""Errors as HTTP responses."""

import uuid

import structlog
from aiohttp import hdrs, web

from chainplan.model import errors

_log = structlog.get_logger()

_STATUSES = {
    errors.InvalidInputError: 400,
    errors.NotFoundError: 404,
    errors.AlreadyExistsError: 409,
    errors.PreconditionError: 409,
    errors.StaleRevisionError: 412,
    errors.LimitExceededError: 429,
    errors.UnavailableError: 503,
}


class RefusalError(errors.ChainplanError):
    """A request that is turned away before it reaches the chains."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def failure_document(error: errors.ChainplanError) -> dict[str, object]:
    violations = error.violations if isinstance(error, errors.InvalidInputError) else ()
    listed = [{"field": violation.field, "description": violation.description} for violation in violations]
    return {"message": str(error), "violations": listed}


def failure_response(request: web.Request, error: Exception) -> web.Response:
    """What is not meant for the caller is logged, and the caller gets the id of that entry."""
    if not isinstance(error, errors.ChainplanError):
        error_id = uuid.uuid4().hex[:12]
        _log.error("internal error", error_id=error_id, path=request.path, exc_info=error)
        error = RefusalError(500, f"internal error {error_id}; the service's log has the details")
    known = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 500)
    status = error.status if isinstance(error, RefusalError) else known
    headers = {hdrs.WWW_AUTHENTICATE: "Bearer"} if status == 401 else None
    return web.json_response(failure_document(error), status=status, headers=headers)
