"""A chain's state, and the known outages, to and from the bytes that are stored."""

from collections.abc import Sequence
from datetime import UTC
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainplan.chains.state import (
    CapacityLog,
    ChainState,
    EventHistory,
    FormerRoute,
    Membership,
    Outages,
    Pair,
    RememberedCall,
    Report,
    RouteSwitch,
    ShipmentNews,
)
from chainplan.formats.messages import from_message, to_message
from chainplan.formats.plans import plan_messages, plan_set_from_message
from chainplan.formats.sealing import seal, unsealed
from chainplan.model.chain import Chain
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.population import Population
from chainplan.model.problem import Offer
from chainplan.model.timeline import UNIT_SECONDS
from chainplan.storage.v1 import chain_state_pb2 as stored
from chainplan.storage.v1 import pool_state_pb2
from chainplan.v1 import chain_pb2, plan_pb2, problem_pb2

_WHOLE = ("<i1", "<i2", "<i4")
_REAL = ("<f8",)


def state_to_bytes(state: ChainState) -> bytes:
    """The cursor is left out: it is kept with the log, which a restore numbers anew."""
    message = stored.ChainState(
        chain=to_message(state.chain, chain_pb2.Chain),
        cause_count=state.cause_count,
        chosen_by_hand=state.chosen_by_hand,
        membership=to_message(state.membership, pool_state_pb2.Membership) if state.membership else None,
        plans=_pack_plans(state.chain.plan_set),
        population=_pack_population(state.population) if state.population else None,
        requests=[to_message(request, stored.Request) for request in state.requests],
    )
    _write_history(state.history, message)
    return seal(message)


def state_from_bytes(data: bytes) -> ChainState:
    with unsealed(data, stored.ChainState, "chain") as message:
        return ChainState(
            chain=_read_chain(message.chain, message.plans),
            cause_count=message.cause_count,
            chosen_by_hand=message.chosen_by_hand,
            population=_unpack_population(message.population) if message.HasField("population") else None,
            history=_read_history(message),
            membership=from_message(message.membership, Membership) if message.HasField("membership") else None,
            requests=tuple(from_message(request, RememberedCall) for request in message.requests),
        )


def outages_to_bytes(outages: Outages) -> bytes:
    return seal(to_message(outages, stored.Outages))


def outages_from_bytes(data: bytes) -> Outages:
    with unsealed(data, stored.Outages, "list of outages") as message:
        return from_message(message, Outages)


def _read_chain(message: chain_pb2.Chain, plans: stored.PackedPlans) -> Chain:
    chain = from_message(message, Chain, plan_set=_unpack_plans(message.plan_set, plans))
    if chain.problem.start_time is None or chain.problem.time_unit not in UNIT_SECONDS or not chain.problem.tasks:
        raise ValueError("its problem lacks a start time, a time unit or tasks")
    return chain


def _write_history(history: EventHistory, message: stored.ChainState) -> None:
    for enterprise, log in history.capacity.items():
        message.capacity.append(to_message(log, stored.CapacityLog))
        message.capacity[-1].enterprise = enterprise
    for task, reports in history.reports.items():
        message.reports.add(task=task, reports=[to_message(report, stored.Report) for report in reports])
    for (origin, destination), switches in history.switches.items():
        listed = [to_message(switch, stored.RouteSwitch) for switch in switches]
        message.switches.add(origin=origin, destination=destination, switches=listed)
    for (task, _), offer in history.withdrawn.items():
        message.withdrawn.add(task=task, offer=to_message(offer, problem_pb2.Offer))
    for path, time in history.written.items():
        message.written.add(path=path).time.FromDatetime(time)
    for (task, predecessor), news in sorted(history.shipment_news.items()):
        message.shipment_news.add(task=task, predecessor=predecessor).MergeFrom(to_message(news, stored.ShipmentNews))
    for former in history.former_routes.values():
        message.former_routes.extend(to_message(each, stored.FormerRoute) for each in former)


