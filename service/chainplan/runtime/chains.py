"""Everything that can be asked of the live chains. gRPC and the dashboard call only this."""

import asyncio
import builtins
import contextlib
import dataclasses
import functools
from collections.abc import AsyncGenerator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import structlog

from chainplan import chains
from chainplan.analysis.choice import choose
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.errors import StoreFullError, StoreReplacedError
from chainplan.broker.tips import Head
from chainplan.chains.pools.quotes import usual_clock
from chainplan.chains.pools.remedy import might_gain, with_rebalance
from chainplan.chains.state import ChainState
from chainplan.formats.cloudevents import HEADERS, read_event, write_event
from chainplan.model.analysis import Exposure, PlanChoice
from chainplan.model.chain import Chain, ChainSettings, Clock, EventRecord, Outcome, RevisionSummary
from chainplan.model.errors import ChainplanError, NotFoundError
from chainplan.model.events import Delivery, Event
from chainplan.model.limits import MAX_TIME_LIMIT
from chainplan.model.plan import Plan
from chainplan.model.pool import Pool, PoolSummary
from chainplan.model.problem import Problem
from chainplan.model.rebalance import PoolExposure, Rebalance
from chainplan.model.remedy import Remedy
from chainplan.runtime.background import cancel, report
from chainplan.runtime.calls import Amendment, ChangingCall, Creation
from chainplan.runtime.journal import Place
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner, TimeLeft
from chainplan.runtime.pools.rebalancer import REBALANCE_SECONDS
from chainplan.runtime.replica import Replica
from chainplan.runtime.sweeper import Retention
from chainplan.runtime.watches import ChainDeleted
from chainplan.runtime.workers import Workers, effort_of

__all__ = ["ChainDeleted", "Chains", "Receipt"]

log = structlog.get_logger()

_POLL_SECONDS = 0.02
_RESTART_SECONDS = 1.0
_REMEDY_SECONDS = 10.0
_DEFAULT_RETENTION = Retention()


class Receipt(NamedTuple):
    sequence: int
    duplicate: bool


