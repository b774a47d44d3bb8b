"""A rebalance as a protobuf message."""

from chainplan.formats.messages import to_message
from chainplan.formats.plans import plan_to_message
from chainplan.model.plan import PlanSet, Status
from chainplan.model.rebalance import Rebalance
from chainplan.v1 import rebalance_pb2


def rebalance_to_message(
    rebalance: Rebalance, *, summary_only: bool = False, max_bytes: int | None = None
) -> rebalance_pb2.Rebalance:
    """Plans get their assignments, in the order of the list, while the message stays within `max_bytes`."""
    message = to_message(rebalance, rebalance_pb2.Rebalance)
    size = message.ByteSize()
    for order, target in () if summary_only else zip(rebalance.orders, message.orders, strict=True):
        if order.plan is not None:
            tasks, enterprises = (
                tuple(each.id for each in part) for part in (order.problem.tasks, order.problem.enterprises)
            )
            names = PlanSet(status=Status.ON_TIME, task_ids=tasks, enterprise_ids=enterprises)
            full = plan_to_message(order.problem, names, order.plan)
            if max_bytes is not None and (size := size + full.ByteSize()) > max_bytes:
                break
            target.plan.CopyFrom(full)
    return message
