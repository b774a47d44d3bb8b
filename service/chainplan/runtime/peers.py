"""Shares the chains among the running replicas. An owner only goes first: any replica takes up what is left waiting."""

import hashlib
import secrets
import time

from chainplan.broker.connection import Connection
from chainplan.broker.layout import HEARTBEAT_SUBJECT

_SILENCE_SECONDS = 3.0
"""A replica that has sent no heartbeat for this long owns nothing."""


class Peers:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._name = secrets.token_hex(8).encode()
        self._heard: dict[bytes, float] = {}

    async def listen(self) -> None:
        await self._connection.subscribe(HEARTBEAT_SUBJECT, self._hear)

    async def beat(self) -> None:
        self._heard = {name: when for name, when in self._heard.items() if time.monotonic() - when < _SILENCE_SECONDS}
        await self._connection.publish(HEARTBEAT_SUBJECT, self._name)

    def owns(self, chain_id: str) -> bool:
        """By rendezvous hashing, so a replica that comes or goes moves only its own share."""
        if not self._heard:
            return True
        key = chain_id.encode()
        return max([self._name, *self._heard], key=lambda name: hashlib.sha256(name + key).digest()) == self._name

    def _hear(self, name: bytes) -> None:
        if name != self._name:
            self._heard[name] = time.monotonic()
