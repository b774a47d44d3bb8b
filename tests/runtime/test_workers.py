import asyncio
import threading

import pytest

from chainplan.runtime.metrics import Metrics
from chainplan.runtime.workers import QueueFullError, Workers
from tests.support.broker import PATIENCE, eventually

QUICK, MEDIUM, LONG = 0.1, 5.0, 60.0


@pytest.fixture
def metrics():
    return Metrics()


@pytest.fixture
def workers(metrics):
    workers = Workers(metrics, workers=1, max_queue=1)
    yield workers
    workers.close()


def gauge(metrics, name):
    return metrics.registry.get_sample_value(f"chainplan_{name}")


async def test_a_full_queue_turns_calls_away_but_not_replans_or_shorter_work(workers, metrics):
    finish = threading.Event()

    async def replan():
        async with workers.worker(LONG, for_call=False) as worker:
            return await worker.run(lambda _: True)

    accepted = [asyncio.create_task(workers.run(lambda _: finish.wait(PATIENCE), LONG)) for _ in range(2)]
    accepted.append(asyncio.create_task(replan()))
    await eventually(lambda: gauge(metrics, "queue_depth") == 2)

    with pytest.raises(QueueFullError):
        await workers.run(lambda _: None, LONG)
    assert [await workers.run(lambda _: "answered", effort) for effort in (QUICK, MEDIUM)] == ["answered"] * 2
    finish.set()
    assert await asyncio.gather(*accepted) == [True] * 3


async def test_a_cancelled_job_is_told_to_stop_and_keeps_its_worker_until_it_has(workers, metrics):
    began, told, finish = threading.Event(), threading.Event(), threading.Event()

    def slow_to_stop(stop):
        began.set()
        if stop.wait(PATIENCE):
            told.set()
        finish.wait(PATIENCE)

    call = asyncio.create_task(workers.run(slow_to_stop, QUICK))
    await eventually(began.is_set)
    call.cancel()
    await eventually(told.is_set)
    following = asyncio.create_task(workers.run(lambda _: finish.is_set(), QUICK))
    await eventually(lambda: gauge(metrics, "queue_depth") == 1)
    finish.set()

    assert await following


async def test_a_job_that_fails_frees_its_worker(workers, metrics):
    with pytest.raises(ZeroDivisionError):
        await workers.run(lambda _: 1 / 0, QUICK)

    assert gauge(metrics, "busy_workers") == 0
