"""Cuts a replica's broker off from the other two, and times what the replica does about it."""

import asyncio
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import nats.errors

from chainplan.broker.layout import STREAMS
from tests.support.broker import PATIENCE, eventually
from tests.support.calls import http_get


class Cut(NamedTuple):
    leads: bool
    """Whether the node leads every stream when it is cut off, or none."""
    apply: Callable
    max_seconds: float = PATIENCE
    """The cut heals when the service has recovered, or else after this long."""


CUTS = {
    "cut_leader": Cut(True, lambda cluster, node: cluster.disconnect(node)),
    "cut_minority": Cut(False, lambda cluster, node: cluster.disconnect(node)),
    "cut_half_open": Cut(True, lambda cluster, node: cluster.silence(node)),
    "cut_frozen": Cut(True, lambda cluster, node: cluster.freeze(node)),
    "cut_outbound": Cut(True, lambda cluster, node: cluster.silence(node, received=False)),
    # A node that sends but does not receive keeps calling elections, so the other two may never settle.
    "cut_inbound": Cut(False, lambda cluster, node: cluster.silence(node, sent=False), 30),
}


@dataclass
class Move:
    """Seconds from the cut. None means not before it healed."""

    fault: str
    left: float | None = None
    """Until the replica no longer said that it was ready while on the node."""
    ready: float | None = None
    """Until it was ready on another."""


def node_of(replica):
    return replica.records("connected to the broker")[-1]["node"]


async def is_ready(replica):
    return (await asyncio.to_thread(http_get, f"{replica.http_url}/readyz"))[0] == 200


async def time_move(replica, node, move, began):
    while move.ready is None:
        has_moved, ready = node_of(replica) != node, await is_ready(replica)
        if move.left is None and (has_moved or not ready):
            move.left = time.monotonic() - began
        if has_moved and ready:
            move.ready = time.monotonic() - began
        await asyncio.sleep(0.1)


async def place_leaders(client, nodes):
    """Returns once every stream is led by one of `nodes`, and all of its copies are current."""

    async def is_placed(stream):
        cluster = (await _ask(client, f"STREAM.INFO.{stream}", {})).get("cluster", {})
        if not (cluster.get("leader") and all(peer["current"] for peer in cluster["replicas"])):
            return False
        if cluster["leader"] not in nodes:
            await _ask(client, f"STREAM.LEADER.STEPDOWN.{stream}", {"placement": {"preferred": nodes[0]}})
            await asyncio.sleep(0.2)
        return cluster["leader"] in nodes

    async def are_placed():
        return all(await asyncio.gather(*map(is_placed, STREAMS)))

    await eventually(are_placed)


async def keep_off(client, url):
    """Producers and readers must be on the majority's side, or there would be no events to miss."""
    while (await eventually(lambda: client.connected_url)).geturl() == url:
        await client.force_reconnect()
        await asyncio.sleep(0.1)


async def _ask(client, action, request):
    try:
        return json.loads((await client.request(f"$JS.API.{action}", json.dumps(request).encode(), 1)).data)
    except (TimeoutError, nats.errors.Error):
        return {}
