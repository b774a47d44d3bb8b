"""Calls a second and latency with 50 clients, each with its own connection and one call in flight."""

import argparse
import asyncio
import contextlib
import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import grpc
from google.protobuf.message import Message

from benchmarks.report import publish, table
from chainplan.v1 import chain_service_pb2 as chain_rpc
from chainplan.v1.chain_service_pb2_grpc import ChainServiceStub
from chainplan.v1.plan_pb2 import PlanSet, PlanView
from chainplan.v1.solver_service_pb2 import SolveRequest
from chainplan.v1.solver_service_pb2_grpc import SolverServiceStub
from tests.support.calls import Stubs, as_document, problem_message
from tests.support.checker import check
from tests.support.problems import example, ladder
from tests.support.service import ServiceProcess

CLIENTS = 50
CHAINS = 10
_OWN_CONNECTION = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]


class Work(NamedTuple):
    label: str
    stub: Callable[[grpc.aio.Channel], Any]
    method: str
    requests: list[Message]
    is_right: Callable[[Any], bool]


def figures(plan_set: PlanSet) -> list[tuple[float, float]]:
    return [(round(plan.makespan, 6), round(plan.cost, 6)) for plan in plan_set.plans]


def solving(stubs: Stubs, name: str, problem: dict[str, Any]) -> Work:
    request = SolveRequest(problem=problem_message(problem))
    expected = stubs.solver.Solve(request).plan_set
    check(problem, as_document(expected))
    return Work(
        f"Solve, {name}",
        SolverServiceStub,
        "Solve",
        [request],
        lambda reply: figures(reply.plan_set) == figures(expected),
    )


def reading(stubs: Stubs) -> Iterator[Work]:
    problem = problem_message(example("diesel-engine"))
    creations = (chain_rpc.CreateChainRequest(chain_id=f"diesel-{number}", problem=problem) for number in range(CHAINS))
    chains = {request.chain_id: stubs.chains.CreateChain(request).chain for request in creations}
    plans = {plan.id: plan for chain in chains.values() for plan in chain.plan_set.plans}
    for chain in chains.values():
        check(as_document(chain.problem), as_document(chain.plan_set))
    brief = PlanView(summary_only=True)
    yield Work(
        "GetChain, front only",
        ChainServiceStub,
        "GetChain",
        [chain_rpc.GetChainRequest(chain_id=name, view=brief, omit_problem=True) for name in chains],
        lambda reply: figures(reply.chain.plan_set) == figures(chains[reply.chain.id].plan_set),
    )
    yield Work(
        "GetChain, problem and every plan",
        ChainServiceStub,
        "GetChain",
        [chain_rpc.GetChainRequest(chain_id=name) for name in chains],
        lambda reply: reply.chain == chains[reply.chain.id],
    )
    yield Work(
        "GetPlan",
        ChainServiceStub,
        "GetPlan",
        [chain_rpc.GetPlanRequest(chain_id=name) for name in chains],
        lambda reply: (
            reply.plan.cost == plans[reply.plan.id].cost and len(reply.plan.assignments) == len(problem.tasks)
        ),
    )
    yield Work(
        f"ListChains, {CHAINS} chains",
        ChainServiceStub,
        "ListChains",
        [chain_rpc.ListChainsRequest()],
        lambda reply: [summary.chain for summary in reply.chains] == sorted(chains),
    )


async def keep_calling(channel: grpc.aio.Channel, work: Work, until: float) -> list[float]:
    call, latencies = getattr(work.stub(channel), work.method), []
    for request in itertools.cycle(work.requests):
        began = time.perf_counter()
        reply = await call(request)
        ended = time.perf_counter()
        if not work.is_right(reply):
            raise AssertionError(f"{work.label}: a wrong answer")
        latencies.append(ended - began)
        if ended > until:
            break
    return latencies


async def measure(address: str, work: Work, clients: int, seconds: float) -> list[str]:
    async with contextlib.AsyncExitStack() as stack:
        channels = [
            await stack.enter_async_context(grpc.aio.insecure_channel(address, _OWN_CONNECTION)) for _ in range(clients)
        ]
        await asyncio.gather(*(channel.channel_ready() for channel in channels))
        began = time.perf_counter()
        each = await asyncio.gather(*(keep_calling(channel, work, began + seconds) for channel in channels))
        elapsed = time.perf_counter() - began
    latencies = [1000 * latency for client in each for latency in client]
    cuts = statistics.quantiles(latencies * 2, n=100, method="inclusive")
    return [f"{len(latencies) / elapsed:,.0f}", *(f"{cuts[share - 1]:,.1f}" for share in (50, 95, 99))]


async def rows(address: str, works: list[Work], seconds: float) -> list[list[str]]:
    found = []
    for work in works:
        _, alone, *_ = await measure(address, work, 1, seconds / 5)
        found.append([work.label, alone, *await measure(address, work, CLIENTS, seconds)])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="half a second for each row, and only print")
    seconds = 0.5 if parser.parse_args().quick else 10.0
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(Path(folder)) as service:
        with Stubs(service.grpc_address) as stubs:
            works = [solving(stubs, "4 tasks", ladder()), solving(stubs, "diesel engine", example("diesel-engine"))]
            works += reading(stubs)
        measured = asyncio.run(rows(service.grpc_address, works, seconds))
    headings = ["Call", "One client, median ms", f"{CLIENTS} clients, calls a second", "Median ms", "95% ms", "99% ms"]
    publish("load", table(headings, measured))


if __name__ == "__main__":
    main()
