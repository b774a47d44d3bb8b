"""Looks for chains whose states are damaged, plans them again where it may, and keeps them from filling the log."""

import asyncio
import contextlib
import time
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import structlog

from chainplan.broker import layout
from chainplan.broker.errors import ConflictError, DamagedError
from chainplan.broker.integrity.findings import Finding, WayOut
from chainplan.broker.integrity.states import ChainDamage, examine_chain, examine_heads
from chainplan.broker.integrity.store import examine_leftovers
from chainplan.broker.leases import LeaseTakenError
from chainplan.broker.store import Store
from chainplan.broker.tips import Tip
from chainplan.model.chain import Cause, Outlook, RevisionSummary
from chainplan.model.plan import Status
from chainplan.runtime.backlog import Backlog
from chainplan.runtime.committer import Committer
from chainplan.runtime.directory import Directory
from chainplan.runtime.event_log import EventLog
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.replanner import Replanner
from chainplan.runtime.states import States

log = structlog.get_logger()

REPAIR_CAUSE = "Repair"

_RECHECK_SECONDS = 30.0
_SCRUB_SECONDS = 24 * 3600.0
_SCRUB_SHARE_OF_TIME = 0.02
_UNPACED_SCRUB_SECONDS = 1.0
_MAX_SHARE_OF_LOG_MESSAGES = 0.1
_MAX_SHARE_OF_LOG_BYTES = 0.5


