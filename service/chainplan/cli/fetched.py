"""A chain as the service sent it, unpacked for printing."""

from typing import Any

import numpy as np

from chainplan.cli.plan_view import show_plan
from chainplan.formats.json_text import to_document
from chainplan.formats.messages import MessageType, from_message
from chainplan.formats.plans import plan_from_message, plan_messages, plan_set_from_message, plan_set_to_document
from chainplan.formats.terminal.activity import show_causes
from chainplan.formats.terminal.front import problem_title, show_plan_set
from chainplan.formats.terminal.screen import Screen
from chainplan.model.chain import Cause
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem
from chainplan.v1 import chain_pb2, plan_pb2
from chainplan_client import Client


class FetchedChain:
    """Plans may lack their assignments, which for a large chain are most of the bytes; `full_plan` fetches them."""

    def __init__(self, client: Client, message: chain_pb2.Chain) -> None:
        self._client, self.message = client, message
        self.problem = from_message(message.problem, Problem)
        self.plan_set = _unpack_plan_set(self.problem, message.plan_set)

    def full_plan(self, plan: Plan) -> Plan:
        if len(plan.starts) == len(self.problem.tasks):
            return plan
        response = self._client.get_plan(self.message.id, plan.id, revision=self.message.revision)
        return plan_from_message(self.problem, response.plan)

    def document(self) -> dict[str, Any]:
        document = to_document(_without(self.message, "plan_set"))
        document["planSet"] = plan_set_to_document(self.problem, self.plan_set)
        # A what-if too large for one response cannot be completed, since its plans are stored nowhere.
        document["planSet"]["truncated"] = self.message.plan_set.truncated
        return document

    def show(self, plan: Plan | None = None, *, title: str = "", explain: bool = False, show_all: bool = False) -> None:
        """The front, and `plan` or else the recommended one."""
        screen, message, plan = Screen(), self.message, plan or self.plan_set.recommended
        screen.labelled(title or f"Chain {message.id}, revision {message.revision}:", problem_title(self.problem))
        show_causes(screen, [from_message(cause, Cause) for cause in message.causes])
        committed_id = message.committed_plan.id
        show_plan_set(screen, self.problem, self.plan_set, plan, committed_id=committed_id, every_plan=show_all)
        if plan is not None:
            show_plan(screen, self.problem, self.plan_set, self.full_plan(plan), explain=explain, show_all=show_all)


def _without(message: MessageType, *names: str) -> MessageType:
    """A copy that never holds the named fields, which may be large."""
    return type(message)(**{field.name: value for field, value in message.ListFields() if field.name not in names})


def _unpack_plan_set(problem: Problem, message: plan_pb2.PlanSet) -> PlanSet:
    plans = [_unpack_plan(problem, plan) for plan in plan_messages(message)]
    tasks, enterprises = (tuple(item.id for item in items) for items in (problem.tasks, problem.enterprises))
    return plan_set_from_message(message, plans, task_ids=tasks, enterprise_ids=enterprises)


def _unpack_plan(problem: Problem, message: plan_pb2.Plan) -> Plan:
    if message.assignments:
        return plan_from_message(problem, message)
    return from_message(message, Plan, enterprises=np.empty(0, np.int32), starts=np.empty(0), ends=np.empty(0))
