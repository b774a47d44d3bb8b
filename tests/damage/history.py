"""A store with a short life behind it, and a note of everything that was acknowledged in it."""

import dataclasses
import random
from datetime import timedelta
from pathlib import Path

from chainplan.model.chain import Outcome
from tests.support.broker import Broker, eventually, opened_store, plain_client, publish
from tests.support.documents import chain_to_document
from tests.support.events import event, outage
from tests.support.replicas import EAGER, QUICK, create, record_of, replica

CHAINS = ("first", "second", "third")


def new_task(chain, name):
    """Every such event, and every `new_outage`, leaves a trace in the problem that no other leaves."""
    offers = [{"enterprise": "E1", "duration": 1, "cost": 1}]
    return event("tasks.added", 0, chain=chain, tasks=[{"id": name, "offers": offers}])


def new_outage(number):
    return outage("E2", 0, start=100 + 2 * number, end=101 + 2 * number, windowId=f"outage-{number}")


@dataclasses.dataclass
class Acknowledged:
    events: list = dataclasses.field(default_factory=list)
    revisions: dict = dataclasses.field(default_factory=dict)
    """By chain and number, the whole chain as it was served."""
    commits: dict = dataclasses.field(default_factory=dict)
    recorded: set = dataclasses.field(default_factory=set)
    """The ids of the events that had a record."""

    def tasks(self, chain):
        added = (each["data"] for each in self.events if each["data"].get("chain") == chain)
        return {task["id"] for data in added for task in data["tasks"]}

    def outages(self):
        return {each["data"]["windowId"] for each in self.events if "windowId" in each["data"]}


@dataclasses.dataclass(frozen=True)
class Life:
    seed: int = 1
    steps: int = 8
    """Before the log is cleaned up, and again after."""
    waiting: int = 0
    """Events that arrive after the service has stopped."""
    outages: bool = True
    is_idle: bool = False
    """The log is cleaned up again at the end."""
    is_killed: bool = False


async def live(folder: Path, life: Life) -> Acknowledged:
    acknowledged, choice = Acknowledged(), random.Random(life.seed)

    async def send(producer):
        number = len(acknowledged.events)
        is_outage = life.outages and choice.random() < 0.3
        acknowledged.events.append(new_outage(number) if is_outage else new_task(choice.choice(CHAINS), f"N{number}"))
        return await publish(producer, acknowledged.events[-1])

    async def work(chains, producer):
        for _ in range(life.steps):
            sequence = await send(producer)
            for name in (
                [acknowledged.events[-1]["data"]["chain"]] if "chain" in acknowledged.events[-1]["data"] else CHAINS
            ):
                assert (await record_of(chains, sequence, name)).outcome is Outcome.APPLIED
            if choice.random() < 0.25:
                name = choice.choice(CHAINS)
                summary = await chains.commit(name, (await chains.get(name)).plan_set.plans[0].id)
                acknowledged.commits[name] = summary.committed_plan_id
        await record_of(chains, await publish(producer, b"junk"))

    async def is_cleaned_up():
        return not (await store.streams["CHAINPLAN_EVENTS"].state())["messages"]

    with Broker(folder) as broker:
        async with plain_client(broker.url) as producer, opened_store(broker.url) as store:
            async with replica(broker.url, retention=EAGER) as chains:
                for name in (*CHAINS, "deleted"):
                    await create(chains, name)
                await chains.delete("deleted")
                await work(chains, producer)
                await eventually(is_cleaned_up)
            retention = EAGER if life.is_idle else dataclasses.replace(EAGER, events=timedelta(hours=1))
            async with replica(broker.url, retention=retention) as chains:
                await chains.update("third", None, QUICK)
                await work(chains, producer)
                if life.is_idle:
                    await eventually(is_cleaned_up)
                for name in CHAINS:
                    for summary in await chains.revisions(name):
                        chain = await chains.get(name, summary.revision)
                        acknowledged.revisions[name, summary.revision] = chain_to_document(chain)
                acknowledged.recorded = {record.id for record in await chains.list_events(limit=1_000)}
            for _ in range(life.waiting):
                await send(producer)
        if not life.is_killed:
            broker.process.terminate()
            broker.process.wait()
    return acknowledged
