"""The demo: a real outage over NATS, first for one chain and then for a pool of orders."""

import asyncio
import contextlib
import time
import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from chainplan.analysis.explain import explain
from chainplan.chains.clock import chain_timeline
from chainplan.demo.problems import NAMES, demo_problem, under_way
from chainplan.demo.pumps import BUSIEST, ORDERS, OUTAGE_DAYS, POOL, pump_problem
from chainplan.formats.rebalance import rebalance_to_message
from chainplan.formats.terminal.activity import show_chains
from chainplan.formats.terminal.front import problem_title, show_plan_set
from chainplan.formats.terminal.gantt import show_gantt
from chainplan.formats.terminal.pools import show_pool
from chainplan.formats.terminal.reasons import show_changes
from chainplan.formats.terminal.rebalance import show_rebalance
from chainplan.formats.terminal.screen import Screen
from chainplan.model.chain import Chain, ChainSettings
from chainplan.model.errors import NotFoundError
from chainplan.model.events import CapacityChanged, Event
from chainplan.model.problem import Problem
from chainplan.model.timeline import timeline_of
from chainplan.runtime.chains import Chains

_DIESEL, _GEARBOX, _EXCAVATORS = NAMES
_OWN_NAMES = NAMES | {order.id: order.name for order in ORDERS}
_WINDOW = "demo-outage"
_ORDER_IDS = {order.id for order in ORDERS}
_REPLAN_SECONDS = 120


async def run_demo(chains: Chains, dashboard_url: str) -> None:
    """Prints the story on standard output. Chains from an earlier start are kept."""
    screen, now = Screen(), datetime.now(UTC)
    diesel = await _existing(chains, _DIESEL) or await _create_diesel(chains, now)
    if diesel.problem.name != NAMES[_DIESEL]:
        screen.line(f"The chain {_DIESEL!r} in this data folder is not the demo's, so it is left alone.")
    elif user_chain := await _affected_user_chain(chains, diesel.problem):
        screen.line(f"The demo sends no outage, because it would reach your chain {user_chain!r} too.")
    else:
        await _show_outage(screen, chains, await _without_earlier_outage(chains, diesel))
    if not await _existing(chains, _GEARBOX):
        gearbox = await _create_under_way(chains, _GEARBOX, now, days=18)
        if not await _affected_user_chain(chains, gearbox.problem):
            await _publish_and_wait(chains, gearbox, _outage(gearbox, "spindle failure", days=7))
    if not await _existing(chains, _EXCAVATORS):
        await _create_under_way(chains, _EXCAVATORS, now, days=16)
    await _show_pool(screen, chains, now)
    screen.line()
    screen.line(f"Also loaded: {_GEARBOX}, which is partly done, and {_EXCAVATORS}, which has six orders.")
    screen.labelled("Dashboard:", f"{dashboard_url}  (Ctrl-C stops the service)")


async def _show_outage(screen: Screen, chains: Chains, chain: Chain) -> None:
    screen.heading(f"1. {chain.problem.name}: {problem_title(chain.problem)}")
    show_plan_set(screen, chain.problem, chain.plan_set)
    if all(task.actual for task in chain.problem.tasks) or not chain.plan_set.plans:
        return
    chain = await _commit_recommended(chains, chain)
    outage = _outage(chain, "power failure", days=21)
    screen.heading("2. The recommended plan is committed. Then an event arrives over NATS")
    screen.line(f"chainplan.capacity.changed.v1: {outage.enterprise} is closed for three weeks ({outage.reason}).")
    began = time.monotonic()
    chain = await _publish_and_wait(chains, chain, outage)
    screen.heading(f"3. Revision {chain.revision}, announced {time.monotonic() - began:.2f} s later")
    show_plan_set(screen, chain.problem, chain.plan_set)
    if plan := chain.plan_set.recommended:
        show_changes(screen, explain(chain.problem, plan))
        show_gantt(screen, chain.problem, chain.plan_set, plan)


