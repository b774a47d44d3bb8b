"""Whether a cluster can be used through one of its nodes.

A node that is cut off keeps its clients' connections open, and goes on calling itself a stream's leader for up to
20 s. So each stream's leader must answer through the node, and must have heard from a majority just now.
"""

import asyncio
import json
from typing import Any

from chainplan.broker import layout
from chainplan.broker.connection import Connection
from chainplan.model.errors import UnavailableError

_ANSWER_SECONDS = 2.0
# Leaders send a heartbeat every second, and followers answer it.
_MAX_SILENCE_NANOSECONDS = 3 * 10**9
_TEMPORARILY_UNAVAILABLE = 10008


async def check_quorum(connection: Connection) -> None:
    """Raises UnavailableError. A stream that is missing or refuses for another reason is the caller's to judge."""
    requests = (
        connection.request(f"$JS.API.STREAM.INFO.{name}", b"", seconds=_ANSWER_SECONDS) for name in layout.STREAMS
    )
    for name, reply in zip(layout.STREAMS, await asyncio.gather(*requests, return_exceptions=True), strict=True):
        if isinstance(reply, BaseException) or not _has_quorum(json.loads(reply)):
            raise UnavailableError(f"{connection.node} reaches no leader of {name} that has a majority")


def _has_quorum(info: dict[str, Any]) -> bool:
    if "cluster" not in info:
        return bool(info.get("error", {}).get("err_code") != _TEMPORARILY_UNAVAILABLE)
    followers = info["cluster"].get("replicas", [])
    # `active` is the time since the leader last heard from a follower, and 0 if it never has.
    heard = sum(
        peer["active"] < _MAX_SILENCE_NANOSECONDS and (peer["current"] or peer["active"] > 0) for peer in followers
    )
    return bool(info["cluster"].get("leader")) and bool(2 * (1 + heard) > 1 + len(followers))
