"""The documents that the browser draws: a plan set with its scene, and one plan's schedule with its reasons."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from chainplan.analysis.changes import undisturbed_end
from chainplan.analysis.explain import explain
from chainplan.analysis.slack import deadline_slack
from chainplan.formats.json_text import to_document
from chainplan.formats.plans import plan_set_summary
from chainplan.model.analysis import TaskChange
from chainplan.model.chain import Chain
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Enterprise, Problem, Task
from chainplan.model.rules import planned_duration
from chainplan.web.scene import Document, scene_of

_DECIMALS = 6
_MIN_PLANS = 3


def plan_set_view(problem: Problem, plan_set: PlanSet) -> Document:
    """Without schedules: the dashboard asks for those one at a time."""
    return {
        "scene": scene_of(problem, plan_set),
        "planSet": to_document(plan_set_summary(plan_set)),
        "inForcePlanId": plan_id_in_force(problem, plan_set),
    }


def plan_id_in_force(problem: Problem, plan_set: PlanSet) -> str | None:
    """While the committed plan holds it is the least change, though its starts may have slipped by a trifle."""
    covered = all(task.committed or task.actual for task in problem.tasks)
    return plan_set.least_change.id if plan_set.committed_plan_holds and covered and plan_set.least_change else None


def chain_facts(chain: Chain) -> Document:
    """What only a live chain's page gets. The report is mailed, and so must not hold the bidders' prices."""
    return {
        "id": chain.id,
        "revision": chain.revision,
        "createTime": chain.create_time.isoformat(),
        "clock": chain.settings.clock,
        "pool": chain.settings.pool or "",
        "priority": chain.settings.priority,
        "committedPlan": chain.committed_plan and asdict(chain.committed_plan),
        # Rows in the order of each task's bidders.
        "offers": [[(offer.duration, offer.cost) for offer in task.offers] for task in chain.problem.tasks],
    }


def whole_view(problem: Problem, plan_set: PlanSet, max_assignments: int, selected: Plan | None = None) -> Document:
    """With every schedule, for plans that cannot be asked for later. A front too large for that is thinned evenly."""
    max_plans = max(_MIN_PLANS, max_assignments // max(len(problem.tasks), 1))
    needed = {plan_set.recommended_plan_id, *(plan.id for plan in (selected, plan_set.least_change) if plan)}
    thinned = replace(plan_set, plans=_thin(plan_set.plans, max_plans, needed))
    plans = {plan.id: plan for plan in thinned.all_plans}
    return plan_set_view(problem, thinned) | {
        "planCount": len(plan_set.plans),
        "selectedPlanId": selected and selected.id,
        "schedules": {plan_id: schedule_view(problem, plan) for plan_id, plan in plans.items()},
    }


def schedule_view(problem: Problem, plan: Plan) -> Document:
    analysis = explain(problem, plan)
    tasks = {task.id: index for index, task in enumerate(problem.tasks)}
    enterprises = {enterprise.id: index for index, enterprise in enumerate(problem.enterprises)}

    def change_view(change: TaskChange) -> Document:
        task, origin = tasks[change.task], enterprises[change.from_enterprise]
        return {
            "task": task,
            "reassigned": change.from_enterprise != change.to_enterprise,
            "fromEnterprise": origin,
            "fromStart": change.from_start,
            "fromEnd": _committed_end(problem, problem.tasks[task], problem.enterprises[origin], change.from_start),
        }

    return {
        "enterprises": plan.enterprises.tolist(),
        "starts": plan.starts.round(_DECIMALS).tolist(),
        "ends": plan.ends.round(_DECIMALS).tolist(),
        "slacks": [round(item.slack, _DECIMALS) for item in analysis.slacks],
        "deadlineSlack": deadline_slack(problem, plan),
        "lateReason": analysis.late_reason,
        "productionCost": analysis.production_cost,
        "transportCost": analysis.transport_cost,
        "penalty": analysis.penalty,
        "sunkCost": analysis.sunk_cost,
        "notes": analysis.notes,
        "criticalPath": [
            {"task": tasks[step.task], "waitsFor": step.waits_for, "blockingTask": tasks.get(step.blocking_task)}
            for step in analysis.critical_path
        ],
        "changes": [change_view(change) for change in analysis.changes],
        "shares": [
            {
                "enterprise": enterprises[share.enterprise],
                "cost": round(share.production_cost + share.transport_cost, _DECIMALS),
                "taskCount": share.task_count,
                "load": round(share.load, _DECIMALS),
            }
            for share in analysis.enterprises
        ],
        # Rows, not objects: shipments are most of a large plan.
        "shipments": [
            (
                tasks[shipment.from_task],
                tasks[shipment.to_task],
                round(shipment.departure, _DECIMALS),
                round(shipment.arrival, _DECIMALS),
                round(shipment.cost, _DECIMALS),
                enterprises[shipment.origin],
                enterprises[shipment.destination],
            )
            for shipment in analysis.shipments
        ],
    }


def _committed_end(problem: Problem, task: Task, enterprise: Enterprise, start: float) -> float:
    offer = task.offer_from(enterprise.id)
    return undisturbed_end(problem, enterprise, start, planned_duration(offer, enterprise)) if offer else start


def _thin(plans: Sequence[Plan], max_plans: int, needed: set[str]) -> tuple[Plan, ...]:
    sampled = set(np.linspace(0, len(plans) - 1, min(max_plans, len(plans))).round().astype(int).tolist())
    return tuple(plan for index, plan in enumerate(plans) if index in sampled or plan.id in needed)
