"""The embedded broker: a real nats-server on a locked data folder, which syncs each write before acknowledging it."""

import asyncio
import contextlib
import dataclasses
import fcntl
import os
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import structlog

from chainplan.broker.errors import BrokerError
from chainplan.broker.server_process import ServerProcess, announced_url, find_binary

log = structlog.get_logger()

_WATCH_SECONDS = 0.5
_ROOM_BYTES = 2 * 1024 * 1024
_EXIT_WAIT_SECONDS = 30


class FolderInUseError(BrokerError):
    """Two servers on one folder would both acknowledge writes, and one's would vanish."""


@dataclass(frozen=True, kw_only=True)
class EmbeddedSettings:
    data_dir: Path
    host: str = "127.0.0.1"
    port: int = 4222
    """0 picks a free one."""
    binary: Path | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)


@contextlib.asynccontextmanager
async def embedded_broker(
    settings: EmbeddedSettings, has_write_fault: Callable[[], bool] = lambda: False
) -> AsyncIterator[str]:
    """Yields its URL. It is restarted on the same port if it dies, or after a write fault once the disk has room."""
    with _locked(settings.data_dir) as lock:
        broker = _Broker(settings, lock)
        url = await broker.start()
        supervisor = asyncio.create_task(broker.keep_running(has_write_fault))
        try:
            yield url
        finally:
            supervisor.cancel()
            await asyncio.wait([supervisor])
            await broker.stop()


@contextlib.asynccontextmanager
async def broker_of_folder(settings: EmbeddedSettings) -> AsyncIterator[str]:
    """Yields the URL of the broker that a running service has on the folder, or of one started for the while."""
    async with contextlib.AsyncExitStack() as stack:
        try:
            url = await stack.enter_async_context(embedded_broker(settings))
        except FolderInUseError:
            if (running := announced_url(settings.data_dir)) is None:
                raise
            url = running
        yield url


class _Broker:
    def __init__(self, settings: EmbeddedSettings, lock: int) -> None:
        self._settings = settings
        self._lock = lock
        self._server: ServerProcess

    async def start(self) -> str:
        settings = self._settings
        binary = find_binary(settings.binary)
        await _wait_for_earlier_server(self._lock, settings.data_dir)
        self._server = ServerProcess(binary, settings.data_dir.absolute(), _config(settings), [self._lock])
        try:
            url = await asyncio.to_thread(self._server.wait_until_listening)
        except BaseException as error:
            self._server.kill()
            if "address already in use" in str(error):
                raise BrokerError(
                    f"{settings.host}:{settings.port} is in use: give the embedded broker another port with "
                    "--nats-listen, or use the broker that is there with --nats-url"
                ) from None
            raise
        self._settings = dataclasses.replace(settings, port=urlsplit(url).port or settings.port)
        return url

    async def keep_running(self, has_write_fault: Callable[[], bool]) -> None:
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if (status := self._server.process.poll()) is not None:
                log.error("the embedded broker ended, and is being started again", status=status)
                self._server.kill()
            elif has_write_fault() and await asyncio.to_thread(_has_room, self._settings.data_dir):
                log.warning("the disk takes writes again, so the embedded broker is being restarted")
                await self.stop()
            else:
                continue
            try:
                await self.start()
            except (BrokerError, OSError) as error:
                log.error("the embedded broker did not start", error=str(error))

    async def stop(self) -> None:
        await asyncio.to_thread(self._server.stop)


def _has_room(folder: Path) -> bool:
    """A real write also meets quotas and failing disks, which the count of free bytes does not show."""
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
            written = trial.write(os.urandom(_ROOM_BYTES))
            os.fsync(trial.fileno())
    except OSError:
        return False
    return written == _ROOM_BYTES


def _config(settings: EmbeddedSettings) -> dict[str, object]:
    config: dict[str, object] = {
        "host": settings.host,
        "port": settings.port or -1,
        "jetstream": {"store_dir": str(settings.data_dir.absolute()), "sync_interval": "always"},
    }
    if settings.user:
        config["authorization"] = {"user": settings.user, "password": settings.password or ""}
    elif settings.token:
        config["authorization"] = {"token": settings.token}
    return config


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[int]:
    """Locks the folder for this process, and yields a second lock for the server, which may outlast it a little."""
    with contextlib.ExitStack() as files:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            own, servers = (files.enter_context((folder / name).open("a")) for name in ("service.lock", "broker.lock"))
        except OSError as error:
            raise BrokerError(f"cannot use {folder} as the data folder: {error.strerror}") from None
        if not _try_lock(own.fileno()):
            raise FolderInUseError(f"another chainplan is using {folder}: stop it, or choose another --data-dir")
        yield servers.fileno()


async def _wait_for_earlier_server(lock: int, folder: Path) -> None:
    give_up = time.monotonic() + _EXIT_WAIT_SECONDS
    while not _try_lock(lock):
        if time.monotonic() > give_up:
            raise FolderInUseError(f"a nats-server from an earlier run is still using {folder}: stop it")
        await asyncio.sleep(0.05)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
