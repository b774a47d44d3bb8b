"""Put on a replica's PYTHONPATH, this takes the condition off its commits, for the harness to catch.

The replica also ignores leases, so that it races the other one at every event, and not only after a freeze. In a
pool it commits without waiting for its turn.
"""

import asyncio
import contextlib

from chainplan.broker import heads, leases
from chainplan.runtime.pools.turns import Turns

heads.Expected = lambda *_: None
leases.Leases.holding = lambda *_, **__: contextlib.nullcontext()
Turns.take = lambda *_: asyncio.sleep(0.05)
