"""A fault of our own goes to the log, and whoever it affects is told only an id that finds it there."""

import secrets

import structlog

log = structlog.get_logger()


def log_with_id(what: str, error: Exception, **context: str) -> str:
    error_id = secrets.token_hex(8)
    log.error(what, error_id=error_id, exc_info=error, **context)
    return error_id
