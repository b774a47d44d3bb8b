"""Every client test runs twice: with the blocking client, and with the asyncio one behind a blocking face."""

import asyncio
import inspect

import pytest

from chainplan_client import AsyncClient, Client


class Awaited:
    def __init__(self, client, runner):
        self._client, self._runner = client, runner

    def __getattr__(self, name):
        def call(*arguments, **keywords):
            result = getattr(self._client, name)(*arguments, **keywords)
            return self._iterate(result) if inspect.isasyncgen(result) else self._runner.run(result)

        return call

    def _iterate(self, values):
        async def step():
            return await anext(values, None)

        while (value := self._runner.run(step())) is not None:
            yield value


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request):
    clients = []
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:

        def connect(*arguments, **keywords):
            if request.param == "blocking":
                clients.append(Client(*arguments, **keywords))
            else:
                clients.append(Awaited(AsyncClient(*arguments, **keywords), runner))
            return clients[-1]

        yield connect
        for client in clients:
            client.close()
