"""Records the present format for later releases to open: `python -m tests.stored.record`.

Run it once, before the release that raises the format's number. A released folder is never made again.
"""

import asyncio
import json
import tarfile
import tempfile
from pathlib import Path

from chainplan.broker.backup import back_up
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.broker.layout import STORE_FORMAT
from chainplan.formats.sealing import FORMAT_VERSION
from tests.stored.pooled import WAITING, live_in_pools
from tests.support.broker import eventually, opened_store, plain_client, publish
from tests.support.documents import chain_to_document
from tests.support.events import event, finished, outage, started, withdrawn
from tests.support.problems import ladder
from tests.support.replicas import EAGER, create, deadline, record_of, replica

PRESENT = Path(__file__).with_name(f"format-{STORE_FORMAT}.{FORMAT_VERSION}")


async def live_a_little(url, producer):
    """Leaves a trace in every part of the store, and returns what a reader should find."""
    async with replica(url, retention=EAGER) as chains, opened_store(url) as store:
        for name in ("order", "deleted"):
            chain = await create(chains, name, ladder(deadline=30), request_id="made")
        await chains.delete("deleted", request_id="removed")
        await chains.commit("order", chain.plan_set.plans[-1].id, request_id="committed")
        events = [
            started("T1", "E1", 0),
            finished("T1", "E1", 2),
            outage("E2", 2, windowId="repair"),
            withdrawn("T3", "E2", 2),
            event("route.changed", 2, origin="E1", destination="E2", closed=True),
            started("T9", "E1", 2),
        ]
        for sent in events:
            last = await publish(producer, sent)
            await record_of(chains, last)

        async def is_cleaned_up():
            return (await store.checkpoints.pointer()).floor == last

        await eventually(is_cleaned_up)
        return {"chain": chain_to_document(await chains.get("order")), "applied": events[0]}


async def record(data_dir):
    async with embedded_broker(EmbeddedSettings(data_dir=data_dir, port=0)) as url, plain_client(url) as producer:
        expected = await live_in_pools(url, producer) | await live_a_little(url, producer)
        for waiting in (deadline(40), *WAITING):
            await publish(producer, waiting)
        await back_up(BrokerSettings(url=url), PRESENT / "backup.zip")
    (PRESENT / "expected.json").write_text(json.dumps(expected) + "\n", encoding="utf-8")
    with tarfile.open(PRESENT / "store.tar.gz", "w:gz") as packed:
        packed.add(
            data_dir / "jetstream", "jetstream", filter=lambda entry: entry.replace(uname="", gname="", deep=False)
        )


if __name__ == "__main__":
    PRESENT.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(record(Path(folder)))
