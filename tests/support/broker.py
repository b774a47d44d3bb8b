"""Real nats-servers on free loopback ports, alone or as a cluster of three, that a test can kill and start again.

CHAINPLAN_TEST_NATS_SERVER names another binary to run the tests against.
"""

import asyncio
import contextlib
import json
import os
import socket
import time
from pathlib import Path

import nats

from chainplan.broker.connection import BrokerSettings
from chainplan.broker.server_process import ServerProcess, find_binary
from chainplan.broker.store import Store
from chainplan.model.errors import UnavailableError

PATIENCE = 120


def free_ports(count):
    with contextlib.ExitStack() as held:
        sockets = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class Broker:
    """Keyword arguments are the server's configuration; `jetstream` is added to the usual. It keeps its port."""

    def __init__(self, folder, *, jetstream=(), **config):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        storage = {"store_dir": str(self.folder), "sync_interval": "always", **dict(jetstream)}
        self.config = {"host": "127.0.0.1", "port": free_ports(1)[0], "jetstream": storage, **config}
        self.url = f"nats://127.0.0.1:{self.config['port']}"
        self._server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *failure):
        self.kill()

    def start(self):
        other = os.environ.get("CHAINPLAN_TEST_NATS_SERVER")
        self._server = ServerProcess(find_binary(Path(other) if other else None), self.folder, self.config)
        self._server.wait_until_listening()

    def kill(self):
        if self._server is not None:
            self._server.kill()
            self._server = None

    @property
    def process(self):
        return self._server.process


class Cluster:
    def __init__(self, folder):
        ports = free_ports(6)
        routes = [f"nats://127.0.0.1:{port}" for port in ports[3:]]
        self.nodes = {
            f"node{index}": Broker(
                Path(folder) / f"node{index}",
                server_name=f"node{index}",
                port=ports[index],
                cluster={"name": "test", "host": "127.0.0.1", "port": ports[3 + index], "routes": routes},
            )
            for index in range(3)
        }
        self.urls = [node.url for node in self.nodes.values()]
        self.url = ",".join(self.urls)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *failure):
        self.kill()

    def start(self):
        for node in self.nodes.values():
            node.start()

    def kill(self):
        for node in self.nodes.values():
            node.kill()


async def eventually(condition, patience=PATIENCE):
    """The first true result of `condition`, which may be a coroutine function and may find the broker down."""
    give_up = time.monotonic() + patience
    while True:
        with contextlib.suppress(UnavailableError):
            result = condition()
            if result := await result if asyncio.iscoroutine(result) else result:
                return result
        assert time.monotonic() < give_up, "waited in vain"
        await asyncio.sleep(0.02)


@contextlib.asynccontextmanager
async def opened_store(url):
    store = Store(BrokerSettings(url=url))

    async def is_opened():
        await store.open()
        return True

    await eventually(is_opened)
    try:
        yield store
    finally:
        await store.close()


@contextlib.asynccontextmanager
async def plain_client(url):
    async def ignore(error):
        pass

    client = await nats.connect(url.split(","), error_cb=ignore, max_reconnect_attempts=-1, reconnect_time_wait=0.1)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            await client.close()


async def publish(client, document):
    """As a producer would. Returns the event's sequence."""
    body = document if isinstance(document, bytes) else json.dumps(document).encode()
    return (await client.jetstream().publish("chainplan.events.test", body, timeout=PATIENCE)).seq


async def change_config(url, stream, **changes):
    async with plain_client(url) as client:
        config = json.loads((await client.request(f"$JS.API.STREAM.INFO.{stream}", timeout=PATIENCE)).data)["config"]
        request = json.dumps(config | changes).encode()
        assert b"error" not in (await client.request(f"$JS.API.STREAM.UPDATE.{stream}", request, PATIENCE)).data
