"""Pools, and the load of their enterprises."""

from collections.abc import Sequence

from chainplan.analysis.wording import counted
from chainplan.formats.terminal.activity import show_chains
from chainplan.formats.terminal.figures import timestamp
from chainplan.formats.terminal.screen import Screen, TextColumn
from chainplan.model.pool import Pool, PoolEnterprise, PoolSummary

_MOST_CONFLICTS = 20


def show_pools(screen: Screen, pools: Sequence[PoolSummary]) -> None:
    columns = [
        TextColumn("Pool", [pool.id for pool in pools]),
        TextColumn("Chains", [f"{pool.chain_count:,}" for pool in pools], numeric=True),
        TextColumn("Late", [f"{pool.late_chain_count:,}" for pool in pools], numeric=True),
        TextColumn("Conflicts", [f"{pool.conflict_count:,}" for pool in pools], numeric=True),
    ]
    screen.table(columns, ["red" if pool.late_chain_count or pool.conflict_count else "" for pool in pools])


def show_pool(screen: Screen, pool: Pool) -> None:
    counts = f"{counted(len(pool.chains), 'chain')}, {counted(len(pool.conflicts), 'conflict')}"
    screen.labelled(f"Pool {pool.id}, {timestamp(pool.time)}:", counts)
    screen.line()
    show_chains(screen, pool.chains)
    screen.line()
    sites = sorted(pool.enterprises, key=lambda each: (each.id not in pool.bottlenecks, -each.utilization))
    columns = [
        TextColumn("Enterprise", [each.id for each in sites]),
        TextColumn("Slots", [f"{each.slots:,}" for each in sites], numeric=True),
        TextColumn("Tasks", [f"{len(each.bookings):,}" for each in sites], numeric=True),
        TextColumn("Load", [_load(each.utilization) for each in sites], numeric=True),
        TextColumn("Booked until", [timestamp(each.booked_until) if each.booked_until else "" for each in sites]),
        TextColumn("Note", [_note(pool, each) for each in sites], optional=True, prose=True),
    ]
    screen.table(columns, ["yellow" if each.id in pool.bottlenecks else "" for each in sites])
    if pool.conflicts:
        screen.heading("Conflicts")
        for conflict in pool.conflicts[:_MOST_CONFLICTS]:
            screen.item(conflict.description)
        if (more := len(pool.conflicts) - _MOST_CONFLICTS) > 0:
            screen.item(f"and {more:,} more")
    if pool.warnings:
        screen.heading("Warnings")
        for warning in pool.warnings:
            screen.item(warning)


def _load(utilization: float) -> str:
    return f"{utilization:.0%}" if utilization <= 1 else "overbooked"


def _note(pool: Pool, enterprise: PoolEnterprise) -> str:
    notes = ["bottleneck"] if enterprise.id in pool.bottlenecks else []
    coming = (each for each in enterprise.windows if each.end_time is None or each.end_time > pool.time)
    if window := next((each for each in coming if each.slots < enterprise.slots), None):
        until = timestamp(window.end_time) if window.end_time else "further notice"
        state = counted(window.slots, "slot") if window.slots else "closed"
        notes.append(f"{state} from {timestamp(window.start_time)} until {until}")
    return "; ".join(notes)
