import asyncio
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from chainplan.broker.embedded import EmbeddedSettings, FolderInUseError, embedded_broker
from chainplan.broker.errors import BrokerError
from chainplan.broker.server_process import find_binary
from tests.support.broker import eventually, opened_store

PARENT = """
import asyncio, pathlib, sys
from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
async def main():
    async with embedded_broker(EmbeddedSettings(data_dir=pathlib.Path(sys.argv[1]), port=0)) as url:
        print(url, flush=True)
        await asyncio.sleep(300)
asyncio.run(main())
"""


def on_any_port(folder, **settings):
    return embedded_broker(EmbeddedSettings(data_dir=folder, **{"port": 0} | settings))


def server_pid(folder):
    (ports,) = folder.glob("*.ports")
    return int(ports.stem.rpartition("_")[2])


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(url.rpartition(":")[2]))) == 0


async def test_it_listens_on_loopback_syncs_every_write_and_keeps_its_data(tmp_path):
    folder = tmp_path / 'a "new" 目录 $HOME'
    async with on_any_port(folder) as url, opened_store(url) as store:
        await store.events.publish("test", b"kept", {})
    assert url.startswith("nats://127.0.0.1:")
    assert not is_listening(url)
    assert json.loads((folder / "nats-server.conf").read_text())["jetstream"]["sync_interval"] == "always"

    async with on_any_port(folder) as url, opened_store(url) as store:
        assert await store.events.end() == 1


async def test_a_folder_serves_one_broker_at_a_time(tmp_path):
    async with on_any_port(tmp_path) as url:
        with pytest.raises(FolderInUseError, match="another chainplan is using"):
            await on_any_port(tmp_path).__aenter__()
        assert is_listening(url)


async def test_a_port_in_use_is_named_with_the_way_out(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(BrokerError, match=f"127.0.0.1:{port} is in use.*--nats-listen"):
            await on_any_port(tmp_path, port=port).__aenter__()


async def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()

    with pytest.raises(BrokerError, match=r"cannot use .*file/data as the data folder"):
        await on_any_port(tmp_path / "file" / "data").__aenter__()


async def test_it_ends_with_a_parent_that_is_killed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", PARENT, tmp_path], stdout=subprocess.PIPE, text=True) as parent:
        url = (await asyncio.to_thread(parent.stdout.readline)).strip()
        assert is_listening(url)
        parent.kill()

    await eventually(lambda: not is_listening(url))
    async with on_any_port(tmp_path) as url:
        assert is_listening(url)


async def test_a_server_that_dies_is_started_again_on_its_port(tmp_path):
    async with on_any_port(tmp_path) as url:
        first = server_pid(tmp_path)
        os.kill(first, signal.SIGKILL)

        await eventually(lambda: any(str(first) not in ports.name for ports in tmp_path.glob("*.ports")))
        assert is_listening(url)


async def test_an_operators_own_binary_is_used_or_named_as_unfit(tmp_path):
    own = tmp_path / "own-server"
    own.write_text(f'#!/bin/sh\ntouch "$0.ran"\nexec "{find_binary()}" "$@"\n')
    with pytest.raises(BrokerError, match="own-server is not a program"):
        await on_any_port(tmp_path, binary=own).__aenter__()

    own.chmod(0o755)
    async with on_any_port(tmp_path, binary=own):
        assert Path(f"{own}.ran").exists()

    own.write_text("#!/bin/sh\necho wrong processor\n")
    with pytest.raises(BrokerError, match="did not start: wrong processor"):
        await on_any_port(tmp_path, binary=own).__aenter__()
