"""Plans as protobuf messages and as JSON. Assignments are built only for the plans that a caller will see."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chainplan.formats.json_reader import parse_message
from chainplan.formats.json_text import load_json, to_document
from chainplan.formats.messages import from_message, to_message
from chainplan.model import limits
from chainplan.model.errors import invalid, refuse
from chainplan.model.paths import item_path
from chainplan.model.plan import EXTRA_PLANS, Plan, PlanSet
from chainplan.model.population import Population
from chainplan.model.problem import Problem
from chainplan.model.timeline import Timeline, timeline_of
from chainplan.model.validation.findings import Findings
from chainplan.v1 import plan_pb2

# Length prefixes grow a little as a plan fills.
_FRAMING_BYTES = 16


def plan_set_summary(plan_set: PlanSet) -> plan_pb2.PlanSet:
    return to_message(plan_set, plan_pb2.PlanSet)


def plan_messages(message: plan_pb2.PlanSet) -> list[plan_pb2.Plan]:
    """In the order of `PlanSet.all_plans`."""
    return [*message.plans, *(getattr(message, name) for name in EXTRA_PLANS if message.HasField(name))]


def plan_to_message(problem: Problem, plan_set: PlanSet, plan: Plan) -> plan_pb2.Plan:
    message = to_message(plan, plan_pb2.Plan)
    add = message.assignments.add
    timeline = timeline_of(problem)
    for task, enterprise, start, end in plan_set.assignments(plan):
        assignment = add(task=task, enterprise=enterprise, start=start, end=end)
        if timeline is not None:
            assignment.start_time.FromMilliseconds(timeline.to_epoch_milliseconds(start))
            assignment.end_time.FromMilliseconds(timeline.to_epoch_milliseconds(end))
    return message


def plan_set_to_message(problem: Problem, plan_set: PlanSet, max_bytes: int | None = None) -> plan_pb2.PlanSet:
    """With `max_bytes`, plans get their assignments, the recommended one first, until the next would not fit."""
    message = plan_set_summary(plan_set)
    pairs = zip(plan_set.all_plans, plan_messages(message), strict=True)
    size = message.ByteSize()
    for plan, target in sorted(
        pairs, key=lambda pair: (pair[0].id != plan_set.recommended_plan_id, pair[0] in plan_set.plans)
    ):
        full = plan_to_message(problem, plan_set, plan)
        size += full.ByteSize() + _FRAMING_BYTES
        if max_bytes is not None and size > max_bytes:
            message.truncated = True
            break
        target.CopyFrom(full)
    return message


def plan_set_to_document(problem: Problem, plan_set: PlanSet) -> dict[str, Any]:
    """The JSON mapping of the full message, built directly: going through protobuf takes seconds on a large front."""
    document = to_document(plan_set_summary(plan_set))
    timeline = timeline_of(problem)
    keys = (plan_pb2.PlanSet.DESCRIPTOR.fields_by_name[name].json_name for name in EXTRA_PLANS)
    targets = [*document["plans"], *(document[key] for key in keys if key in document)]
    for plan, target in zip(plan_set.all_plans, targets, strict=True):
        target["assignments"] = _assignment_documents(timeline, plan_set, plan)
    return document


def _assignment_documents(timeline: Timeline | None, plan_set: PlanSet, plan: Plan) -> list[dict[str, Any]]:
    documents = [assignment._asdict() for assignment in plan_set.assignments(plan)]
    if timeline is not None:
        for document in documents:
            document["startTime"] = _rfc_3339(timeline, document["start"])
            document["endTime"] = _rfc_3339(timeline, document["end"])
    return documents


def _rfc_3339(timeline: Timeline, time: float) -> str:
    text = timeline.to_timestamp(time).isoformat(timespec="milliseconds")
    return text.removesuffix("+00:00").removesuffix(".000") + "Z"


def plan_from_message(problem: Problem, message: plan_pb2.Plan, path: str = "plan") -> Plan:
    """Packs a plan, which must assign each of the problem's tasks once, to an enterprise with an offer."""
    findings = Findings()
    enterprises = {enterprise.id: index for index, enterprise in enumerate(problem.enterprises)}
    tasks = {task.id: task for task in problem.tasks}
    placed: dict[str, plan_pb2.Assignment] = {}
    for index, assignment in enumerate(message.assignments):
        place = item_path(f"{path}.assignments", index, assignment.task)
        if assignment.task in placed:
            findings.add(place, "the task is assigned twice")
        elif findings.reference(f"{place}.task", assignment.task, tasks, "task"):
            placed[assignment.task] = assignment
            bidders = [offer.enterprise for offer in tasks[assignment.task].offers]
            findings.reference(f"{place}.enterprise", assignment.enterprise, bidders, "bidder")
            findings.number(f"{place}.start", assignment.start, least=-limits.MAX_NUMBER)
            findings.number(f"{place}.end", assignment.end, least=assignment.start)
    if missing := [name for name in tasks if name not in placed]:
        findings.add(f"{path}.assignments", f"{len(missing)} of the tasks are missing, such as {missing[0]!r}")
    refuse(findings.violations)
    ordered = [placed[name] for name in tasks]
    where = np.array([enterprises[item.enterprise] for item in ordered], dtype=np.int32)
    starts, ends = np.array([item.start for item in ordered]), np.array([item.end for item in ordered])
    return from_message(message, Plan, enterprises=where, starts=starts, ends=ends)


def plan_set_from_message(message: plan_pb2.PlanSet, plans: Sequence[Plan], **ids: tuple[str, ...]) -> PlanSet:
    """`plans` are the packed `plan_messages`. `ids` are the plan set's task and enterprise ids."""
    front = len(message.plans)
    extras = dict(zip((name for name in EXTRA_PLANS if message.HasField(name)), plans[front:], strict=True))
    return from_message(message, PlanSet, plans=tuple(plans[:front]), **extras, **ids)


def warm_start_from_message(message: plan_pb2.PlanSet) -> Population:
    """The plans as a population. They may stem from another version of the problem, so ids are not checked."""
    plans = [plan for plan in plan_messages(message) if plan.assignments]
    if message.plans and not plans:
        raise invalid("warmStart", "the plans have no assignments; pass full plans, not summaries")
    tasks: dict[str, int] = {}
    enterprises: dict[str, int] = {}
    for plan in plans:
        for assignment in plan.assignments:
            tasks.setdefault(assignment.task, len(tasks))
            enterprises.setdefault(assignment.enterprise, len(enterprises))
    if len(plans) > limits.MAX_POPULATION or len(tasks) > limits.MAX_TASKS:
        raise invalid("warmStart", f"at most {limits.MAX_POPULATION:,} plans of {limits.MAX_TASKS:,} tasks are taken")
    chosen = np.full((len(plans), len(tasks)), -1, dtype=np.int32)
    ranks = np.full_like(chosen, len(tasks))
    for row, plan in enumerate(plans):
        ordered = sorted(plan.assignments, key=lambda item: (item.start, item.end))
        columns = [tasks[item.task] for item in ordered]
        chosen[row, columns] = [enterprises[item.enterprise] for item in ordered]
        ranks[row, columns] = np.arange(len(ordered))
    return Population(tuple(tasks), tuple(enterprises), chosen, ranks)


def warm_start_from_json(data: bytes | str) -> Population:
    """Reads what `solve --json` or `chain get --json` printed."""
    document = load_json(data)
    if isinstance(document, dict):
        plan_set = {key: value for key, value in document.items() if key not in ("chosenPlanId", "analysis")}
        document = plan_set.get("planSet", plan_set)
    return warm_start_from_message(parse_message(document, plan_pb2.PlanSet))