class Chains:
    """Any replica gives the same answers. Failures are those of model.errors."""

    def __init__(
        self,
        broker: BrokerSettings,
        workers: Workers,
        metrics: Metrics,
        *,
        max_watchers: int = 1000,
        threads: int | None = None,
        max_time_limit: float = MAX_TIME_LIMIT,
        retention: Retention = _DEFAULT_RETENTION,
        default_pool: str = "",
    ) -> None:
        self.default_pool = default_pool
        self._workers = workers
        self._metrics = metrics
        self._planner = Planner(metrics, threads, max_time_limit)
        self._new_replica = functools.partial(Replica, broker, workers, self._planner, metrics, max_watchers, retention)
        self._replica = self._new_replica()
        self._running: builtins.list[asyncio.Task[None]] = []
        metrics.ready.set_function(lambda: self.ready)
        metrics.damaged.set_function(lambda: self._replica.damage_count)
        metrics.report_chains(lambda: (head.revision.summary for head in self._replica.directory.heads().values()))
        metrics.report_pools(lambda: self._replica.pools.summaries())

    async def start(self) -> None:
        """Returns at once, and seeks the broker in the background. The engine must have been warmed up."""
        self._running.append(asyncio.create_task(self._run()))

    async def stop(self, grace_seconds: float = 0.0) -> None:
        await cancel(self._running)
        await self._replica.stop(grace_seconds)

    @property
    def ready(self) -> bool:
        return not self.unready_reason

    @property
    def unready_reason(self) -> str:
        return self._replica.unready_reason

    @property
    def has_write_fault(self) -> bool:
        """The broker has failed to write to its disk, and will store nothing more until it is restarted."""
        return bool(self._replica.store.write_fault)

    async def wait_until_ready(self) -> None:
        while not self.ready:
            await asyncio.sleep(_POLL_SECONDS)

    async def create(
        self,
        chain_id: str,
        problem: Problem,
        settings: ChainSettings,
        *,
        request_id: str = "",
        validate_only: bool = False,
        time_left: TimeLeft | None = None,
    ) -> Chain | None:
        if settings.pool is None and self.default_pool:
            settings = dataclasses.replace(settings, pool=self.default_pool)
        create = functools.partial(chains.create, chain_id, problem, settings, request_id=request_id)
        request = Creation(
            chain_id=chain_id,
            request_id=request_id,
            step=lambda outages: create(now=_now(), outages=outages),
            time_left=time_left,
        )
        return await self._change(request, validate_only)

    async def update(
        self,
        chain_id: str,
        problem: Problem | None,
        settings: ChainSettings | None,
        *,
        revision: int = 0,
        request_id: str = "",
        validate_only: bool = False,
        time_left: TimeLeft | None = None,
    ) -> Chain | None:
        update = functools.partial(chains.update, revision=revision, request_id=request_id)
        request = Amendment(
            chain_id=chain_id,
            request_id=request_id,
            call=chains.CallKind.UPDATE,
            time_left=time_left,
            step=lambda state, outages: update(
                state, problem, self._keeping_default_pool(settings, state), now=_now(), outages=outages
            ),
        )
        return await self._change(request, validate_only)

    async def commit(
        self, chain_id: str, plan_id: str, *, revision: int = 0, request_id: str = "", buffer: float | None = None
    ) -> RevisionSummary:
        request = Amendment(
            chain_id=chain_id,
            request_id=request_id,
            call=chains.CallKind.COMMIT,
            step=lambda state, _: chains.commit(
                state, plan_id, now=_now(), revision=revision, request_id=request_id, buffer=buffer
            ),
        )
        replica = await self._current()
        try:
            return await asyncio.to_thread(chains.summarize, await replica.calls.execute(request))
        except NotFoundError:
            with contextlib.suppress(NotFoundError):
                await replica.pools.check_earlier_plan(chain_id, plan_id)
            raise

    async def delete(self, chain_id: str, *, revision: int = 0, request_id: str = "") -> None:
        await (await self._current()).calls.delete(chain_id, revision, request_id)

    async def get(self, chain_id: str, revision: int = 0) -> Chain:
        return (await self._state(chain_id, revision)).chain

    async def get_refreshed(self, chain_id: str, revision: int = 0) -> Chain:
        """As `get`, but a chain of a large pool first takes up the bookings that were not worth a revision."""
        if not revision:
            await self._live.refreshes.for_reader(chain_id)
        return await self.get(chain_id, revision)

    async def get_plan(self, chain_id: str, choice: PlanChoice, revision: int = 0) -> tuple[Chain, Plan]:
        chain = await self.get(chain_id, revision)
        return chain, choose(chain.problem, chain.plan_set, choice)

    async def list(self, *, after: str = "", limit: int | None = None) -> builtins.list[RevisionSummary]:
        """In order of id."""
        replica = await self._current()
        await replica.directory.catch_up()
        heads = [head for chain_id, head in sorted(replica.directory.heads().items()) if chain_id > after]
        return [replica.recovery.as_listed(summary) for summary in await _summaries(heads[:limit])]

    async def revisions(
        self, chain_id: str, *, before: int = 0, limit: int | None = None
    ) -> builtins.list[RevisionSummary]:
        """Newest first."""
        replica = await self._current()
        latest = replica.directory.head_of(await replica.directory.read(chain_id))
        history = reversed(await replica.store.heads.history(chain_id, latest))
        return await _summaries([head for head in history if not before or head.revision.number < before][:limit])

    def watch(self, chain_id: str, after_revision: int | None = None) -> AsyncGenerator[RevisionSummary]:
        """Starts with the latest revision, or with the kept ones after `after_revision`."""
        return self._live.watches.of_chain(chain_id, after_revision)

    def watch_all(self) -> AsyncGenerator[RevisionSummary | ChainDeleted]:
        """Starts with every chain's latest revision."""
        return self._live.watches.of_all()

    async def what_if(self, chain_id: str, events: Sequence[Event], time_left: TimeLeft | None = None) -> Chain:
        state = await self._state_with_present_bookings(chain_id)
        effort = effort_of(state.chain.problem, state.chain.settings.options)
        event_log = self._live.event_log
        await event_log.catch_up()
        job = functools.partial(self._planner.for_call(time_left).what_if, state, events, event_log.outages)
        return await self._workers.run(job, effort)

    async def exposure(
        self, chain_id: str, choice: PlanChoice, time_limit: float | None = None
    ) -> tuple[Chain, Plan, tuple[Exposure, ...]]:
        state = await self._state(chain_id)
        chain = state.chain
        plan = choose(chain.problem, chain.plan_set, choice)
        options = dataclasses.replace(chain.settings.options, time_limit=time_limit)
        effort = time_limit or effort_of(chain.problem, options) * len(chain.problem.enterprises)
        job = functools.partial(self._planner.exposures, state, plan, options)
        return chain, plan, await self._workers.run(job, effort)

    async def remedies(self, chain_id: str, time_limit: float | None = None) -> tuple[Chain, tuple[Remedy, ...]]:
        """Best first, with the revision that they were tried on."""
        state, event_log = await self._state_with_present_bookings(chain_id), self._live.event_log
        await event_log.catch_up()
        seconds = _REMEDY_SECONDS if time_limit is None else time_limit
        effort = min(seconds, effort_of(state.chain.problem, state.chain.settings.options) * 10)
        pool_seconds = min(seconds / 2, REBALANCE_SECONDS) if might_gain(state.chain) else 0.0
        job = functools.partial(self._planner.remedies, state, event_log.outages, seconds - pool_seconds)
        remedies = await self._workers.run(job, effort)
        if pool_seconds:
            rebalance = await self.rebalance(state.chain.settings.pool or "", time_limit=pool_seconds)
            remedies = with_rebalance(state.chain, remedies, rebalance)
        return state.chain, remedies

    async def pools(self, *, after: str = "", limit: int | None = None) -> builtins.list[PoolSummary]:
        """In order of id."""
        return [pool for pool in await (await self._current()).pools.listed() if pool.id > after][:limit]

    async def pool(self, pool_id: str) -> Pool:
        return await (await self._current()).pools.get(pool_id)

    async def pool_clock(self, pool_id: str) -> Clock:
        """The wall clock, unless all its chains run on the events clock."""
        return usual_clock(await (await self._current()).pools.occupancy(pool_id))

    async def quote(
        self,
        pool_id: str,
        problem: Problem,
        settings: ChainSettings,
        *,
        keeps_clock: bool = False,
        time_left: TimeLeft | None = None,
    ) -> Chain:
        """The chain that the order would be in the pool. Unless it `keeps_clock`, it runs on that of the others."""
        replica = await self._current()
        occupancy = await replica.pools.occupancy(pool_id, may_be_empty=pool_id == self.default_pool)
        await replica.event_log.catch_up()
        clock = settings.clock if keeps_clock else usual_clock(occupancy)
        settings, outages = dataclasses.replace(settings, pool=pool_id, clock=clock), replica.event_log.outages
        job = functools.partial(self._planner.for_call(time_left).quote, problem, settings, occupancy, outages)
        return await self._workers.run(job, effort_of(problem, settings.options))

    async def rebalance(
        self, pool_id: str, *, commit: bool = False, rebalance_id: str = "", time_limit: float | None = None
    ) -> Rebalance:
        """A commit with a preview's id puts exactly that one in force, or raises StaleRevisionError."""
        rebalancer = (await self._current()).rebalancer
        if commit:
            return await rebalancer.commit(pool_id, rebalance_id, time_limit)
        return await rebalancer.preview(pool_id, time_limit)

    async def pool_what_if(self, pool_id: str, events: Sequence[Event], time_limit: float | None = None) -> Rebalance:
        return await (await self._current()).rebalancer.what_if(pool_id, events, time_limit)

    async def pool_exposure(self, pool_id: str, time_limit: float | None = None) -> tuple[PoolExposure, ...]:
        return await (await self._current()).rebalancer.exposure(pool_id, time_limit)

    async def publish_event(self, event: Event) -> Receipt:
        """Goes through the log like anyone else's, but what the log would reject is refused here."""
        replica = self._live
        body = await asyncio.to_thread(_checked_body, event)
        with self._metrics.store_full.count_exceptions(StoreFullError):
            sequence = await replica.store.events.publish(event.type.removeprefix("chainplan."), body, HEADERS)
        # The event is safe, so a failure to find out whether it is a repeat must not be reported as its loss.
        with contextlib.suppress(ChainplanError):
            await replica.event_log.catch_up()
        return Receipt(sequence, replica.event_log.is_repeat(event, sequence))

    async def list_events(
        self, *, chain_id: str = "", outcome: Outcome | None = None, after: Place | None = None, limit: int = 50
    ) -> builtins.list[EventRecord]:
        """Newest first. `after` is the sequence and chain id of the last record of the page before."""
        return await (await self._current()).journal.list(chain_id, outcome, after, limit)

    @property
    def _live(self) -> Replica:
        self._replica.check_open()
        return self._replica

    async def _current(self) -> Replica:
        """What is read through it afterwards shows every write that was acknowledged before the call."""
        replica = self._live
        await replica.confirm_current()
        return replica

    async def _state(self, chain_id: str, revision: int = 0) -> ChainState:
        replica = await self._current()
        latest = replica.directory.head_of(await replica.directory.read(chain_id))
        return await replica.states.load_revision(chain_id, latest, revision)

    async def _state_with_present_bookings(self, chain_id: str) -> ChainState:
        return await self._live.pools.with_present_bookings(await self._state(chain_id))

    def _keeping_default_pool(self, settings: ChainSettings | None, state: ChainState) -> ChainSettings | None:
        """A program that knows nothing of pools must not take its chains out of the default one."""
        if settings and settings.pool is None and self.default_pool and state.chain.settings.pool == self.default_pool:
            return dataclasses.replace(settings, pool=self.default_pool)
        return settings

    async def _change(self, request: ChangingCall, validate_only: bool) -> Chain | None:
        if validate_only:
            await (await self._current()).calls.validate(request)
            return None
        return (await (await self._current()).calls.execute(request)).chain

    async def _run(self) -> None:
        while True:
            try:
                await self._replica.run()
            except StoreReplacedError:
                log.warning("the store has been replaced or repaired; starting afresh")
            except Exception as error:
                report("following the store", error)
                await asyncio.sleep(_RESTART_SECONDS)
            await self._replica.stop(0.0)
            self._replica = self._new_replica()


def _now() -> datetime:
    return datetime.now(UTC)


def _checked_body(event: Event) -> bytes:
    body = write_event(event)
    chains.check_date(Delivery(0, _now(), read_event(body, HEADERS)))
    return body


async def _summaries(heads: Sequence[Head]) -> list[RevisionSummary]:
    return await asyncio.to_thread(lambda: [head.revision.summary for head in heads])
