"""What the messages of the plans stream say about a chain.

Each chain has three subjects there. A `revision` is a head: its body is the announcement, and a header names the
state. A `mark` moves the cursor without a revision, and `deleted` ends the chain. The last message on any of the
three is the chain's tip, and each write is conditional on the tip that its writer read.
"""

import base64
import functools
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from chainplan.broker.blobs import Blob
from chainplan.broker.stream import Json
from chainplan.formats.announcements import read_announcement
from chainplan.model.chain import RevisionSummary

UNKNOWN_WAKE_TIME = 0.0
"""That of a chain which was stored in format 1."""

_DIGEST_LENGTH = 8


class EnterpriseSet:
    """A chain's enterprises as short hashes, which fit in a header. A false match costs a look at the chain."""

    def __init__(self, packed: str) -> None:
        self.packed = packed
        self.digests = {packed[start : start + _DIGEST_LENGTH] for start in range(0, len(packed), _DIGEST_LENGTH)}

    @classmethod
    def of(cls, enterprise_ids: Iterable[str]) -> Self:
        return cls("".join(map(digest_of, enterprise_ids)))

    def __contains__(self, enterprise_id: object) -> bool:
        return isinstance(enterprise_id, str) and digest_of(enterprise_id) in self.digests


@dataclass(frozen=True, kw_only=True, eq=False)
class Revision:
    """What a head says, apart from where things are stored."""

    number: int
    announcement: bytes
    enterprises: EnterpriseSet
    effort: float
    """Roughly how many seconds a re-plan takes."""
    pool: str = ""
    bookings: str = ""
    """What the pool must know of the chain, packed. If that is too much for a header, only the state has it."""
    in_use: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """By an enterprise's digest, the Unix times between which it has committed or running work of the chain."""
    wake_time: float | None = None
    """The Unix time from which time alone may change the chain's answer."""

    @functools.cached_property
    def summary(self) -> RevisionSummary:
        return read_announcement(self.announcement)

    def note(self) -> Json:
        note = {"revision": self.number, "enterprises": self.enterprises.packed, "effort": self.effort}
        # A revision of format 1 has none of these, and goes into a backup as it was.
        later = {"pool": self.pool, "bookings": self.bookings, "in_use": self.in_use}
        note |= {name: value for name, value in later.items() if value}
        return note if self.wake_time == UNKNOWN_WAKE_TIME else note | {"wake": self.wake_time}

    @classmethod
    def from_note(cls, note: Json, announcement: bytes) -> Self:
        return cls(
            number=note["revision"],
            announcement=announcement,
            enterprises=EnterpriseSet(note["enterprises"]),
            effort=note["effort"],
            pool=note.get("pool", ""),
            bookings=note.get("bookings", ""),
            in_use={digest: (first, last) for digest, (first, last) in note.get("in_use", {}).items()},
            wake_time=note.get("wake", UNKNOWN_WAKE_TIME),
        )


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Head:
    sequence: int
    origin: int
    """The tip that the chain was created on. It tells the chain from an earlier one with the same id."""
    revision: Revision
    state: Blob
    cursor: int
    first_event: int
    """The first of the events that made the revision; 0 if the log alone cannot make it again, as after a call."""
    generation: int
    """The store's at the commit. The two sequences mean nothing in another."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Tip:
    chain_id: str
    sequence: int = 0
    head: Head | None = None
    """None when there is no such chain."""
    cursor: int = 0
    """Every event up to this sequence has been dealt with."""
    held: bool = False
    """A call is under way that may bring new enterprises, so no event after the cursor may be cleaned up."""
    generation: int = 0
    accepted_loss: int = 0
    """An operator has accepted the loss of any revision up to this number."""
    wake_time: float | None = None
    """The revision's, unless a mark has put it off because time had changed nothing."""


@functools.lru_cache(maxsize=4096)
def digest_of(enterprise_id: str) -> str:
    return base64.b64encode(hashlib.sha256(enterprise_id.encode()).digest()).decode()[:_DIGEST_LENGTH]
