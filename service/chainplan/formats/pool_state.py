"""What a pool stores, to and from bytes."""

from chainplan.chains.pools.decisions import PoolDecision
from chainplan.chains.pools.members import Member
from chainplan.formats.messages import from_message, to_message
from chainplan.formats.sealing import seal, unsealed
from chainplan.storage.v1 import pool_state_pb2 as stored


def member_to_bytes(member: Member) -> bytes:
    return seal(to_message(member, stored.Member))


def member_from_bytes(data: bytes) -> Member:
    with unsealed(data, stored.Member, "list of bookings") as message:
        return from_message(message, Member)


def decision_to_bytes(decision: PoolDecision) -> bytes:
    return seal(to_message(decision, stored.PoolDecision))


def decision_from_bytes(data: bytes) -> PoolDecision:
    with unsealed(data, stored.PoolDecision, "rebalance") as message:
        return from_message(message, PoolDecision)
