"""The service as a process: logs, signals, and the demo."""

import asyncio
import contextlib
import signal
from collections.abc import Callable

from prometheus_client import disable_created_metrics

from chainplan.server.logs import configure_logs
from chainplan.server.service import Service, running_service
from chainplan.server.settings import ServerSettings

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def run(settings: ServerSettings) -> None:
    """Serves until a signal arrives, then drains. A second signal cuts the drain short."""
    configure_logs(settings.log_level, settings.log_format, demo=settings.demo)
    # They would double the number of series, and nothing reads them.
    disable_created_metrics()  # type: ignore[no-untyped-call]
    asyncio.run(_serve(settings))


async def _serve(settings: ServerSettings) -> None:
    serving = asyncio.current_task()
    assert serving is not None
    hurry = asyncio.Event()

    def on_signal() -> None:
        if serving.cancelling():
            hurry.set()
        else:
            serving.cancel()

    _handle_signals(on_signal)
    with contextlib.suppress(asyncio.CancelledError):
        async with running_service(settings, hurry) as service:
            await service.wait_until_ready()
            if settings.demo:
                await _demonstrate(service)
            await asyncio.Future()


async def _demonstrate(service: Service) -> None:
    from chainplan.demo import run_demo

    await run_demo(service.chains, service.http_url)


def _handle_signals(handle: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()
    # Under nohup, SIGHUP is ignored, and must stay so.
    numbers = [
        number for number in _STOP_SIGNALS if number.name != "SIGHUP" or signal.getsignal(number) == signal.SIG_DFL
    ]
    for number in numbers:
        try:
            loop.add_signal_handler(number, handle)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(handle))
