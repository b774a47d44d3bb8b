"""Three brokers and two replicas, as real processes, and the ways to harm them."""

import asyncio
import contextlib
import itertools
from pathlib import Path

from chainplan.model.errors import UnavailableError
from chainplan_client import AsyncClient
from tests.chaos.links import LinkedCluster
from tests.support.broker import PATIENCE
from tests.support.service import ServiceProcess


class Rig:
    def __init__(self, folder, environment):
        self.cluster = LinkedCluster(Path(folder) / "brokers")
        self.replicas = []
        self.out_of_action = None
        """The replica that is dead or frozen just now."""
        self._folders = (Path(folder) / f"replica-{number}" for number in itertools.count())
        self._environment = environment
        self._clients = {}
        self._turn = itertools.count()

    async def __aenter__(self):
        try:
            await asyncio.to_thread(self.cluster.start)
            self.replicas = [self._launch(0), self._launch(1)]
            for replica in self.replicas:
                await self._admit(replica)
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *failure):
        for client in self._clients.values():
            await client.close()
        for replica in self.replicas:
            replica.kill()
        self.cluster.__exit__()

    async def replace(self, dead):
        index = self.replicas.index(dead)
        self.replicas[index] = successor = self._launch(index)
        await self._admit(successor)

    async def ask(self, call, only=None):
        """Tries one replica after the other, as a load balancer would, until one answers. `only` is an index."""
        async with asyncio.timeout(PATIENCE):
            while True:
                replica = self.replicas[next(self._turn) % 2 if only is None else only]
                if replica is not self.out_of_action and replica in self._clients:
                    with contextlib.suppress(UnavailableError):
                        return await call(self._clients[replica])
                await asyncio.sleep(0.02)

    def _launch(self, index):
        """The second replica is told of one broker only, and must learn of the others from it."""
        url = self.cluster.urls[0] if index else self.cluster.url
        return ServiceProcess(next(self._folders), nats_url=url, environment=self._environment)

    async def _admit(self, replica):
        await asyncio.to_thread(replica.wait_until_ready)
        self._clients[replica] = AsyncClient(replica.grpc_address, timeout=10, retry_for=0)
