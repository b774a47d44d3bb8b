"""One plan, with as much explanation as was asked for."""

from typing import Any

from chainplan.analysis.explain import explain as analyze
from chainplan.formats.json_text import to_document
from chainplan.formats.messages import to_message
from chainplan.formats.terminal.gantt import show_gantt
from chainplan.formats.terminal.reasons import show_analysis, show_changes
from chainplan.formats.terminal.screen import Screen
from chainplan.model.plan import Plan, PlanSet
from chainplan.model.problem import Problem
from chainplan.v1 import analysis_pb2


def show_plan(
    screen: Screen, problem: Problem, plan_set: PlanSet, plan: Plan, *, explain: bool, show_all: bool
) -> None:
    show_gantt(screen, problem, plan_set, plan, every_task=show_all)
    if explain or plan.change is not None:
        analysis = analyze(problem, plan)
        show_changes(screen, analysis, every_row=show_all)
        if explain:
            show_analysis(screen, problem, analysis, every_row=show_all)


def analysis_document(problem: Problem, plan: Plan) -> dict[str, Any]:
    return to_document(to_message(analyze(problem, plan), analysis_pb2.PlanAnalysis))
