"""A store as the commands that verify, repair, back up and restore it see it, with or without running replicas."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple, TypeVar

from chainplan.broker import layout
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.errors import DamagedError
from chainplan.broker.integrity import store as integrity
from chainplan.broker.integrity.findings import Finding, WayOut
from chainplan.broker.parts import StoreParts
from chainplan.broker.quorum import check_quorum
from chainplan.model.errors import NotFoundError, UnavailableError

_RETRY_SECONDS = 20.0

Result = TypeVar("Result")


class Verification(NamedTuple):
    chains: int
    repaired: list[Finding]
    remaining: list[Finding]


async def verify(broker: BrokerSettings, *, repair: bool = False, accept_loss: bool = False) -> Verification:
    """With neither option it changes nothing, and leaves a store of an older format as it is."""
    async with connected(broker) as connection:
        found, repaired = await describe_existing(connection), list[Finding]()
        if repair or accept_loss:
            found = await retried(lambda: layout.provision(connection))
            store = StoreParts(connection, found)
            with contextlib.suppress(DamagedError):
                repaired += await retried(lambda: integrity.repair(store, found, accept_loss=accept_loss))
            if accept_loss:
                repaired += await retried(lambda: _accept_lost_states(store))
        if found.missing:
            text = "the stream {} is gone, or the broker cannot open it"
            way_out = WayOut.MEND if found.format > 1 else WayOut.ACCEPT
            return Verification(0, repaired, [Finding(text.format(name), way_out) for name in found.missing])
        examination = await retried(lambda: integrity.verify(StoreParts(connection, found)))
        return Verification(
            sum(tip.head is not None for tip in examination.tips.values()), repaired, examination.findings
        )


@contextlib.asynccontextmanager
async def connected(broker: BrokerSettings) -> AsyncIterator[Connection]:
    """To a node that reaches its cluster's majority: one that is cut off would answer from an old copy."""
    # A wrong address or login fails at once. A cluster that is electing its leaders is waited for.
    await (await Connection.open(broker)).aclose()
    async with contextlib.aclosing(await retried(lambda: Connection.open(broker, check=check_quorum))) as connection:
        yield connection


async def describe_existing(connection: Connection) -> layout.Layout:
    found = await retried(lambda: layout.describe(connection))
    if not found.streams:
        raise NotFoundError(f"the broker at {connection.settings.public_url} holds nothing of chainplan's")
    return found


async def retried(action: Callable[[], Awaitable[Result]]) -> Result:
    """A cluster that has just started, or has lost a node, is unavailable for some seconds."""
    give_up = time.monotonic() + _RETRY_SECONDS
    while time.monotonic() < give_up:
        with contextlib.suppress(UnavailableError):
            return await action()
        await asyncio.sleep(0.25)
    return await action()


async def _accept_lost_states(store: StoreParts) -> list[Finding]:
    findings = [finding for finding in (await integrity.verify(store)).findings if finding.action]
    async with integrity.exclusively(store):
        await integrity.carry_out(findings)
    return findings
