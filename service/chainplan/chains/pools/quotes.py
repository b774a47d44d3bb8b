"""Plans an order as if it joined a pool."""

from dataclasses import replace
from datetime import datetime

from chainplan.chains.calls import create
from chainplan.chains.outages import KnownOutages
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.replanning import Replan, after_change
from chainplan.chains.pools.slots import to_moment
from chainplan.chains.state import Change
from chainplan.model.chain import Chain, ChainSettings, Clock
from chainplan.model.problem import Problem

# No chain can have this id.
_QUOTED = "(quote)"


def usual_clock(occupancy: Occupancy) -> Clock:
    members = occupancy.members.values()
    return Clock.EVENTS if members and not any(member.on_wall_clock for member in members) else Clock.WALL


def quote(
    problem: Problem,
    settings: ChainSettings,
    occupancy: Occupancy,
    outages: KnownOutages,
    now: datetime,
    replan: Replan,
) -> Chain:
    """The chain that creating it would give, uncommitted."""
    if problem.start_time is None and settings.clock is Clock.EVENTS and occupancy.members:
        problem = replace(problem, start_time=to_moment(occupancy.time))
    state, causes, _ = create("quote", problem, replace(settings, auto_commit=False), now=now, outages=outages)
    change = Change(replace(state, chain=replace(state.chain, id=_QUOTED)), causes)
    return replace(after_change(change, occupancy, now, replan).state.chain, causes=())
