"""A chain as a protobuf message."""

from dataclasses import replace

from chainplan.formats.messages import to_message
from chainplan.formats.plans import plan_set_to_message
from chainplan.model.chain import Chain
from chainplan.model.problem import Problem
from chainplan.v1 import chain_pb2


def chain_to_message(
    chain: Chain, *, summary_only: bool = False, max_bytes: int | None = None, omit_problem: bool = False
) -> chain_pb2.Chain:
    """With `max_bytes`, plans get their assignments while the whole message stays within that size."""
    message = to_message(replace(chain, problem=Problem()) if omit_problem else chain, chain_pb2.Chain)
    if omit_problem:
        message.ClearField("problem")
    if not summary_only:
        message.ClearField("plan_set")
        room = None if max_bytes is None else max_bytes - message.ByteSize()
        message.plan_set.CopyFrom(plan_set_to_message(chain.problem, chain.plan_set, room))
    return message
