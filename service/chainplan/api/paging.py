"""Pages of a list. A token names the last item sent, so a list that changes between pages skips and repeats nothing."""

import base64
import json
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from chainplan.api.conversion import offload
from chainplan.api.requests import DEFAULT_CLIENT_BYTES
from chainplan.formats.messages import MessageType, to_message
from chainplan.model.errors import invalid

Item = TypeVar("Item")
Key = tuple[Any, ...]

DEFAULT_PAGE_SIZE = 50
MAX_PAGE_SIZE = 200
_MAX_PAGE_BYTES = DEFAULT_CLIENT_BYTES // 2
_MESSAGES_PER_ITEM = 50


class PageRequest(Protocol):
    page_size: int
    page_token: str


class Pager:
    """`listing` names the list and its filters, and `first` is the key to start from when there is no token."""

    def __init__(self, request: PageRequest, listing: str, first: Key) -> None:
        self._size = min(request.page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)
        self._listing = listing
        self.after = self._read(request.page_token, first) if request.page_token else first
        # One item too many shows that there is another page.
        self.limit = self._size + 1

    async def page(
        self, items: Sequence[Item], message_type: type[MessageType], key_of: Callable[[Item], Key]
    ) -> tuple[list[MessageType], str]:
        """The messages, and the token of the next page."""
        fitting = items[: self._size]
        messages = await offload(len(fitting) * _MESSAGES_PER_ITEM, lambda: _fill_page(fitting, message_type))
        if len(messages) == len(items):
            return messages, ""
        token = json.dumps([self._listing, *key_of(items[len(messages) - 1])])
        return messages, base64.urlsafe_b64encode(token.encode()).decode()

    def _read(self, token: str, like: Key) -> Key:
        try:
            listing, *key = json.loads(base64.urlsafe_b64decode(token))
        except (ValueError, TypeError, RecursionError):
            listing, key = None, []
        if listing != self._listing or list(map(type, key)) != list(map(type, like)):
            raise invalid("pageToken", "is not from an earlier page of this list; leave it out to start again")
        return tuple(key)


def _fill_page(items: Sequence[object], message_type: type[MessageType]) -> list[MessageType]:
    messages: list[MessageType] = []
    size = 0
    for item in items:
        message = to_message(item, message_type)
        size += message.ByteSize()
        if messages and size > _MAX_PAGE_BYTES:
            break
        messages.append(message)
    return messages
