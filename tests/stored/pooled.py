"""The part of a recording that format 2 brought: a plant's rules, the facts of a live plant, pools and a rebalance."""

from dataclasses import replace

from chainplan.formats.json_text import to_document
from chainplan.formats.messages import to_message
from chainplan.model.chain import Clock, Outcome
from chainplan.v1 import pool_pb2
from tests.support.broker import eventually, publish
from tests.support.documents import chain_to_document
from tests.support.events import about, event, finished, offered, outage, stamp, started
from tests.support.problems import document, task
from tests.support.replicas import QUICK, create, record_of, replica

_ADVICE = {"max_plans": 2, "just_in_time": 1, "value_of_time": 2, "change_cost": 3, "pull_forward": True}
_POOLED = replace(QUICK, pool="plant")
_MILL = {
    "id": "mill",
    "name": "Mill",
    "capacityWindows": [{"start": 90, "end": 91, "slots": 2, "reason": "extra shift"}],
    "bookings": [{"start": 80, "end": 81, "slots": 1, "chain": "another customer", "task": "bore"}],
}
_GEARBOX = document(
    task("mould", offers={"foundry": (1, 5)}),
    task("cast", "mould", offers={"foundry": (2, 100)}, interruptible=True),
    task("harden", "cast", offers={"oven": (4, 50)}, lags=[{"predecessor": "cast", "duration": 1}]),
    task("inspect", "harden", offers={"lab": (1, 5)}, pinnedStart=2, due=3, latePenalty=10),
    task("machine", "inspect", offers={"mill": (4, 50)}),
    enterprises=[_MILL, {"id": "lab", "calendar": {"workingDays": ["mon", "tue", "wed", "thu", "fri"]}}],
    routes=[{"origin": "foundry", "destination": "oven", "duration": 1, "cost": 2}],
    defaultRoute={"duration": 1},
    deadline=60,
    interruptible=True,
    frozenFor=1,
    latePenalty=4,
    sunkCost=7,
)
_EVENTS = [
    started("mould", "foundry", 0, "gearbox"),
    about("task.aborted", "mould", "foundry", 0.25, "gearbox", cost=3),
    started("mould", "foundry", 0.5, "gearbox"),
    finished("cast", "foundry", 3, "gearbox"),
    event("route.changed", 4.5, origin="foundry", destination="oven", cost=9),
    event("shipment.changed", 4.5, chain="gearbox", task="harden", predecessor="cast", arrivalTime=stamp(5.5)),
    started("harden", "oven", 5.5, "gearbox"),
    about("task.progressed", "harden", "oven", 6, "gearbox", remaining=3, correction=True),
    offered("harden", "oven", 6.25, "gearbox", duration=5),
    event(
        "shipment.changed",
        6,
        chain="gearbox",
        task="inspect",
        predecessor="harden",
        arrivalTime=stamp(11),
        cost=1,
        destination="lab",
    ),
    event("pin.changed", 6, chain="gearbox", task="machine", enterprise="mill"),
    outage("mill", 6, start=18, end=19, windowId="spindle", reason="spindle failure"),
    started("press", "press", 6, "seals"),
    outage("press", 6.5),
]
WAITING = [
    about("task.progressed", "harden", "oven", 7, "gearbox", percentComplete=50),
    event("shipment.changed", 7, chain="gearbox", task="inspect", predecessor="harden", cost=2),
    event("pin.changed", 7, chain="gearbox", task="machine", cleared=True),
]
"""Left in the log for the release that opens the recording."""


def _order(days, deadline):
    return document(task("cut", offers={"mill": (days, 1)}), enterprises=[_MILL], deadline=deadline)


async def live_in_pools(url, producer):
    """Returns what a reader should find."""
    async with replica(url) as chains:
        await create(chains, "crane", _order(1, None), replace(QUICK, clock=Clock.WALL, pool="yard", auto_commit=True))
        await create(chains, "pumps", _order(20, 70), replace(_POOLED, auto_commit=True))
        settings = replace(_POOLED, priority=1, options=replace(QUICK.options, **_ADVICE))
        gearbox = await create(chains, "gearbox", _GEARBOX, settings)
        await chains.commit("gearbox", gearbox.plan_set.recommended_plan_id, buffer=1)
        await create(chains, "valves", _order(8, 16), replace(_POOLED, auto_commit=True))
        await create(chains, "seals", document(task("press", offers={"press": (2, 1), "spare": (2, 9)})), _POOLED)
        for sent in _EVENTS:
            record = await record_of(chains, await publish(producer, sent))
            assert record.outcome is Outcome.APPLIED, record
        rebalance = await chains.rebalance("plant", commit=True)
        assert rebalance.has_changes

        async def is_at_rest():
            return all(summary.committed_plan_holds for summary in (await chains.pool("plant")).chains)

        await eventually(is_at_rest)
        revisions = {
            summary.chain: [await chains.get(summary.chain, number + 1) for number in range(summary.revision)]
            for summary in await chains.list()
        }
        return {
            "pooled": {name: list(map(chain_to_document, kept)) for name, kept in revisions.items()},
            "bookings": await bookings_of(chains),
            "rebalance": rebalance.id,
            "waiting": [waiting["id"] for waiting in WAITING],
        }


async def bookings_of(chains):
    """At the mill, which the waiting events leave as it is."""
    pool = to_document(to_message(await chains.pool("plant"), pool_pb2.Pool))
    return next(enterprise["bookings"] for enterprise in pool["enterprises"] if enterprise["id"] == "mill")
