"""Applies a chain's waiting events, searches once, and commits the result."""

import functools
import time
from dataclasses import dataclass, replace

from chainplan.broker.records import Records
from chainplan.broker.tips import Tip
from chainplan.model.chain import Outcome
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.fallbacks import apply_or_reject, replan_or_no_plan
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.planner import Planner
from chainplan.runtime.pool import Worker
from chainplan.runtime.states import States


@dataclass
class Replanner:
    _records: Records
    _log: EventLog
    _backlog: Backlog
    _states: States
    _planner: Planner
    _committer: Committer
    _metrics: Metrics

    async def apply_events(self, worker: Worker, tip: Tip, *, held: bool = False) -> Tip:
        """Applies all that the chain has waiting, however many, with at most one search and one revision."""
        deliveries, cursor, outages = self._backlog.of(tip), self._log.position, self._log.outages
        if not deliveries:
            return tip
        payloads = {entry.sequence: entry.payload for entry in self._log.after(tip.cursor)}
        state = await self._states.at(tip)
        change, records = await worker.run(lambda _: apply_or_reject(state, deliveries, outages))
        replan = functools.partial(replan_or_no_plan, self._planner, change)
        planned = await worker.run(replan) if change.causes else None
        kept = [
            replace(each, payload=payloads[each.sequence]) if each.outcome is Outcome.REJECTED else each
            for each in records
        ]
        # Records go first, so that no crash can lose them. They are shown only once the cursor has passed them.
        await self._records.write(tip.chain_id, tip.sequence, kept)
        tip = await self._committer.commit(tip, planned, cursor=cursor, held=held)
        self._metrics.record_events(records)
        for record in records:
            if record.outcome is Outcome.APPLIED:
                self._metrics.event_to_plan.observe(max(0.0, time.time() - record.receive_time.timestamp()))
        return tip
