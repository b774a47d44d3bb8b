"""How long /healthz waits while a service with many chains takes a burst of events that concern none of them."""

import argparse
import asyncio
import dataclasses
import tempfile
import time
from pathlib import Path

from benchmarks.report import publish, table
from chainplan.broker.tips import Tip
from chainplan.formats.chain_state import state_from_bytes
from chainplan.runtime.states import encode
from chainplan_client import AsyncClient
from tests.support.broker import Broker, opened_store, plain_client
from tests.support.broker import publish as send
from tests.support.calls import http_get
from tests.support.events import outage
from tests.support.replicas import create, deadline, replica
from tests.support.service import ServiceProcess

EVENTS = 1_000


async def fill(url: str, chains: int) -> None:
    """With copies of one chain, which spares the searches."""
    async with replica(url) as service:
        await create(service)
    async with opened_store(url) as store:
        state = state_from_bytes(await store.blobs.read((await store.heads.tip("order")).head.state))
        for name in (f"order-{number}" for number in range(1, chains)):
            copy = dataclasses.replace(state, chain=dataclasses.replace(state.chain, id=name))
            await store.heads.commit(Tip(chain_id=name), *encode(copy), cursor=0)


async def longest_wait(service: ServiceProcess, url: str, events: list[dict[str, object]]) -> float:
    async def burst() -> None:
        async with plain_client(url) as producer, AsyncClient(service.grpc_address) as client:
            last = max(await asyncio.gather(*(send(producer, each) for each in events)))
            await client.wait_for_event(last, timeout=300)

    sending, longest = asyncio.create_task(burst()), 0.0
    while not sending.done():
        longest = max(longest, await asyncio.to_thread(seconds_of_probe, service))
        await asyncio.sleep(0.01)
    await sending
    return longest


def seconds_of_probe(service: ServiceProcess) -> float:
    began = time.monotonic()
    http_get(f"{service.http_url}/healthz")
    return time.monotonic() - began


async def run(folder: Path, chains: int) -> str:
    bursts = {
        "an unknown chain each": [deadline(1, f"ordre-{number}") for number in range(EVENTS)],
        "an unknown enterprise each": [outage(f"nobody-{number}", 0) for number in range(EVENTS)],
    }
    with Broker(folder / "broker") as broker:
        await fill(broker.url, chains)
        with ServiceProcess(folder / "service", nats_url=broker.url) as service:
            rows = [[name, f"{await longest_wait(service, broker.url, sent):.2f}"] for name, sent in bursts.items()]
    return table([f"{chains:,} chains, and {EVENTS:,} events at once for", "Longest wait for `/healthz`, s"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    chains = 200 if parser.parse_args().quick else 2_000
    with tempfile.TemporaryDirectory(prefix="chainplan-many-") as folder:
        publish("many_chains", asyncio.run(run(Path(folder), chains)))


if __name__ == "__main__":
    main()
