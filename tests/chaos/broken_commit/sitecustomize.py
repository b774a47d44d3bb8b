"""Put on a replica's PYTHONPATH, this takes the condition off its commits, for the harness to catch.

The replica also ignores leases, so that it races the other one at every event, and not only after a freeze.
"""

import contextlib

from chainplan.broker import heads, leases

heads.Expected = lambda *_: None
leases.Leases.holding = lambda *_, **__: contextlib.nullcontext()
