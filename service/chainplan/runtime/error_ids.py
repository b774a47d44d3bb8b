"""An internal error is logged under an id, and the caller is told only that id."""

import secrets

import structlog

log = structlog.get_logger()


def log_with_id(what: str, error: Exception, **context: str) -> str:
    error_id = secrets.token_hex(8)
    log.error(what, error_id=error_id, exc_info=error, **context)
    return error_id
