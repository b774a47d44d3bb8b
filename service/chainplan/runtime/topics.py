"""What an event is about, as a key, so that events and chains are matched by index and not each against each.

This restates `chains.concerns` for indexes, and a test holds the two together.
"""

from typing import NamedTuple

from chainplan.broker.tips import Tip, digest_of
from chainplan.model.events import ChainEvent, Event, RouteChanged


class Topic(NamedTuple):
    """An event concerns the chains that have both keys."""

    first: str
    second: str


def topic_of(event: Event) -> Topic:
    data = event.data
    if isinstance(data, ChainEvent):
        return Topic(_chain_key(data.chain), _chain_key(data.chain))
    if isinstance(data, RouteChanged):
        return Topic(digest_of(data.origin), digest_of(data.destination))
    return Topic(digest_of(data.enterprise), digest_of(data.enterprise))


def keys_of(tip: Tip) -> set[str]:
    if tip.head is None:
        return set()
    return {_chain_key(tip.chain_id), *tip.head.revision.enterprises.digests}


def _chain_key(chain_id: str) -> str:
    """No digest holds a space."""
    return f"chain {chain_id}"
