"""Errors as HTTP responses."""

from aiohttp import hdrs, web

from chainplan.model import errors
from chainplan.runtime.error_ids import log_with_id

_STATUSES = {
    errors.InvalidInputError: 400,
    errors.NotFoundError: 404,
    errors.AlreadyExistsError: 409,
    errors.PreconditionError: 409,
    errors.StaleRevisionError: 412,
    errors.LimitExceededError: 429,
    errors.StoredStateError: 500,
    errors.UnavailableError: 503,
}


class RefusalError(errors.ChainplanError):
    """A request that is refused before it reaches the chains."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def failure_document(error: errors.ChainplanError) -> dict[str, object]:
    violations = error.violations if isinstance(error, errors.InvalidInputError) else ()
    listed = [{"field": violation.field, "description": violation.description} for violation in violations]
    return {"message": str(error), "violations": listed, "overbooked": isinstance(error, errors.OverbookedError)}


def failure_response(request: web.Request, error: Exception) -> web.Response:
    """An internal error is logged, and the caller gets only the id of the log entry."""
    known = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), None)
    status = error.status if isinstance(error, RefusalError) else known
    if status is None or not isinstance(error, errors.ChainplanError):
        error_id = log_with_id("internal error", error, path=request.path)
        status, error = 500, errors.ChainplanError(f"internal error {error_id}; the service's log has the details")
    headers = {hdrs.WWW_AUTHENTICATE: "Bearer"} if status == 401 else None
    return web.json_response(failure_document(error), status=status, headers=headers)
