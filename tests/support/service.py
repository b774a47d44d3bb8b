"""The real service on free loopback ports: inside the test's process, or as `chainplan serve`.

Keyword arguments are fields of ServerSettings. Both forms return once the service is ready.
"""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from pathlib import Path

from chainplan.server.settings import ServerSettings

PATIENCE = 240
ANY_PORT = "127.0.0.1:0"


def on_free_ports(data_dir, **overrides):
    embedded = {} if overrides.get("nats_url") else {"nats_listen": ANY_PORT, "data_dir": data_dir}
    return {"grpc": ANY_PORT, "http": ANY_PORT, **embedded, **overrides}


@contextlib.asynccontextmanager
async def service_in_loop(data_dir, **overrides):
    """Yields server.service.Service: `grpc_address`, `http_url`, `nats_url`, `chains`, `metrics`."""
    from chainplan.server.service import running_service

    async with running_service(ServerSettings(**on_free_ports(data_dir, **overrides))) as service:
        await asyncio.wait_for(service.wait_until_ready(), PATIENCE)
        yield service


@contextlib.contextmanager
def service_in_thread(data_dir, **overrides):
    """The same on an event loop of its own, for blocking clients and for fixtures that several tests share."""
    started, finished = Future(), Future()

    async def serve():
        try:
            async with service_in_loop(data_dir, **overrides) as service:
                started.set_result(service)
                await asyncio.wrap_future(finished)
        except BaseException as error:
            started.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=(serve(),), daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        finished.set_result(None)
        thread.join(PATIENCE)


class ServiceProcess:
    """`chainplan serve`, stopped on leaving the `with` block. Its output goes to files in `folder`."""

    def __init__(self, folder, *, environment=None, **overrides):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self._log, self._output = folder / "serve.log", folder / "serve.out"
        settings = {"log_format": "json", **on_free_ports(overrides.pop("data_dir", folder / "data"), **overrides)}
        inherited = {name: value for name, value in os.environ.items() if not _is_setting(name)}
        with self._log.open("wb") as log, self._output.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "chainplan", "serve", *flags(settings)],
                env=inherited | (environment or {}),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=log,
                start_new_session=True,
            )

    def __enter__(self):
        try:
            self.wait_until_ready()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *failure):
        self.stop()

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    @property
    def output(self):
        return self._output.read_text(encoding="utf-8")

    def records(self, event):
        """The log's records of one kind so far."""
        lines = (line for line in self.log.splitlines(keepends=True) if line.startswith("{") and line.endswith("\n"))
        return [record for record in map(json.loads, lines) if record["event"] == event]

    def wait_for(self, condition):
        give_up = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.process.poll() is None, f"the service ended:\n{self.log}"
            assert time.monotonic() < give_up, f"waited in vain:\n{self.log}"
            time.sleep(0.05)
        return result

    def wait_until_listening(self):
        (record,) = self.wait_for(lambda: self.records("listening"))
        self.grpc_address, self.http_url, self.nats_url = record["grpc"], record["http"], record["nats"]

    def wait_until_ready(self):
        self.wait_until_listening()
        self.wait_for(lambda: self.records("ready"))

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        try:
            self.process.send_signal(signal.SIGCONT)
            self.process.send_signal(how)
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()


def flags(settings):
    for name, value in settings.items():
        if value is not None and value is not False:
            yield f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")


def _is_setting(variable):
    return variable.startswith("CHAINPLAN_") and variable != "CHAINPLAN_CACHE_DIR"