def _read_history(message: stored.ChainState) -> EventHistory:
    former_routes: dict[Pair, tuple[FormerRoute, ...]] = {}
    for former in (from_message(item, FormerRoute) for item in message.former_routes):
        pair = former.route.origin, former.route.destination
        former_routes[pair] = (*former_routes.get(pair, ()), former)
    return EventHistory(
        capacity={log.enterprise: from_message(log, CapacityLog) for log in message.capacity},
        reports={item.task: tuple(from_message(report, Report) for report in item.reports) for item in message.reports},
        switches={
            (item.origin, item.destination): tuple(from_message(switch, RouteSwitch) for switch in item.switches)
            for item in message.switches
        },
        withdrawn={(item.task, item.offer.enterprise): from_message(item.offer, Offer) for item in message.withdrawn},
        written={tuple(item.path): item.time.ToDatetime(UTC) for item in message.written},
        shipment_news={
            (item.task, item.predecessor): from_message(item, ShipmentNews) for item in message.shipment_news
        },
        former_routes=former_routes,
    )


def _pack_plans(plan_set: PlanSet) -> stored.PackedPlans:
    plans = plan_set.all_plans
    return stored.PackedPlans(
        task_ids=plan_set.task_ids,
        enterprise_ids=plan_set.enterprise_ids,
        enterprises=_pack(np.array([plan.enterprises for plan in plans]), _WHOLE),
        starts=_pack(np.array([plan.starts for plan in plans]), _REAL),
        ends=_pack(np.array([plan.ends for plan in plans]), _REAL),
    )


def _unpack_plans(message: plan_pb2.PlanSet, packed: stored.PackedPlans) -> PlanSet:
    if not (columns := len(packed.task_ids)):
        raise ValueError("its plans name no tasks")
    enterprises = _unpack(packed.enterprises, columns, _WHOLE)
    _check_positions(enterprises, 0, len(packed.enterprise_ids))
    starts, ends = (_unpack(times, columns, _REAL) for times in (packed.starts, packed.ends))
    rows = zip(plan_messages(message), enterprises, starts, ends, strict=True)
    plans = [from_message(plan, Plan, enterprises=at, starts=start, ends=end) for plan, at, start, end in rows]
    return plan_set_from_message(message, plans, task_ids=(*packed.task_ids,), enterprise_ids=(*packed.enterprise_ids,))


def _pack_population(population: Population) -> stored.PackedPopulation:
    return stored.PackedPopulation(
        task_ids=population.task_ids,
        enterprise_ids=population.enterprise_ids,
        enterprises=_pack(population.enterprises, _WHOLE),
        ranks=_pack(population.ranks, _WHOLE),
    )


def _unpack_population(message: stored.PackedPopulation) -> Population:
    if not message.task_ids or message.enterprises.rows != message.ranks.rows:
        raise ValueError("its population is incomplete")
    enterprises, ranks = (_unpack(part, len(message.task_ids), _WHOLE) for part in (message.enterprises, message.ranks))
    _check_positions(enterprises, -1, len(message.enterprise_ids))
    return Population(tuple(message.task_ids), tuple(message.enterprise_ids), enterprises, ranks)


def _check_positions(positions: NDArray[Any], least: int, count: int) -> None:
    """Compiled code indexes with these, unchecked."""
    if positions.size and not least <= positions.min() <= positions.max() < count:
        raise ValueError("a task is placed at an enterprise that is not listed")


def _pack(rows: NDArray[Any], types: Sequence[str]) -> stored.Matrix:
    """Takes the first of the types that holds every number."""
    largest = np.abs(rows).max(initial=0)
    chosen = next((name for name in types[:-1] if largest <= np.iinfo(name).max), types[-1])
    return stored.Matrix(rows=len(rows), type=chosen, columns=rows.astype(chosen).tobytes(order="F"))


def _unpack(matrix: stored.Matrix, columns: int, types: Sequence[str]) -> NDArray[Any]:
    if matrix.type not in types:
        raise ValueError("a table holds numbers of an unknown type")
    rows = np.frombuffer(matrix.columns, matrix.type).reshape((matrix.rows, columns), order="F")
    return np.array(rows, dtype=types[-1], order="C")
