"""CP-SAT on an order book, started from a given plan: the model of cp_sat.py with slots, closures and dates."""

import json
import sys
from importlib.metadata import version

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.peers.cp_sat import Model
from benchmarks.peers.instance import Document, Instance, Plan


class BookModel(Model):
    def __init__(self, instance: Instance, plan: Plan) -> None:
        super().__init__(instance, horizon=2 * plan.makespan)
        self.hint(plan)
        overruns, moves = [], []
        for number, task in enumerate(instance.problem["tasks"]):
            self.model.add(self.starts[number] >= task.get("release", 0))
            if "due" in task:
                overruns.append(self.model.new_int_var(0, 2 * plan.makespan, ""))
                self.model.add(overruns[-1] >= self.ends[number] - task["due"])
                end = int(plan.starts[number] + instance.durations[number, plan.choices[number]])
                self.model.add_hint(overruns[-1], max(0, end - task["due"]))
            if "committed" in task:
                offers = zip(task["offers"], self.chosen[number], strict=True)
                moves += [chosen for offer, chosen in offers if offer["enterprise"] != task["committed"]["enterprise"]]
        self.lateness, self.reassigned = cp_model.LinearExpr.sum(overruns), cp_model.LinearExpr.sum(moves)

    def _add_capacity(self, site: int, booked: list[cp_model.IntervalVar]) -> None:
        slots, windows = (
            self.instance.slots[site],
            self.instance.problem["enterprises"][site].get("capacityWindows", []),
        )
        assert not any(window.get("slots") for window in windows), "only closures are modelled"
        closed = [
            self.model.new_fixed_size_interval_var(each["start"], each["end"] - each["start"], "") for each in windows
        ]
        if slots == 1:
            self.model.add_no_overlap(booked + closed)
        else:
            self.model.add_cumulative(booked + closed, [1] * len(booked) + [slots] * len(closed), slots)

    def improve(self, goal: str, seconds: float, threads: int) -> Plan | None:
        if goal != "leastLateness":
            self.model.add(self.lateness == 0)
        self.model.minimize({"cheapestOnTime": self.cost, "fewestReassigned": self.reassigned}.get(goal, self.lateness))
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
        solver.parameters.max_presolve_iterations, solver.parameters.cp_model_probing_level = 1, 0
        if solver.solve(self.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        choices = np.array([np.argmax([solver.value(chosen) for chosen in offers]) for offers in self.chosen])
        starts = np.array([solver.value(start) for start in self.starts])
        return Plan(max(map(solver.value, self.ends)), solver.value(self.cost), choices, starts)


def _read(instance: Instance, document: Document) -> Plan:
    by_task = {each["task"]: each for each in document["assignments"]}
    tasks = instance.problem["tasks"]
    choices = [
        [offer["enterprise"] for offer in task["offers"]].index(by_task[task["id"]]["enterprise"]) for task in tasks
    ]
    starts = [round(by_task[task["id"]].get("start", 0)) for task in tasks]
    return Plan(round(document["makespan"]), round(document["cost"]), np.array(choices), np.array(starts))


def main() -> None:
    """Should CP-SAT find no plan in the time, it is credited with the given one."""
    request = json.load(sys.stdin)
    instance = Instance(request["problem"])
    given = _read(instance, request["plan"])
    plan_set = instance.plan_set(
        [BookModel(instance, given).improve(request["goal"], request["limit"], request["threads"]) or given]
    )
    ends = zip(plan_set["plans"][0]["assignments"], instance.problem["tasks"], strict=True)
    if lateness := sum(max(0, each["end"] - task["due"]) for each, task in ends if "due" in task):
        plan_set["status"], plan_set["plans"][0]["lateness"] = "STATUS_LATE", lateness
    json.dump({"name": f"CP-SAT {version('ortools').rsplit('.', 1)[0]}", "planSet": plan_set}, sys.stdout)


if __name__ == "__main__":
    main()
