"""Where conversion between messages and the model runs, and the memory of answers that many callers ask for."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from google.protobuf.message import Message

from chainplan.formats.messages import MessageType

Result = TypeVar("Result")

# About a millisecond's work, below which the hand-over to a thread costs more than it saves.
_LIGHT_ITEMS = 300
_HEAVY_ITEMS = 20_000
_BYTES_AN_ITEM = 10
_MOST_KEPT_BYTES = 32 * 2**20
_MOST_KEPT_ANSWERS = 2_000

# Conversion holds the interpreter's lock, so more threads would only slow the loop and multiply the memory in use.
# Apart from the loop's own threads, a few huge requests cannot keep small calls and re-plans waiting.
_heavy_lane = ThreadPoolExecutor(2, thread_name_prefix="conversion")


async def converted(items: int, convert: Callable[[], Result]) -> Result:
    """`items` is about how many submessages `convert` handles."""
    if items <= _LIGHT_ITEMS:
        return convert()
    return await asyncio.get_running_loop().run_in_executor(_heavy_lane if items > _HEAVY_ITEMS else None, convert)


async def read_request(request: Message, read: Callable[[], Result]) -> Result:
    return await converted(request.ByteSize() // _BYTES_AN_ITEM, read)


class Answers:
    """A revision never changes, and its announcement brings all its readers at once, so each answer is built once."""

    def __init__(self) -> None:
        self._answers: OrderedDict[Hashable, asyncio.Task[Any]] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}
        self._kept_bytes = 0

    async def get(self, key: Hashable, items: int, build: Callable[[], MessageType]) -> MessageType:
        """The result is shared, and must not be changed."""
        if key not in self._answers:
            self._answers[key] = asyncio.create_task(self._build(key, items, build))
        self._answers.move_to_end(key)
        answer: MessageType = await asyncio.shield(self._answers[key])
        return answer

    async def _build(self, key: Hashable, items: int, build: Callable[[], Message]) -> Message:
        try:
            answer = await converted(items, build)
        except BaseException:
            del self._answers[key]
            raise
        self._sizes[key] = answer.ByteSize()
        self._kept_bytes += self._sizes[key]
        self._forget_oldest()
        return answer

    def _forget_oldest(self) -> None:
        while self._kept_bytes > _MOST_KEPT_BYTES or len(self._sizes) > _MOST_KEPT_ANSWERS:
            oldest = next(key for key in self._answers if key in self._sizes)
            self._kept_bytes -= self._sizes.pop(oldest)
            del self._answers[oldest]
