"""One connection to NATS, on which every failure to get an answer is an UnavailableError."""

import asyncio
import json
import random
from collections.abc import Awaitable, Callable, Iterable, Mapping

import nats.errors
import structlog
from nats.aio.msg import Msg

from chainplan.broker.errors import BrokerError
from chainplan.broker.sockets import BrokerSettings, NatsSocket, cause_of
from chainplan.model.errors import LimitExceededError, UnavailableError

__all__ = ["BrokerSettings", "Connection"]

log = structlog.get_logger()

OLDEST_BROKER = (2, 11)
"""The first to make a write conditional on several subjects. Older ones would ignore the condition."""

_MIN_PAYLOAD = 1_000_000
_REQUEST_SECONDS = 5.0
_NEXT_SERVER_SECONDS = 0.2
_CHECK_SECONDS = 1.0
_RECHECK_SECONDS = 0.25
_HEADER_FRAMING = len("NATS/1.0\r\n\r\n")

NodeCheck = Callable[["Connection"], Awaitable[None]]
"""Raises UnavailableError if a cluster cannot be used through the node that the connection leads to."""


class Connection:
    """Never reconnects or buffers by itself, so a write that failed cannot land later on another socket."""

    def __init__(self, settings: BrokerSettings) -> None:
        self.settings = settings
        self._socket = NatsSocket()
        self._monitor: asyncio.Task[None] | None = None

    @classmethod
    async def open(
        cls, settings: BrokerSettings, others: Iterable[str] = (), check: NodeCheck | None = None
    ) -> "Connection":
        """Connects to the first server that answers and, in a cluster, passes `check`.

        The settings' servers are tried in random order, and then the others, each without waiting for the one before.
        The check is repeated while the connection is open, and closes it by failing.
        """
        servers = dict.fromkeys([*random.sample(settings.servers, len(settings.servers)), *others])
        attempts = [
            asyncio.create_task(cls._open_server(settings, server, check, index * _NEXT_SERVER_SECONDS))
            for index, server in enumerate(servers)
        ]
        chosen, failures = None, set()
        try:
            for attempt in asyncio.as_completed(attempts):
                try:
                    chosen = await attempt
                except UnavailableError as error:
                    failures.add(str(error))
                else:
                    return chosen
        finally:
            for task in attempts:
                task.cancel()
            for result in await asyncio.gather(*attempts, return_exceptions=True):
                if isinstance(result, Connection) and result is not chosen:
                    await result.aclose()
        causes = "; ".join(sorted(failures)) or "no server is named"
        raise UnavailableError(f"cannot connect to the broker at {settings.public_url}: {causes}")

    @property
    def is_open(self) -> bool:
        return self._socket.client.is_connected

    @property
    def peers(self) -> list[str]:
        """The nodes that the broker advertises, and the one that was connected to."""
        return [server.geturl() for server in self._socket.client.discovered_servers] + self._socket.servers

    @property
    def node(self) -> str:
        """The name of the broker at the other end."""
        return str(self.server_info.get("server_name", ""))

    @property
    def server_info(self) -> Mapping[str, object]:
        """What the broker said of itself when it was connected to."""
        return self._socket.client._server_info

    async def take_over(self, other: "Connection") -> None:
        """From now on, everything that holds this connection talks through the other's socket."""
        await self.aclose()
        self._socket, self._monitor = other._socket, other._monitor
        log.info("connected to the broker", node=self.node)

    async def request(
        self, subject: str, body: bytes, headers: Mapping[str, str] | None = None, *, seconds: float = _REQUEST_SECONDS
    ) -> bytes:
        """After an UnavailableError, whether a write was stored is unknown."""
        if not self.is_open:
            raise UnavailableError(f"there is no connection to the broker at {self.settings.public_url}")
        self._check_size(body, headers or {})
        try:
            return await self._socket.request(subject, body, dict(headers) if headers else None, seconds)
        except (OSError, nats.errors.Error) as error:
            raise UnavailableError(
                f"the broker at {self.settings.public_url} did not answer: {cause_of(error)}"
            ) from error

    async def pull(self, subject: str, request: Mapping[str, int]) -> list[Msg]:
        """One batch from a JetStream consumer. A message without a reply subject is the status that ends it early."""
        client, messages = self._socket.client, list[Msg]()
        try:
            inbox = await client.subscribe(client.new_inbox())
            try:
                await client.publish(subject, json.dumps(request).encode(), reply=inbox.subject)
                while len(messages) < request["batch"] and (message := await inbox.next_msg(_REQUEST_SECONDS)).reply:
                    messages.append(message)
            finally:
                await inbox.unsubscribe()
        except (OSError, nats.errors.Error) as error:
            raise UnavailableError(
                f"the broker at {self.settings.public_url} did not deliver: {cause_of(error)}"
            ) from error
        if not messages and (status := (message.headers or {}).get("Status")) not in ("404", "408"):
            raise UnavailableError(f"the broker at {self.settings.public_url} did not deliver: status {status}")
        return messages

    async def publish(self, subject: str, body: bytes) -> None:
        """Nothing stores or acknowledges it."""
        try:
            await self._socket.client.publish(subject, body)
        except (OSError, nats.errors.Error) as error:
            raise UnavailableError(f"the broker at {self.settings.public_url} hung up") from error

    async def listen(self, subject: str, notify: Callable[[], None]) -> None:
        await self.subscribe(subject, lambda _: notify())

    async def subscribe(self, subject: str, receive: Callable[[bytes], None]) -> None:
        """A message that asks for a reply gets an empty one, which shows that someone is listening."""

        async def on_message(message: Msg) -> None:
            receive(message.data)
            if message.reply:
                await message.respond(b"")

        try:
            await self._socket.client.subscribe(subject, cb=on_message)
        except nats.errors.Error as error:
            raise UnavailableError(f"the broker at {self.settings.public_url} hung up") from error

    async def aclose(self) -> None:
        if self._monitor is not None:
            self._monitor.cancel()
        await self._socket.close()

    @classmethod
    async def _open_server(
        cls, settings: BrokerSettings, server: str, check: NodeCheck | None, delay: float
    ) -> "Connection":
        await asyncio.sleep(delay)
        connection = cls(settings)
        connection._socket = await NatsSocket.open(server, settings)
        try:
            connection._check_server()
            if check is not None and ("cluster" in connection.server_info or len(settings.servers) > 1):
                await check(connection)
                connection._monitor = asyncio.create_task(connection._close_on_failure(check))
        except BaseException:
            await connection.aclose()
            raise
        return connection

    async def _close_on_failure(self, check: NodeCheck) -> None:
        """It takes two failures in a row, because a stall of this process can cause one."""
        has_failed = False
        while self.is_open:
            await asyncio.sleep(_RECHECK_SECONDS if has_failed else _CHECK_SECONDS)
            try:
                await check(self)
                has_failed = False
            except UnavailableError as error:
                if has_failed and self.is_open:
                    log.warning("leaving the broker node", node=self.node, reason=str(error))
                    await self._socket.close()
                has_failed = True

    def _check_size(self, body: bytes, headers: Mapping[str, str]) -> None:
        """The client counts only the body. The server counts headers too, and closes the connection on an excess."""
        size = len(body) + _HEADER_FRAMING + sum(len(f"{name}: {text}\r\n".encode()) for name, text in headers.items())
        if size > (limit := self._socket.client.max_payload):
            raise LimitExceededError(f"the message has {size:,} bytes; the broker takes {limit:,}")

    def _check_server(self) -> None:
        version = self._socket.client.connected_server_version
        if (version.major, version.minor) < OLDEST_BROKER:
            found, needed = f"{version.major}.{version.minor}.{version.patch}", ".".join(map(str, OLDEST_BROKER))
            raise BrokerError(f"the broker is nats-server {found}, and chainplan needs {needed} or later")
        if (payload := self._socket.client.max_payload) < _MIN_PAYLOAD:
            raise BrokerError(f"the broker's max_payload is {payload:,} bytes, and chainplan needs its default, 1MB")
