"""Where conversion between messages and the model runs, and a cache of responses."""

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
_BYTES_PER_ITEM = 10
_MAX_CACHED_BYTES = 32 * 2**20
_MAX_CACHED_RESPONSES = 2_000

# Conversion holds the interpreter's lock, so more threads would only slow the loop and multiply the memory in use.
# A separate executor keeps a few huge requests from delaying small calls and re-plans.
_heavy_executor = ThreadPoolExecutor(2, thread_name_prefix="conversion")


async def offload(items: int, convert: Callable[[], Result]) -> Result:
    """`items` is about how many submessages `convert` handles."""
    if items <= _LIGHT_ITEMS:
        return convert()
    return await asyncio.get_running_loop().run_in_executor(_heavy_executor if items > _HEAVY_ITEMS else None, convert)


async def read_request(request: Message, read: Callable[[], Result]) -> Result:
    return await offload(request.ByteSize() // _BYTES_PER_ITEM, read)


class ResponseCache:
    """Builds each response once: a revision never changes, and its readers all ask right after its announcement."""

    def __init__(self) -> None:
        self._responses: OrderedDict[Hashable, asyncio.Task[Any]] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}
        self._cached_bytes = 0

    async def get(self, key: Hashable, items: int, build: Callable[[], MessageType]) -> MessageType:
        """The result is shared, and must not be changed."""
        if key not in self._responses:
            self._responses[key] = asyncio.create_task(self._build(key, items, build))
        self._responses.move_to_end(key)
        response: MessageType = await asyncio.shield(self._responses[key])
        return response

    async def _build(self, key: Hashable, items: int, build: Callable[[], Message]) -> Message:
        try:
            response = await offload(items, build)
        except BaseException:
            del self._responses[key]
            raise
        self._sizes[key] = response.ByteSize()
        self._cached_bytes += self._sizes[key]
        self._evict_oldest()
        return response

    def _evict_oldest(self) -> None:
        while self._cached_bytes > _MAX_CACHED_BYTES or len(self._sizes) > _MAX_CACHED_RESPONSES:
            oldest = next(key for key in self._responses if key in self._sizes)
            self._cached_bytes -= self._sizes.pop(oldest)
            del self._responses[oldest]
