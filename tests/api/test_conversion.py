import asyncio
import threading

import pytest

from chainplan.api.conversion import ResponseCache, offload
from chainplan.v1.problem_pb2 import Problem

MEDIUM, HUGE = 1_000, 1_000_000


async def test_huge_conversions_keep_neither_the_loop_nor_smaller_ones_waiting():
    finish = threading.Event()
    huge = [asyncio.create_task(offload(HUGE, finish.wait)) for _ in range(40)]
    try:
        await asyncio.sleep(0)
        assert await asyncio.wait_for(offload(MEDIUM, lambda: "done"), 100) == "done"
    finally:
        finish.set()
    await asyncio.gather(*huge)


async def test_callers_share_one_answer_even_when_the_first_gives_up():
    answers, builds, finish = ResponseCache(), [], threading.Event()

    def build():
        builds.append(finish.wait())
        return Problem(name="shared")

    first, second = (asyncio.create_task(answers.get("key", MEDIUM, build)) for _ in range(2))
    await asyncio.sleep(0)
    first.cancel()
    finish.set()
    assert await second is await answers.get("key", MEDIUM, build)
    assert len(builds) == 1


async def test_a_failure_is_not_remembered():
    answers = ResponseCache()
    with pytest.raises(ZeroDivisionError):
        await answers.get("key", 1, lambda: 1 / 0)
    assert (await answers.get("key", 1, lambda: Problem(name="mended"))).name == "mended"


async def test_the_answers_that_were_asked_for_longest_ago_are_forgotten():
    answers, builds = ResponseCache(), []

    async def ask(key):
        await answers.get(key, 1, lambda: builds.append(key) or Problem(name="x" * 12 * 2**20))

    for key in "abacab":
        await ask(key)
    assert builds == ["a", "b", "c", "b"]
