"""How large streams may be in a NATS account that requires every stream to have a `max_bytes`."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from chainplan.broker.connection import Connection
from chainplan.broker.stream import CLUSTER_REPLICAS, Json

_BYTES_WHERE_UNLIMITED = 2**30


class Quota(NamedTuple):
    total: int
    per_stream: int

    def share(self, percent: int) -> int:
        return max(1, min(self.total * percent // 100, self.per_stream))


async def required_bytes(connection: Connection, replicas: int | None, own_streams: Sequence[Json]) -> Quota | None:
    """What other streams have not reserved, for one copy. None where the account requires no sizes."""
    account = json.loads(await connection.request("$JS.API.INFO", b""))
    replicas, tiers = replicas or CLUSTER_REPLICAS, account.get("tiers", {})
    tier = tiers.get(f"R{replicas}") or tiers.get("R1")
    usage = tier or account
    limits = usage.get("limits", {})
    if not limits.get("max_bytes_required"):
        return None
    total = _BYTES_WHERE_UNLIMITED
    if limits["max_storage"] > 0:
        # A tier's limit is for one copy, and an account's for all copies together.
        copies = 1 if tier else replicas
        own = sum(max(0, config.get("max_bytes", 0)) for config in own_streams)
        total = (limits["max_storage"] - usage.get("reserved_storage", 0)) // copies + own
    per_stream = limits.get("storage_max_stream_bytes", -1)
    return Quota(total, per_stream if per_stream > 0 else total)
