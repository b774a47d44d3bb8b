"""The WebSocket that sends revisions and the service's health to a page.

It is not an HTTP stream, because a browser allows only six of those to one host, and a planner has more tabs than that.
"""

import asyncio
import contextlib
from datetime import UTC, datetime
from importlib.metadata import version

from aiohttp import WSCloseCode, WSMsgType, web
from prometheus_client import Gauge

from chainplan.api.auth import Authenticator
from chainplan.model.chain import RevisionSummary
from chainplan.model.errors import ChainplanError
from chainplan.runtime.chains import Chains
from chainplan.runtime.metrics import Metrics
from chainplan.web.reads import summary_view
from chainplan.web.scene import Document

_UNAUTHENTICATED_CLOSE_CODE = 4401
_TOKEN_SECONDS = 30
_MAX_TOKEN_BYTES = 8_192
_HEALTH_SECONDS = 3
_HEARTBEAT_SECONDS = 30
# A server that is stopping no longer reads the page's close frame, so the wait must be short.
_CLOSE_SECONDS = 0.2


class LiveUpdates:
    def __init__(self, chains: Chains, authenticator: Authenticator, metrics: Metrics) -> None:
        self._chains, self._authenticator, self._metrics = chains, authenticator, metrics
        self._about = {"version": version("chainplan"), "startTime": datetime.now(UTC).isoformat()}
        self._sockets: set[web.WebSocketResponse] = set()

    async def follow(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(
            timeout=_CLOSE_SECONDS, heartbeat=_HEARTBEAT_SECONDS, max_msg_size=_MAX_TOKEN_BYTES
        )
        await socket.prepare(request)
        self._sockets.add(socket)
        try:
            first = await socket.receive(_TOKEN_SECONDS)
            if first.type is WSMsgType.TEXT and self._authenticator.role_of(first.data):
                await self._serve(socket)
            else:
                await socket.close(code=_UNAUTHENTICATED_CLOSE_CODE)
        except* (TimeoutError, ConnectionError, ChainplanError):
            # The page connects again, and is then told what is wrong.
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER)
        finally:
            self._sockets.discard(socket)
        return socket

    async def close(self, app: web.Application) -> None:
        await asyncio.gather(*(socket.close(code=WSCloseCode.GOING_AWAY) for socket in self._sockets))

    async def _serve(self, socket: web.WebSocketResponse) -> None:
        async with asyncio.TaskGroup() as group:
            senders = [group.create_task(send(socket)) for send in (self._send_revisions, self._send_health)]
            # The page sends nothing more, but only a read detects that it has disconnected.
            async for _ in socket:
                pass
            for sender in senders:
                sender.cancel()

    async def _send_revisions(self, socket: web.WebSocketResponse) -> None:
        await self._chains.wait_until_ready()
        await socket.send_json({"type": "following"})
        async with contextlib.aclosing(self._chains.watch_all()) as changes:
            async for change in changes:
                if isinstance(change, RevisionSummary):
                    await socket.send_json({"type": "revision", "summary": summary_view(change)})
                else:
                    await socket.send_json({"type": "deleted", "chain": change.chain})
        await socket.close(code=WSCloseCode.GOING_AWAY)

    async def _send_health(self, socket: web.WebSocketResponse) -> None:
        while True:
            await socket.send_json(self._health())
            await asyncio.sleep(_HEALTH_SECONDS)

    def _health(self) -> Document:
        return self._about | {
            "type": "health",
            "ready": self._chains.ready,
            "problem": self._chains.unready_reason,
            "backlog": _value(self._metrics.backlog),
            "running": _value(self._metrics.busy_workers),
            "waiting": _value(self._metrics.queue_depth),
        }


def _value(gauge: Gauge) -> float:
    return sum(sample.value for family in gauge.collect() for sample in family.samples)