async def _show_pool(screen: Screen, chains: Chains, now: datetime) -> None:
    """Told once: afterwards the pool is the user's to rebalance."""
    problems = [pump_problem(order, now) for order in ORDERS]
    is_taken = any(summary.pool == POOL or summary.chain in _ORDER_IDS for summary in await chains.list())
    if is_taken or await _affected_user_chain(chains, problems[0]):
        return
    for order, problem in zip(ORDERS, problems, strict=True):
        await _commit_recommended(chains, await _create(chains, order.id, problem, POOL, order.priority))
    screen.heading(f"4. The pool {POOL}: {len(ORDERS)} orders share their partners, and commit one after another")
    show_chains(screen, (await chains.pool(POOL)).chains)
    start, end = map(chain_timeline(problems[0]).to_timestamp, OUTAGE_DAYS)
    outage = CapacityChanged(enterprise=BUSIEST, slots=0, start_time=start, end_time=end, reason="coolant leak")
    screen.heading(f"5. One event closes {BUSIEST} for {(end - start).days} days ({outage.reason})")
    await _publish(chains, outage)
    # A rebalance first waits until every order has applied the event.
    rebalance = rebalance_to_message(await chains.rebalance(POOL), summary_only=True)
    show_pool(screen, await chains.pool(POOL))
    screen.heading("6. A rebalance plans all the orders as one")
    show_rebalance(screen, "Preview:", rebalance)
    screen.line(f"Commit it on the pool's page, or with: chainplan pool rebalance {POOL} --commit")


async def _existing(chains: Chains, chain_id: str) -> Chain | None:
    try:
        return await chains.get(chain_id)
    except NotFoundError:
        return None


async def _affected_user_chain(chains: Chains, problem: Problem) -> str | None:
    """A user's chain that has one of the problem's enterprises, and so would be changed by the demo's outage."""
    shared = {enterprise.id for enterprise in problem.enterprises}
    for summary in await chains.list():
        other = None if _OWN_NAMES.get(summary.chain) == summary.name else await _existing(chains, summary.chain)
        if other and any(enterprise.id in shared for enterprise in other.problem.enterprises):
            return other.id
    return None


async def _create(chains: Chains, chain_id: str, problem: Problem, pool: str = "", priority: int = 0) -> Chain:
    await chains.create(chain_id, problem, ChainSettings(pool=pool, priority=priority))
    return await chains.get(chain_id)


async def _create_diesel(chains: Chains, now: datetime) -> Chain:
    """With no start time, the chain starts at its creation."""
    return await _create(chains, _DIESEL, replace(demo_problem(_DIESEL, now), start_time=None))


async def _create_under_way(chains: Chains, chain_id: str, now: datetime, days: int) -> Chain:
    problem = await asyncio.to_thread(under_way, chain_id, now, days)
    return await _commit_recommended(chains, await _create(chains, chain_id, problem))


async def _commit_recommended(chains: Chains, chain: Chain) -> Chain:
    await chains.commit(chain.id, chain.plan_set.recommended_plan_id)
    return await chains.get(chain.id)


async def _without_earlier_outage(chains: Chains, chain: Chain) -> Chain:
    for enterprise in chain.problem.enterprises:
        if any(window.id == _WINDOW for window in enterprise.capacity_windows):
            withdrawal = CapacityChanged(enterprise=enterprise.id, window_id=_WINDOW, cancelled=True)
            chain = await _publish_and_wait(chains, chain, withdrawal)
    return chain


def _outage(chain: Chain, reason: str, days: int) -> CapacityChanged:
    """Hits the longest task that has not started, from the time at which the recommended plan would start it."""
    plan, timeline = chain.plan_set.recommended, timeline_of(chain.problem)
    assert plan is not None and timeline is not None, "a chain has a start time, and this one has plans"
    pairs = zip(chain.problem.tasks, chain.plan_set.assignments(plan), strict=True)
    hit = max((item for task, item in pairs if task.actual is None), key=lambda item: item.end - item.start)
    start = timeline.to_timestamp(hit.start)
    end = start + timedelta(days=days)
    return CapacityChanged(
        enterprise=hit.enterprise, slots=0, start_time=start, end_time=end, window_id=_WINDOW, reason=reason
    )


async def _publish(chains: Chains, change: CapacityChanged) -> None:
    await chains.publish_event(Event(id=uuid.uuid4().hex, source=f"demo/{change.enterprise}", data=change))


async def _publish_and_wait(chains: Chains, chain: Chain, change: CapacityChanged) -> Chain:
    """Publishes the change to the event log, and waits for the revision that it causes."""
    await _publish(chains, change)
    async with (
        asyncio.timeout(_REPLAN_SECONDS),
        contextlib.aclosing(chains.watch(chain.id, chain.revision)) as revisions,
    ):
        summary = await anext(revisions)
    return await chains.get(chain.id, summary.revision)
