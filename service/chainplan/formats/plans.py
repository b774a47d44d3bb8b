"""Plans as protobuf messages and as JSON. Assignments are built only for the plans that a caller will see."""

from dataclasses import replace
from typing import Any

import numpy as np

from chainplan.formats.json_reader import parse_message
from chainplan.formats.json_text import load_json, to_document
from chainplan.formats.messages import from_message, to_message
from chainplan.model import limits
from chainplan.model.errors import invalid, refuse
from chainplan.model.paths import item_path
from chainplan.model.plan import ChangeSummary, Plan, PlanSet, Risk
from chainplan.model.population import Population
from chainplan.model.problem import Problem
from chainplan.model.timeline import Timeline, timeline_of
from chainplan.model.validation.findings import Findings
from chainplan.v1 import plan_pb2

# Length prefixes grow a little as a plan fills.
_FRAMING_BYTES = 16


def plan_summary(plan: Plan) -> plan_pb2.Plan:
    return to_message(plan, plan_pb2.Plan)


def plan_set_summary(plan_set: PlanSet) -> plan_pb2.PlanSet:
    return to_message(plan_set, plan_pb2.PlanSet)


def plan_to_message(problem: Problem, plan_set: PlanSet, plan: Plan) -> plan_pb2.Plan:
    message = plan_summary(plan)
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
    pairs = list(zip(plan_set.plans, message.plans, strict=True))
    if plan_set.least_change is not None:
        pairs.insert(0, (plan_set.least_change, message.least_change))
    size = message.ByteSize()
    for plan, target in sorted(pairs, key=lambda pair: pair[0].id != plan_set.recommended_plan_id):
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
    for plan, target in zip(plan_set.plans, document["plans"], strict=True):
        target["assignments"] = _assignment_documents(timeline, plan_set, plan)
    if plan_set.least_change is not None:
        document["leastChange"]["assignments"] = _assignment_documents(timeline, plan_set, plan_set.least_change)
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
            findings.number(f"{place}.start", assignment.start)
            findings.number(f"{place}.end", assignment.end, least=assignment.start)
    if missing := [name for name in tasks if name not in placed]:
        findings.add(f"{path}.assignments", f"{len(missing)} of the tasks are missing, such as {missing[0]!r}")
    refuse(findings.violations)
    ordered = [placed[name] for name in tasks]
    return Plan(
        id=message.id,
        makespan=message.makespan,
        cost=message.cost,
        lateness=message.lateness,
        enterprises=np.array([enterprises[item.enterprise] for item in ordered], dtype=np.int32),
        starts=np.array([item.start for item in ordered]),
        ends=np.array([item.end for item in ordered]),
        risk=from_message(message.risk, Risk) if message.HasField("risk") else None,
        change=from_message(message.change, ChangeSummary) if message.HasField("change") else None,
    )


def plan_set_from_message(problem: Problem, message: plan_pb2.PlanSet) -> PlanSet:
    """Packs a plan set that has every assignment, and that was made for this problem."""
    bare = plan_pb2.PlanSet()
    bare.CopyFrom(message)
    bare.ClearField("plans")
    bare.ClearField("least_change")
    has_least_change = message.HasField("least_change")
    return replace(
        from_message(
            bare,
            PlanSet,
            task_ids=tuple(task.id for task in problem.tasks),
            enterprise_ids=tuple(enterprise.id for enterprise in problem.enterprises),
        ),
        plans=tuple(plan_from_message(problem, plan, f"plans[{index}]") for index, plan in enumerate(message.plans)),
        least_change=plan_from_message(problem, message.least_change, "leastChange") if has_least_change else None,
    )


def warm_start_from_message(message: plan_pb2.PlanSet) -> Population:
    """The plans as a population. They may stem from another version of the problem, so ids are not checked."""
    plans = [plan for plan in (*message.plans, message.least_change) if plan.assignments]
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
