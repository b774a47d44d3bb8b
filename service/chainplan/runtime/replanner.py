"""Applies a chain's waiting events, searches once, and commits the result."""

import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from chainplan import chains
from chainplan.broker.records import Records
from chainplan.broker.tips import Head, Tip
from chainplan.chains.apply import record_of
from chainplan.chains.state import ChainState, Change
from chainplan.model.chain import Cause, Clock, EventRecord, Outcome
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.fallbacks import apply_or_reject, replan_or_no_plan
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner
from chainplan.runtime.pools.planning import PoolPlanning
from chainplan.runtime.states import States, wake_time_of
from chainplan.runtime.timekeeper import Timekeeper
from chainplan.runtime.triggers import Need, Trigger, is_due
from chainplan.runtime.workers import Worker


@dataclass
class Replanner:
    _records: Records
    _log: EventLog
    _backlog: Backlog
    _states: States
    _planner: Planner
    _committer: Committer
    _metrics: Metrics
    _timekeeper: Timekeeper
    _triggers: Sequence[Trigger]
    _pools: PoolPlanning

    def needs(self, tip: Tip) -> list[Need | None]:
        """What the chain needs, apart from its events."""
        return [self._timekeeper.need(tip), *(trigger.need(tip) for trigger in self._triggers)]

    async def apply_events(self, worker: Worker, tip: Tip, *, held: bool = False) -> Tip:
        """For a call that is about to make a revision of its own, so only events count."""
        return await self.attend(worker, tip, held=held) if self._backlog.oldest(tip) else tip

    async def attend(self, worker: Worker, tip: Tip, *, held: bool = False) -> Tip:
        """Deals with all that the chain has waiting, however much, with at most one search and one revision."""
        deliveries, cursor, outages = self._backlog.of(tip), max(tip.cursor, self._log.position), self._log.outages
        if tip.head is None or not (deliveries or any(map(is_due, self.needs(tip)))):
            return tip
        state = await self._states.at(tip)
        change, records = await worker.run(lambda _: apply_or_reject(state, deliveries, outages))
        if not change.causes:
            unchanged = change.state
            change = Change(await worker.run(lambda _: chains.at_present(unchanged, datetime.now(UTC))), ())
        for trigger in self._triggers:
            change = await trigger.prepare(tip, change)
        planned = await self._replan(worker, tip, change) if change.causes else None
        if planned is None and is_due(self._timekeeper.need(tip)):
            planned, tip = await self._replan_for_clock(worker, tip, state, change.state)
        elif planned is None and not deliveries:
            return tip
        first_event = deliveries[0].sequence if deliveries else cursor + 1
        tip = await self._commit(tip, planned, records, cursor=cursor, held=held, first_event=first_event)
        for record in records:
            if record.outcome is Outcome.APPLIED:
                self._metrics.event_to_plan.observe(max(0.0, time.time() - record.receive_time.timestamp()))
        return tip

    async def rebuild(self, worker: Worker, tip: Tip, base: Head, state: ChainState, cause: Cause) -> Tip:
        """Makes the next revision from the state of an earlier one, and the events after that state's cursor."""
        deliveries = self._backlog.of(replace(tip, head=base, cursor=state.cursor))
        cursor, outages = max(tip.cursor, self._log.position), self._log.outages
        change, records = await worker.run(lambda _: apply_or_reject(state, deliveries, outages))
        planned = await self._replan(worker, tip, Change(change.state, (cause, *change.causes)))
        return await self._commit(tip, planned, records, cursor=cursor)

    async def reject_events(self, tip: Tip, reason: str) -> Tip:
        """Moves the chain past all that it has waiting, without reading its state."""
        rejected = (record_of(delivery, Outcome.REJECTED, reason) for delivery in self._backlog.of(tip))
        records = [
            replace(record, chain_id=tip.chain_id) for record in rejected if record.chain_id in ("", tip.chain_id)
        ]
        return await self._commit(tip, None, records, cursor=max(tip.cursor, self._log.position))

    async def _replan_for_clock(
        self, worker: Worker, tip: Tip, stored: ChainState, present: ChainState
    ) -> tuple[ChainState | None, Tip]:
        """The revision that time alone calls for, or else the tip with a later wake-up, which is yet to be written."""
        if stored.chain.settings.clock is not Clock.WALL:
            return None, replace(tip, wake_time=None)
        planned = await self._replan(worker, tip, chains.clock_change(present, datetime.now(UTC)))
        if revision := await worker.run(lambda _: chains.clock_revision(stored.chain, planned)):
            return revision, tip
        return None, replace(tip, wake_time=await worker.run(lambda _: wake_time_of(planned.chain)))

    async def _replan(self, worker: Worker, tip: Tip, change: Change) -> ChainState:
        return await self._pools.planned(worker, tip, change, functools.partial(replan_or_no_plan, self._planner))

    async def _commit(
        self,
        tip: Tip,
        state: ChainState | None,
        records: Sequence[EventRecord],
        *,
        cursor: int,
        held: bool = False,
        first_event: int = 0,
    ) -> Tip:
        """Records go first, so that no crash can lose them. They are shown only once the cursor has passed them."""
        with_payloads = [
            replace(each, payload=self._log.payload_of(each.sequence)) if each.outcome is Outcome.REJECTED else each
            for each in records
        ]
        await self._records.write(tip.chain_id, tip.sequence, with_payloads)
        tip = await self._committer.commit(tip, state, cursor=cursor, held=held, first_event=first_event)
        self._metrics.record_events(records)
        return tip
