"""A running service as an integrator sees it: gRPC for calls, and a plain NATS client for events and announcements."""

import asyncio
import contextlib
import json
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, NamedTuple

import nats
from nats.aio.client import Client as NatsClient

from chainplan.formats.json_text import to_document
from chainplan_client import AsyncClient
from tests.support.calls import metric
from tests.support.checker import check
from tests.support.service import PATIENCE

Document = dict[str, Any]


class Announcement(NamedTuple):
    data: Document
    arrival: float
    """By time.perf_counter."""


class Live:
    def __init__(self, service: Any, client: AsyncClient, connection: NatsClient) -> None:
        self.service, self.client, self.jetstream = service, client, connection.jetstream()
        self.announcements: list[Announcement] = []
        self._news = asyncio.Condition()

    async def publish(self, event: Document | bytes, headers: dict[str, str] | None = None) -> int:
        """Returns the event's sequence, once the broker has acknowledged it."""
        body = event if isinstance(event, bytes) else json.dumps(event).encode()
        return (await self.jetstream.publish("chainplan.events.test", body, PATIENCE, headers=headers)).seq

    async def announced(self, condition: Callable[[Document], object]) -> Announcement:
        """The latest announcement that meets the condition, as soon as there is one."""
        async with asyncio.timeout(PATIENCE), self._news:
            found = await self._news.wait_for(
                lambda: next((item for item in reversed(self.announcements) if condition(item.data)), None)
            )
        assert found is not None
        return found

    async def answer_to(self, event: Document, chain_id: str) -> Announcement:
        return await self.announced(
            lambda data: data["chain"] == chain_id and any(cause["id"] == event["id"] for cause in data["causes"])
        )

    async def send(self, *events: Document, chain_id: str = "order") -> Document:
        """The checked revision that the last event led to."""
        for event in events:
            await self.publish(event)
        return await self.checked(chain_id, (await self.answer_to(events[-1], chain_id)).data["revision"])

    async def checked(self, chain_id: str = "order", revision: int = 0) -> Document:
        """The chain as JSON, once the independent checker has passed it."""
        chain = to_document(await self.client.get_chain(chain_id, revision=revision))
        check(chain["problem"], chain["planSet"])
        return chain

    async def solves(self) -> int:
        return int(await asyncio.to_thread(metric, self.service, "chainplan_solve_seconds_count"))

    async def chain_writes(self) -> int:
        """How many messages have ever been stored for chains: heads, checkpoints, state and leases."""
        heads, state, leases = [
            await self.jetstream.stream_info(name)
            for name in ("CHAINPLAN_PLANS", "CHAINPLAN_STATE", "CHAINPLAN_LEASES")
        ]
        return heads.state.last_seq + state.state.last_seq + leases.state.last_seq

    async def _hear(self, message: Any) -> None:
        arrival, envelope = time.perf_counter(), json.loads(message.data)
        assert envelope["type"] == "chainplan.plans.published.v1"
        async with self._news:
            self.announcements.append(Announcement(envelope["data"], arrival))
            self._news.notify_all()


@contextlib.asynccontextmanager
async def connected(service: Any) -> AsyncIterator[Live]:
    async with await nats.connect(service.nats_url) as connection, AsyncClient(service.grpc_address) as client:
        live = Live(service, client, connection)
        await connection.subscribe("chainplan.plans.>", cb=live._hear)
        await connection.flush(PATIENCE)
        yield live
