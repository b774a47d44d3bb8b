"""The service as a process: logs, signals, and the demo."""

import asyncio
import contextlib
import gc
import resource
import signal
from collections.abc import Callable

from prometheus_client import disable_created_metrics

from chainplan.server.logs import configure_logs
from chainplan.server.service import Service, running_service
from chainplan.server.settings import ServerSettings

_OPEN_FILES = 65_536
_OBJECTS_BETWEEN_COLLECTIONS = 10_000


def run(settings: ServerSettings) -> None:
    """Serves until a signal arrives, then drains. A second signal cuts the drain short."""
    configure_logs(settings.log_level, settings.log_format, demo=settings.demo)
    # They would double the number of series, and nothing reads them.
    disable_created_metrics()  # type: ignore[no-untyped-call]
    _raise_open_file_limit()
    # A pool's chains hold thousands of bookings each, which the default of 700 would have scanned over and over.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    asyncio.run(_serve(settings))


def _raise_open_file_limit() -> None:
    """The usual 1,024 is less than the watchers that are allowed, each of which may have a connection."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard if 0 <= hard < _OPEN_FILES else _OPEN_FILES, hard))


async def _serve(settings: ServerSettings) -> None:
    serving = asyncio.current_task()
    assert serving is not None
    stop_now = asyncio.Event()

    def on_signal() -> None:
        if serving.cancelling():
            stop_now.set()
        else:
            serving.cancel()

    _handle_signals(on_signal)
    with contextlib.suppress(asyncio.CancelledError):
        async with running_service(settings, stop_now) as service:
            await service.wait_until_ready()
            if settings.demo:
                await _demonstrate(service)
            await asyncio.Future()


async def _demonstrate(service: Service) -> None:
    from chainplan.demo import run_demo

    await run_demo(service.chains, service.http_url)


def _handle_signals(handle: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGINT, handle)
    loop.add_signal_handler(signal.SIGTERM, handle)
    # Under nohup, SIGHUP is ignored, and must stay so.
    if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        loop.add_signal_handler(signal.SIGHUP, handle)
