"""Reads every announcement in the two ways that the docs offer, and checks each revision's plans."""

import asyncio
import contextlib
import json
from datetime import UTC, datetime

import nats.errors
from nats.js.api import ConsumerConfig

from chainplan.formats.json_text import to_document
from chainplan.model.errors import NotFoundError
from tests.chaos.pool_verdict import SeenRevision
from tests.chaos.verdict import Observations, is_of_events
from tests.support.checker import faults

PLANS, REVISIONS = "CHAINPLAN_PLANS", "chainplan.store.heads.*.revision"


class Auditor:
    def __init__(self, rig, client, seen: Observations):
        self._rig = rig
        self._client = client
        self._seen = seen
        self._unchecked = asyncio.Queue()
        self._by_sequence = {}

    async def subscribe(self):
        async def hear(message):
            self._seen.heard.append((json.loads(message.data), datetime.now(UTC)))

        await self._client.subscribe("chainplan.plans.>", cb=hear)
        self._consumer = await self._client.jetstream().pull_subscribe(
            REVISIONS, durable="auditor", stream=PLANS, config=ConsumerConfig(ack_wait=2)
        )

    async def read(self):
        """A consumer may deliver a message twice, or late, so messages are kept by their place in the stream."""
        while True:
            with contextlib.suppress(nats.errors.Error, TimeoutError):
                for message in await self._consumer.fetch(100, timeout=0.5):
                    self._take(message.metadata, json.loads(message.data))
                    await message.ack()
            await asyncio.sleep(0.02)

    async def check_plans(self):
        while True:
            chain, revision, metadata = await self._unchecked.get()
            found = await self._faults_of(chain, revision, metadata)
            self._seen.plan_faults += [f"{chain}: revision {revision}: {fault}" for fault in found[:1]]
            self._seen.checked_revisions += 1
            self._unchecked.task_done()

    async def finish_checks(self):
        await self._unchecked.join()

    def applied(self, chain):
        revisions = (announcement["data"] for announcement in self._seen.stored[chain])
        return sum(revision["causeCount"] for revision in revisions if is_of_events(revision))

    def _take(self, metadata, announcement):
        chain, sequence = announcement["data"]["chain"], metadata.sequence.stream
        of_chain = self._by_sequence.setdefault(chain, {})
        if sequence not in of_chain:
            of_chain[sequence] = announcement
            self._seen.stored[chain] = [of_chain[place] for place in sorted(of_chain)]
            self._unchecked.put_nowait((chain, announcement["data"]["revision"], metadata))

    async def _faults_of(self, chain, revision, metadata):
        try:
            document = to_document(await self._rig.ask(lambda client: client.get_chain(chain, revision=revision)))
        except NotFoundError as error:
            return [str(error)]
        if document["settings"].get("pool"):
            stored_at = metadata.timestamp.astimezone(UTC)
            self._seen.pool.revisions.append(SeenRevision(metadata.sequence.stream, stored_at, document))
        if not document["planSet"]["plans"]:
            return [document["planSet"]["reason"]]
        return faults(document["problem"], document["planSet"])
