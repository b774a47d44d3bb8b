"""Damages the files of a stopped broker, starts the service on them, and compares its answers with what was promised.

Every answer must be right or say "damaged". Where one says so, accepting the loss must put the store back in service.
"""

import copy
import dataclasses
import random
import shutil
from datetime import timedelta
from pathlib import Path

import nats.errors

from chainplan.broker import layout
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.integrity import store as integrity
from chainplan.broker.integrity.findings import WayOut
from chainplan.broker.maintenance import verify
from chainplan.model.chain import Outcome
from chainplan.model.errors import NotFoundError, StoredStateError
from chainplan.runtime.sweeper import Retention
from tests.damage.history import CHAINS, new_task
from tests.support.broker import Broker, eventually, plain_client, publish
from tests.support.documents import chain_to_document
from tests.support.replicas import create, replica, sample

UNAFFECTED, MENDED, REPORTED, SILENT = "unaffected", "mended", "reported", "silent"
PATIENCE = 30


@dataclasses.dataclass(frozen=True)
class Harm:
    stream: str
    kind: str
    """"cut" or "flip"."""
    place: float
    """As a share of the file."""
    file: str = "*.blk"
    bit: int = 0

    @classmethod
    def at_random(cls, choice, stream):
        file = choice.choices(["*.blk", "index.db", "meta.inf", "meta.sum"], [17, 1, 1, 1])[0]
        # The end of a file holds what was written last, and so what matters most.
        place = choice.choice([choice.random(), 1 - choice.random() ** 3])
        return cls(stream, choice.choice(["cut", "flip"]), place, file, choice.randrange(8))

    def inflict(self, folder):
        """Without its index, as after a crash, a stream has only blocks."""
        stream = next(Path(folder).rglob(self.stream))
        path = max(list(stream.rglob(self.file)) or stream.rglob("*.blk"), key=lambda path: path.stat().st_size)
        data = bytearray(path.read_bytes())
        place = min(int(len(data) * self.place), len(data) - 1)
        if self.kind == "cut":
            del data[place:]
        elif data:
            data[place] ^= 1 << self.bit
        path.write_bytes(data)


def random_harms(choice: random.Random, number: int) -> list[Harm]:
    """The streams take turns. One trial in four harms a second stream too, but never a stream and its copy."""
    streams = [layout.STREAMS[number % len(layout.STREAMS)]]
    if layout.COPIES not in streams and choice.random() < 0.25:
        streams.append(choice.choice(sorted(set(layout.STREAMS) - {layout.COPIES, *streams})))
    return [Harm.at_random(choice, stream) for stream in streams]


@dataclasses.dataclass
class Verdict:
    wrong: list = dataclasses.field(default_factory=list)
    refusals: list = dataclasses.field(default_factory=list)
    was_noticed: bool = False

    @property
    def outcome(self):
        return SILENT if self.wrong else REPORTED if self.refusals else MENDED if self.was_noticed else UNAFFECTED


def harmed_copy(original: Path, folder: Path, harms) -> Broker:
    shutil.copytree(original / "jetstream", folder / "jetstream")
    for harm in harms:
        harm.inflict(folder)
    return Broker(folder)


async def trial(original, acknowledged, folder, harms, *, early_events=0, patience=PATIENCE) -> Verdict:
    """`early_events` reach the broker before the service does."""
    acknowledged, verdict = copy.deepcopy(acknowledged), Verdict()
    with harmed_copy(original, folder, harms) as broker:
        settings = BrokerSettings(url=broker.url)
        async with plain_client(broker.url) as producer:
            for number in range(early_events):
                await _send(producer, acknowledged, new_task(CHAINS[number % len(CHAINS)], f"early-{number}"))
            before = (await verify(settings)).remaining
            async with replica(broker.url, wait=False, retention=Retention(events=timedelta(hours=1))) as chains:
                judge = _Judge(chains, producer, acknowledged, verdict, patience)
                await judge.check_answers()
                # `verify` is what `backup` relies on.
                if verdict.refusals and not before:
                    verdict.wrong.append(f"verify found nothing, but the service said: {verdict.refusals[0]}")
                verdict.was_noticed = bool(before or sample(chains, "last_damage_timestamp_seconds"))
                if verdict.refusals:
                    await verify(settings, accept_loss=True)
                    await judge.check_that_it_goes_on()
                if left := [
                    each.text for each in (await verify(settings)).remaining if each.way_out is not WayOut.NONE
                ]:
                    verdict.wrong.append(f"verify still finds: {left}")
    return verdict


