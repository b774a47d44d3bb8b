"""Plans an order as if it joined a pool."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from chainplan.chains.calls import create
from chainplan.chains.outages import KnownOutages
from chainplan.chains.pools.members import member_of
from chainplan.chains.pools.occupancy import Occupancy
from chainplan.chains.pools.slots import to_moment
from chainplan.chains.pools.views import annotated, viewing
from chainplan.chains.state import ChainState, Change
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
    replan: Callable[[Change], ChainState],
) -> Chain:
    """The chain that creating it would give, uncommitted."""
    if problem.start_time is None and settings.clock is Clock.EVENTS and occupancy.members:
        problem = replace(problem, start_time=to_moment(occupancy.time))
    state, causes = create("quote", problem, replace(settings, auto_commit=False), now=now, outages=outages)
    state = viewing(replace(state, chain=replace(state.chain, id=_QUOTED)), occupancy, now)
    state = replan(Change(state, causes))
    return replace(annotated(state, occupancy.with_member(member_of(state))).chain, causes=())