@dataclass
class Recovery:
    _store: Store
    _log: EventLog
    _directory: Directory
    _backlog: Backlog
    _states: States
    _replanner: Replanner
    _committer: Committer
    _metrics: Metrics
    _damaged: dict[str, tuple[ChainDamage, float]] = field(default_factory=dict)
    """By chain, with the time of the examination."""
    _leftovers: list[Finding] = field(default_factory=list)
    _is_scan_due: bool = True
    _next_scrub: float = 0.0

    @property
    def count(self) -> int:
        """Of the losses that are known and not yet dealt with."""
        return len(self._damaged) + sum(finding.way_out is WayOut.ACCEPT for finding in self._leftovers)

    @property
    def needs_log(self) -> bool:
        """Events that every chain has applied may yet be needed to make a revision again."""
        damaged = (damage for damage, _ in self._damaged.values())
        return self._is_scan_due or bool(self._states.unreadable) or any(each.first_event for each in damaged)

    def is_damaged(self, tip: Tip) -> bool:
        """Whether the latest state cannot be read."""
        damage, _ = self._damaged.get(tip.chain_id, (None, 0))
        if damage is None or damage.tip.head is None or tip.head is None:
            return False
        return damage.is_latest_lost and damage.tip.head.sequence == tip.head.sequence

    def as_listed(self, summary: RevisionSummary) -> RevisionSummary:
        """A damaged chain offers no plans."""
        if (tip := self._directory.tips.get(summary.chain)) is None or not self.is_damaged(tip):
            return summary
        reason = str(DamagedError(self._damaged[summary.chain][0].text))
        empty = replace(summary, plans=(), recommended_plan_id="", least_change=None, deadline_slack=None)
        return replace(empty, status=Status.NO_PLAN, outlook=Outlook.NO_PLAN, reason=reason)

    def scan_again(self) -> None:
        """The broker may have restarted on damaged files."""
        self._is_scan_due = True

    async def attend(self) -> None:
        """Reads every chain's latest state if a scan is due, and takes up the chains that are or may be damaged."""
        if self._is_scan_due:
            await self._directory.catch_up()
            for tip in list(self._directory.tips.values()):
                if await examine_chain(self._store, tip, thorough=False):
                    self._states.unreadable.add(tip.chain_id)
            self._is_scan_due = False
        for chain_id in self._states.unreadable | self._damaged.keys():
            with contextlib.suppress(ConflictError, LeaseTakenError):
                await self._attend_to(chain_id)

    async def scrub(self) -> None:
        """Reads every kept revision and record, after the start and then daily, at a pace that leaves time for work."""
        if self._is_scan_due:
            return
        is_due = time.monotonic() >= self._next_scrub
        paced_from = time.monotonic() + _UNPACED_SCRUB_SECONDS
        for tip in list(self._directory.tips.values()) if is_due else ():
            began = time.monotonic()
            if await examine_chain(self._store, tip, thorough=True):
                self._states.unreadable.add(tip.chain_id)
            for finding in await examine_heads(self._store, tip):
                report_damage(finding, self._metrics)
            if began > paced_from:
                await asyncio.sleep((time.monotonic() - began) * (1 / _SCRUB_SHARE_OF_TIME - 1))
        if is_due or any(finding.way_out is WayOut.ACCEPT for finding in self._leftovers):
            known, self._leftovers = {each.text for each in self._leftovers}, await examine_leftovers(self._store)
            for finding in (finding for finding in self._leftovers if finding.text not in known):
                report_damage(finding, self._metrics)
        if is_due:
            self._next_scrub = time.monotonic() + _SCRUB_SECONDS

    async def _attend_to(self, chain_id: str) -> None:
        tip = self._directory.tips.get(chain_id) or Tip(chain_id=chain_id)
        damage, examined = self._damaged.get(chain_id, (None, 0.0))
        is_current = damage is not None and time.monotonic() - examined < _RECHECK_SECONDS
        if damage is None or not is_current or _has_moved(damage, tip):
            damage = await self._examine(tip, known=damage)
        self._states.unreadable.discard(chain_id)
        if damage is None or not damage.is_latest_lost:
            return
        if damage.finding(self._store).way_out is WayOut.REBUILD:
            await self._rebuild(damage)
        elif self._is_filling_log(tip):
            reason = "The chain is damaged, and the log could keep its events no longer. Send it again with a new id."
            await self._replanner.reject_events(tip, reason)
            log.error("the waiting events of a damaged chain were rejected", chain=chain_id)

    async def _examine(self, tip: Tip, known: ChainDamage | None) -> ChainDamage | None:
        damage = await examine_chain(self._store, tip, thorough=True)
        if damage is None:
            self._damaged.pop(tip.chain_id, None)
        else:
            self._damaged[tip.chain_id] = (damage, time.monotonic())
            if known is None or known.text != damage.text:
                report_damage(damage.finding(self._store), self._metrics)
        return damage

    async def _rebuild(self, damage: ChainDamage) -> None:
        tip, base = damage.tip, damage.base
        assert base is not None
        assert tip.head is not None
        async with self._committer.reserve(tip.chain_id, base.revision.effort, for_call=False) as worker:
            state = await self._states.read(tip.chain_id, base)
            await self._log.catch_up()
            if damage.first_event > self._log.floor:
                cursor, source = damage.first_event - 1, "the events since"
            elif damage.is_accepted:
                cursor = base.cursor if base.generation == self._store.heads.generation else tip.cursor
                source = "those later events that the log still has; the loss of other changes was accepted"
            else:
                self._damaged[tip.chain_id] = (damage._replace(first_event=0), time.monotonic())
                return
            description = f"The stored state was damaged. Made again from revision {base.revision.number} and {source}."
            state = replace(state, cursor=cursor, chain=replace(state.chain, revision=tip.head.revision.number))
            cause = Cause(type=REPAIR_CAUSE, time=datetime.now(UTC), description=description)
            rebuilt = await self._replanner.rebuild(worker, tip, base, state, cause)
        log.warning("a damaged chain was rebuilt", chain=tip.chain_id, from_revision=base.revision.number)
        await self._examine(rebuilt, known=damage)

    def _is_filling_log(self, tip: Tip) -> bool:
        if (oldest := self._backlog.oldest(tip)) is None:
            return False
        stream = self._store.layout.streams[layout.EVENTS]
        most_messages = stream["config"]["max_msgs"] if stream["config"]["max_msgs"] > 0 else layout.MAX_WAITING_EVENTS
        is_long = self._log.position - oldest.sequence >= most_messages * _MAX_SHARE_OF_LOG_MESSAGES
        return bool(is_long or 0 < stream["config"]["max_bytes"] * _MAX_SHARE_OF_LOG_BYTES < stream["state"]["bytes"])


def report_damage(finding: Finding, metrics: Metrics) -> None:
    metrics.last_damage.set_to_current_time()
    if finding.way_out is WayOut.ACCEPT:
        log.error("the store is damaged", damage=finding.text, way_out="chainplan verify")
    elif finding.way_out is WayOut.NONE:
        log.warning("the store was damaged, and no chain is affected", damage=finding.text)
    else:
        log.warning("the store was damaged, and is mended", damage=finding.text)


def _has_moved(damage: ChainDamage, tip: Tip) -> bool:
    """A chain that has lost only earlier revisions goes on, and is not read in full again at each new one."""
    if damage.is_latest_lost:
        return damage.tip.sequence != tip.sequence
    return tip.head is None or tip.accepted_loss != damage.tip.accepted_loss