async def _send(producer, acknowledged, document):
    """A stream that the broker cannot open acknowledges nothing."""
    try:
        await publish(producer, document)
    except nats.errors.Error:
        return
    acknowledged.events.append(document)


@dataclasses.dataclass
class _Judge:
    chains: object
    producer: object
    acknowledged: object
    verdict: Verdict
    patience: float

    async def check_answers(self):
        await self._answer("the service", lambda: self._until(self._is_ready))
        for name in CHAINS:
            await _send(self.producer, self.acknowledged, new_task(name, "after"))
        await self._answer("the list", self._is_listed_right)
        for (name, number), document in self.acknowledged.revisions.items():
            await self._answer(f"revision {number} of {name}", lambda: self._is_served(name, number, document))  # noqa: B023
        if self.verdict.wrong:
            return
        for name in CHAINS:
            await self._answer(f"the latest of {name}", lambda: self._until(lambda: self._is_complete(name)))  # noqa: B023
        await self._answer("a new chain's outages", self._inherits_outages)
        await self._answer("the repeats", self._knows_repeats)
        await self._answer("the records", self._has_records_or_said_so)

    async def check_that_it_goes_on(self):
        async def has_applied(name):
            try:
                return "accepted" in {task.id for task in (await self.chains.get(name)).problem.tasks}
            except StoredStateError:
                return False
            except NotFoundError:
                return any("none is left" in text or repr(name) in text for text in self.verdict.refusals)

        await self._until(lambda: self.chains.ready)
        for name in CHAINS:
            await publish(self.producer, new_task(name, "accepted"))
        for name in CHAINS:
            if not await self._until(lambda: has_applied(name)):  # noqa: B023
                self.verdict.wrong.append(f"{name} did not go on after the loss was accepted")

    async def _answer(self, what, is_right):
        try:
            if await eventually(lambda: _boxed(is_right), self.patience + 5) != [True]:
                self.verdict.wrong.append(f"{what} is wrong")
        except StoredStateError as error:
            (self.verdict.refusals if "damaged" in str(error) else self.verdict.wrong).append(str(error))
        except (NotFoundError, AssertionError) as error:
            self.verdict.wrong.append(f"{what}: {error}")

    async def _until(self, condition):
        try:
            return await eventually(condition, self.patience)
        except AssertionError:
            return False

    async def _is_ready(self):
        await self.chains.list()
        return self.chains.ready

    async def _is_listed_right(self):
        return [summary.chain for summary in await self.chains.list()] == sorted(CHAINS)

    async def _is_served(self, name, number, document):
        return chain_to_document(await self.chains.get(name, number)) == document

    async def _is_complete(self, name):
        chain = await self.chains.get(name)
        tasks = {task.id for task in chain.problem.tasks if not task.id.startswith("T")}
        committed = chain.committed_plan.id if chain.committed_plan else None
        expected = (self.acknowledged.tasks(name), self.acknowledged.outages(), self.acknowledged.commits.get(name))
        return (tasks, _outages(chain), committed) == expected

    async def _inherits_outages(self):
        return _outages(await create(self.chains, "later", request_id="once")) == self.acknowledged.outages()

    async def _knows_repeats(self):
        sequences = {await publish(self.producer, document) for document in self.acknowledged.events}

        async def outcomes():
            found = [record for record in await self.chains.list_events(limit=1_000) if record.sequence in sequences]
            return len(found) >= len(sequences) and {record.outcome for record in found}

        return await self._until(outcomes) == {Outcome.DUPLICATE}

    async def _has_records_or_said_so(self):
        records = await self.chains.list_events(limit=1_000)
        kept = {record.id for record in records if record.outcome is not Outcome.DUPLICATE}
        is_whole = self.acknowledged.recorded <= kept
        return is_whole or bool(await self._until(lambda: sample(self.chains, "last_damage_timestamp_seconds")))


async def _boxed(question):
    """So that `eventually` tries again only while the service is unavailable."""
    return [bool(await question())]


def _outages(chain):
    return {window.id for enterprise in chain.problem.enterprises for window in enterprise.capacity_windows}


def switch_checks_off(monkeypatch):
    """For the judge to catch."""

    async def find_nothing(store):
        return integrity.Examination([], {}, [])

    monkeypatch.setattr(integrity, "_examine", find_nothing)
