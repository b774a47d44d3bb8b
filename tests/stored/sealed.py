"""The sealed messages in a recording's backup, each with the functions that read and write it."""

import base64
from collections.abc import Callable
from typing import NamedTuple

from google.protobuf.message import Message

from chainplan.broker.backup_file import reading
from chainplan.formats.chain_state import state_from_bytes, state_to_bytes
from chainplan.formats.pool_state import decision_from_bytes, decision_to_bytes, member_from_bytes, member_to_bytes
from chainplan.formats.sealing import unsealed
from chainplan.storage.v1.chain_state_pb2 import ChainState
from chainplan.storage.v1.pool_state_pb2 import Member, PoolDecision


class Sealed(NamedTuple):
    data: bytes
    kind: type[Message]
    read: Callable
    write: Callable

    @property
    def message(self):
        with unsealed(self.data, self.kind, "recording") as message:
            return message


def sealed_in(recorded):
    with reading(recorded / "backup.zip") as (backup, contents):
        for chain in contents.chains:
            for revision in chain.revisions:
                yield Sealed(backup.state(chain.id, revision), ChainState, state_from_bytes, state_to_bytes)
                if revision.bookings:
                    yield Sealed(base64.b64decode(revision.bookings), Member, member_from_bytes, member_to_bytes)
        for decision in contents.decisions.values():
            yield Sealed(decision, PoolDecision, decision_from_bytes, decision_to_bytes)
