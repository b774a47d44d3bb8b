"""Wires the service together: the broker, the runtime, gRPC and HTTP. They stop in the reverse of that order."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import replace
from pathlib import Path

import structlog
from aiohttp import web

from chainplan.api.gate import Gate
from chainplan.api.server import GrpcServer
from chainplan.broker.connection import BrokerSettings
from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.runtime.chains import Chains
from chainplan.runtime.metrics import Metrics
from chainplan.runtime.workers import Workers
from chainplan.server.probes import probe_routes
from chainplan.server.settings import ServerSettings
from chainplan.server.startup import Startup, cautions, default_data_dir, prepare
from chainplan.server.warm_up import warm_up_engine
from chainplan.web.app import create_app

log = structlog.get_logger()

_HEALTH_SECONDS = 0.2
_FIRST_CONNECTION_SECONDS = 3
_HTTP_GRACE_SECONDS = 1


@contextlib.asynccontextmanager
async def running_service(settings: ServerSettings, stop_now: asyncio.Event | None = None) -> AsyncIterator["Service"]:
    """Yields once it listens, which is before it is ready. Leaving drains; setting `stop_now` cuts the drain short."""
    startup = prepare(settings)
    for caution in cautions(settings, startup):
        log.warning(caution)
    service = None
    async with _broker(settings, startup, lambda: service is not None and service.chains.has_write_fault) as broker:
        service = Service(settings, startup, broker)
        try:
            await service.start()
            yield service
        finally:
            await service.stop(stop_now or asyncio.Event())


@contextlib.asynccontextmanager
async def _broker(
    settings: ServerSettings, startup: Startup, has_write_fault: Callable[[], bool]
) -> AsyncIterator[BrokerSettings]:
    access, address = startup.broker, startup.nats_listen
    if address is None:
        yield access
        return
    async with contextlib.AsyncExitStack() as stack:
        folder = settings.data_dir
        if folder is None and settings.demo:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="chainplan-demo-")))
        embedded = EmbeddedSettings(
            data_dir=folder or default_data_dir(),
            host=address.host,
            port=address.port,
            binary=settings.nats_binary,
            user=access.user,
            password=access.password,
            token=access.token,
        )
        url = await stack.enter_async_context(embedded_broker(embedded, has_write_fault))
        log.info("embedded broker started", data_dir=str(embedded.data_dir))
        yield replace(access, url=url)


async def _drain(stop: Callable[[float], Awaitable[None]], seconds: float, stop_now: asyncio.Event) -> None:
    draining, interrupted = asyncio.ensure_future(stop(seconds)), asyncio.create_task(stop_now.wait())
    await asyncio.wait([draining, interrupted], return_when=asyncio.FIRST_COMPLETED)
    interrupted.cancel()
    if not draining.done():
        await stop(0)
    await draining


class Service:
    """`grpc_address` and `http_url` are known after `start`."""

    grpc_address: str
    http_url: str

    def __init__(self, settings: ServerSettings, startup: Startup, broker: BrokerSettings) -> None:
        self._settings = settings
        self._startup = startup
        self.nats_url = broker.public_url
        self.metrics = Metrics()
        self._workers = Workers(
            self.metrics, workers=settings.workers or settings.threads, max_queue=settings.max_queue
        )
        self.chains = Chains(
            broker,
            self._workers,
            self.metrics,
            max_watchers=settings.max_watchers,
            threads=settings.threads,
            max_time_limit=settings.max_time_limit,
            default_pool=settings.default_pool,
        )
        self._gate = Gate(startup.authenticator, settings.max_watchers)
        self._grpc = GrpcServer(self.chains, self._workers, self.metrics, self._gate, startup.limits)
        self._http = web.AppRunner(self._http_app(), access_log=None, shutdown_timeout=_HTTP_GRACE_SECONDS)
        self._readiness: asyncio.Task[None] | None = None
        self._was_ready = asyncio.Event()
        self._can_solve = self._stopping = False

    @property
    def unready_reason(self) -> str:
        """Empty when ready."""
        if self._stopping:
            return "the service is stopping"
        if not self._can_solve:
            return "the search engine is being compiled or loaded"
        return self.chains.unready_reason

    async def start(self) -> None:
        await self._listen_for_http()
        await self._listen_for_grpc()
        log.info("listening", grpc=self.grpc_address, http=self.http_url, nats=self.nats_url)
        self._readiness = asyncio.create_task(self._track_readiness())

    async def wait_until_ready(self) -> None:
        """Raises what keeps the engine from loading. A broker that does not answer is waited for."""
        assert self._readiness is not None
        became_ready = asyncio.create_task(self._was_ready.wait())
        try:
            await asyncio.wait([became_ready, self._readiness], return_when=asyncio.FIRST_COMPLETED)
        finally:
            became_ready.cancel()
        if self._readiness.done():
            self._readiness.result()

    async def stop(self, stop_now: asyncio.Event) -> None:
        """Calls drain first, since they may need the chains; HTTP goes last, so that probes see the drain."""
        self._stopping = True
        loop = asyncio.get_running_loop()
        ends_at = loop.time() + self._settings.drain_seconds
        if self._readiness is not None:
            log.info("stopping", drain_seconds=self._settings.drain_seconds)
            self._readiness.cancel()
            await asyncio.wait([self._readiness])
        await _drain(self._grpc.stop, self._settings.drain_seconds, stop_now)
        if self._can_solve:
            await _drain(self.chains.stop, max(0, ends_at - loop.time()), stop_now)
        await self._http.cleanup()
        self._workers.close()

    def _http_app(self) -> web.Application:
        authenticator = self._startup.authenticator
        hosts = [name.strip() for name in self._settings.allowed_hosts.split(",") if name.strip()]
        hosts.append(self._startup.http.host)
        app = create_app(self.chains, authenticator, self.metrics, allowed_hosts=hosts)
        app.add_routes(probe_routes(lambda: self.unready_reason, self.metrics, authenticator, hosts))
        return app

    async def _listen_for_http(self) -> None:
        address, tls = self._startup.http, self._startup.tls
        await self._http.setup()
        listener = address.bind()
        await web.SockSite(self._http, listener, ssl_context=tls.for_http if tls else None).start()
        self.http_url = f"{'https' if tls else 'http'}://{replace(address, port=listener.getsockname()[1])}"

    async def _listen_for_grpc(self) -> None:
        address, tls = self._startup.grpc, self._startup.tls
        address.check_free()
        try:
            port = await self._grpc.start(str(address), tls.for_grpc if tls else None)
        except RuntimeError:
            raise address.taken() from None
        self.grpc_address = str(replace(address, port=port))

    async def _track_readiness(self) -> None:
        await warm_up_engine()
        await self.chains.start()
        self._can_solve = True
        # Calls that waited for the start should not be told that a broker which is about to answer is away.
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.chains.wait_until_ready(), _FIRST_CONNECTION_SECONDS)
        self._gate.open()
        reported = None
        while True:
            if (is_ready := self.chains.ready) != reported:
                reported = is_ready
                await self._report(is_ready)
            await asyncio.sleep(_HEALTH_SECONDS)

    async def _report(self, is_ready: bool) -> None:
        await self._grpc.report_health(can_solve=True, is_ready=is_ready)
        if is_ready:
            log.info("ready")
            self._was_ready.set()
        else:
            log.warning("not ready", reason=self.unready_reason)
