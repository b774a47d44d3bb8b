"""Structured logs on standard error, for chainplan's own records and those of its libraries."""

import logging
import sys

import structlog
from aiohttp.http import HttpProcessingError
from structlog.typing import Processor

from chainplan.server.settings import LogFormat, LogLevel


def configure_logs(level: LogLevel, log_format: LogFormat, *, demo: bool = False) -> None:
    as_text = log_format is LogFormat.TEXT or (log_format is LogFormat.AUTO and (demo or sys.stderr.isatty()))
    stamp = (
        structlog.processors.TimeStamper("%H:%M:%S", utc=False) if as_text else structlog.processors.TimeStamper("iso")
    )
    shared: list[Processor] = [structlog.stdlib.add_log_level, stamp]
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(_without_request_text)
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(foreign_pre_chain=shared, processors=_rendering(as_text)))
    # Libraries stay at warnings: below that they print whole protocol lines, credentials included.
    own_level = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(own_level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    # The demo prints its own output, which a line for each revision would interrupt.
    quiet = demo and as_text and level is LogLevel.INFO
    logging.getLogger("chainplan.server" if quiet else "chainplan").setLevel(own_level)


def _without_request_text(record: logging.LogRecord) -> bool:
    """aiohttp quotes the line that it could not parse, which may be the one with a token."""
    if record.exc_info and isinstance(error := record.exc_info[1], HttpProcessingError):
        record.msg, record.args, record.exc_info = f"malformed HTTP request ({type(error).__name__})", (), None
    return True


def _rendering(as_text: bool) -> list[Processor]:
    """Tracebacks are plain: the richer kinds show local variables, which may hold secrets."""
    tidy = structlog.stdlib.ProcessorFormatter.remove_processors_meta
    if not as_text:
        return [tidy, structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    console = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(),
        exception_formatter=structlog.dev.plain_traceback,
        sort_keys=False,
        pad_event_to=0,
        pad_level=False,
    )
    return [tidy, console]
