"""What an MES does with chainplan: put an order in a pool, commit, quote another, report progress, answer an outage.

Start `chainplan serve`, then run `python examples/mes_loop.py`. Calls go over gRPC; the outage and the new plan's
announcement go over NATS. The chain is on the `events` clock, so that a week passes in a moment. The data is synthetic.
"""

import asyncio
import json
import os
import sys
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import nats
from nats.aio.client import Client as Nats

from chainplan_client import AsyncClient, ChainplanError

NATS_URL = os.environ.get("CHAINPLAN_NATS_URL", "nats://127.0.0.1:4222")
PROBLEM = json.loads(Path(__file__).with_name("gearbox.json").read_text(encoding="utf-8"))
CHAIN = f"order-{uuid.uuid4().hex[:8]}"
# The orders of a pool share their enterprises, so none commits a slot that another has booked.
POOL = "example-plant"
OUTAGE = f"{CHAIN}-spindle"
# Events may not lie in the future, so the order began a month ago.
START = datetime.now(UTC).replace(microsecond=0) - timedelta(days=30)
PATIENCE_SECONDS = 120


def day(number: float) -> str:
    return (START + timedelta(days=number)).isoformat()


def cloud_event(kind: str, time: str, **data: object) -> dict[str, Any]:
    """The id is made once, so that sending the event again after a failure changes nothing."""
    envelope = {"specversion": "1.0", "id": str(uuid.uuid4()), "source": "examples/mes-loop", "time": time}
    return envelope | {"type": f"chainplan.{kind}.v1", "data": data}


async def commit_recommended(client: AsyncClient) -> None:
    """The revision guards the commit: had the chain moved on meanwhile, StaleRevisionError would say so.

    Had another order of the pool booked one of the plan's slots, PreconditionError would name it.
    """
    chosen = await client.get_plan(CHAIN, analysis=True)
    await client.commit_plan(CHAIN, chosen.plan.id, revision=chosen.revision)
    print(f"Committed a plan of {chosen.plan.makespan:g} days for {chosen.plan.cost:g} EUR:")
    for item in chosen.plan.assignments:
        print(f"  {item.task} at {item.enterprise}, days {item.start:g} to {item.end:g}")
    for change in chosen.analysis.changes:
        print(f"  Changed: {change.description}")


async def quote_next_order(client: AsyncClient) -> None:
    """A quote is planned around the pool's bookings, and stores nothing."""
    quote = await client.quote(POOL, PROBLEM | {"startTime": day(0)})
    for plan in quote.plan_set.plans:
        print(f"A second order could be ready on day {plan.makespan:g} for {plan.cost:g} EUR.")


async def report_progress(client: AsyncClient, until: float) -> None:
    """Stands in for the shop floor, which has followed the plan so far."""
    work = (await client.get_plan(CHAIN)).plan.assignments
    facts = [(item.start, "started", item) for item in work] + [(item.end, "finished", item) for item in work]
    for time, verb, item in sorted((fact for fact in facts if fact[0] <= until), key=lambda fact: fact[0]):
        event = cloud_event(f"task.{verb}", day(time), chain=CHAIN, task=item.task, enterprise=item.enterprise)
        stored = await client.publish_event(event)
        (record,) = await client.wait_for_event(stored.sequence, chain_id=CHAIN)
        print(f"Day {time:g}: {record.description}")


async def send_outage(broker: Nats, time: float) -> None:
    """Returns when the plans that answer the outage are announced."""
    announcements = await broker.subscribe(f"chainplan.plans.{CHAIN}")
    outage = cloud_event(
        "capacity.changed", day(time), enterprise="mill", slots=0, windowId=OUTAGE, reason="spindle failure"
    )
    # JetStream's acknowledgement is what says that the event is stored.
    await broker.jetstream().publish(
        "chainplan.events.mill", json.dumps(outage).encode(), headers={"Content-Type": "application/cloudevents+json"}
    )
    print(f"Day {time:g}: the mill is down until further notice.")
    async for message in announcements.messages:
        summary = json.loads(message.data)["data"]
        if any(cause.get("id") == outage["id"] for cause in summary["causes"]):
            holds = "still holds" if summary["committedPlanHolds"] else "no longer holds"
            print(f"Revision {summary['revision']} is announced, {summary['status']}; the committed plan {holds}.")
            return


async def main() -> None:
    async with asyncio.timeout(PATIENCE_SECONDS), AsyncClient(retry_for=3) as client:
        await client.create_chain(CHAIN, PROBLEM | {"startTime": day(0)}, {"clock": "CLOCK_EVENTS", "pool": POOL})
        try:
            await commit_recommended(client)
            await quote_next_order(client)
            await report_progress(client, until=6)
            async with await nats.connect(NATS_URL, max_reconnect_attempts=2) as broker:
                await send_outage(broker, time=6)
            await commit_recommended(client)
        finally:
            # An outage reaches every chain with the mill, later ones too, so take it back.
            undo = cloud_event("capacity.changed", day(7), enterprise="mill", windowId=OUTAGE, cancelled=True)
            await client.publish_event(undo)
            await client.delete_chain(CHAIN)


if __name__ == "__main__":
    try:
        asyncio.run(main())
    except (ChainplanError, nats.errors.Error) as error:
        sys.exit(f"Error: {error}")
