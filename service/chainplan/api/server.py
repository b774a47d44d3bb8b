"""The gRPC server: the services, with health and reflection."""

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from chainplan.api.chain_service import ChainService
from chainplan.api.event_service import EventService
from chainplan.api.gate import Gate
from chainplan.api.interceptor import CallInterceptor
from chainplan.api.limits import CallLimits
from chainplan.api.pool_service import PoolService
from chainplan.api.searches import Searches
from chainplan.api.solver_service import SolverService
from chainplan.runtime.chains import Chains
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.workers import Workers
from chainplan.v1 import (
    chain_service_pb2,
    chain_service_pb2_grpc,
    event_service_pb2,
    event_service_pb2_grpc,
    pool_service_pb2,
    pool_service_pb2_grpc,
    solver_service_pb2,
    solver_service_pb2_grpc,
)

_SOLVER = solver_service_pb2.DESCRIPTOR.services_by_name["SolverService"]
SERVICES = (
    _SOLVER,
    chain_service_pb2.DESCRIPTOR.services_by_name["ChainService"],
    event_service_pb2.DESCRIPTOR.services_by_name["EventService"],
    pool_service_pb2.DESCRIPTOR.services_by_name["PoolService"],
)

_REFLECTION_V1 = "grpc.reflection.v1.ServerReflection"
_OPTIONS = {
    # Otherwise a second service would bind the same port without complaint, and take half of the calls.
    "grpc.so_reuseport": 0,
    # Clients may ping to keep a quiet watch open, and the server pings to release the watches of lost clients.
    "grpc.http2.min_ping_interval_without_data_ms": 5_000,
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.keepalive_time_ms": 60_000,
    "grpc.http2.max_pings_without_data": 0,
}


class GrpcServer:
    def __init__(self, chains: Chains, workers: Workers, metrics: Metrics, gate: Gate, limits: CallLimits) -> None:
        options = _OPTIONS | {"grpc.max_receive_message_length": limits.max_message_bytes}
        self._server = server = grpc.aio.server(
            interceptors=[CallInterceptor(gate, metrics)],
            options=list(options.items()),
            maximum_concurrent_rpcs=limits.max_calls,
        )
        self._gate = gate
        self._health = health.aio.HealthServicer()
        solver = SolverService(Searches(workers, metrics, limits), limits)
        solver_service_pb2_grpc.add_SolverServiceServicer_to_server(solver, server)
        chain_service_pb2_grpc.add_ChainServiceServicer_to_server(ChainService(chains, limits), server)
        event_service_pb2_grpc.add_EventServiceServicer_to_server(EventService(chains), server)
        pool_service_pb2_grpc.add_PoolServiceServicer_to_server(PoolService(chains, limits), server)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        _add_reflection(server)

    async def start(self, address: str, credentials: grpc.ServerCredentials | None) -> int:
        """Returns the port. Raises RuntimeError when it cannot be bound."""
        # The health servicer would otherwise begin by reporting SERVING.
        await self.report_health(can_solve=False, is_ready=False)
        server = self._server
        port = server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
        await server.start()
        return port

    async def report_health(self, *, can_solve: bool, is_ready: bool) -> None:
        """SolverService needs no broker."""
        for name in ("", *(service.full_name for service in SERVICES)):
            serving = can_solve if name == _SOLVER.full_name else is_ready
            states = health_pb2.HealthCheckResponse
            await self._health.set(name, states.SERVING if serving else states.NOT_SERVING)

    async def stop(self, grace_seconds: float) -> None:
        """Takes no new calls, and lets those in progress finish. A second call may shorten the time."""
        await self._health.enter_graceful_shutdown()
        self._gate.close()
        await self._server.stop(grace_seconds)


def _add_reflection(server: grpc.aio.Server) -> None:
    """The library serves only v1alpha. The messages of v1 are the same on the wire, so one handler answers both."""
    names = [*(service.full_name for service in SERVICES), health.SERVICE_NAME, reflection.SERVICE_NAME]
    handler = grpc.stream_stream_rpc_method_handler(
        reflection.aio.ReflectionServicer(names).ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    for name in (_REFLECTION_V1, reflection.SERVICE_NAME):
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, {"ServerReflectionInfo": handler})])
