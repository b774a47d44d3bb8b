"""A plain problem as arrays of whole numbers. Its decoder knows one slot at each enterprise, and no dates."""

import json
import sys
from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Document = dict[str, Any]
Numbers = NDArray[np.int64]


class Plan(NamedTuple):
    """`choices` gives each task's offer, by its place in the task's list."""

    makespan: int
    cost: int
    choices: Numbers
    starts: Numbers


class Instance:
    def __init__(self, problem: Document) -> None:
        self.problem, self.slots = problem, [each.get("slots", 1) for each in problem["enterprises"]]
        self.task_ids = [task["id"] for task in problem["tasks"]]
        self.enterprise_ids = [enterprise["id"] for enterprise in problem["enterprises"]]
        tasks = {name: number for number, name in enumerate(self.task_ids)}
        sites = {name: number for number, name in enumerate(self.enterprise_ids)}
        self.predecessors = [[tasks[name] for name in task.get("predecessors", [])] for task in problem["tasks"]]
        self.order = list(TopologicalSorter(dict(enumerate(self.predecessors))).static_order())
        self.offer_counts = np.array([len(task["offers"]) for task in problem["tasks"]])
        self.sites, self.durations, self.costs = np.zeros((3, len(tasks), self.offer_counts.max()), dtype=np.int64)
        for number, task in enumerate(problem["tasks"]):
            for place, offer in enumerate(task["offers"]):
                self.sites[number, place] = sites[offer["enterprise"]]
                self.durations[number, place], self.costs[number, place] = offer["duration"], offer.get("cost", 0)
        self.transits, self.freights = np.zeros((2, len(sites), len(sites)), dtype=np.int64)
        for ends in (("destination", "origin"), ("origin", "destination")):
            for route in problem.get("routes", []):
                pair = sites[route[ends[0]]], sites[route[ends[1]]]
                self.transits[pair], self.freights[pair] = route["duration"], route["cost"]

    def decode(self, choices: Numbers, orders: Numbers) -> list[Plan]:
        """For many plans at once: starts each task, in its plan's order, when its inputs and its enterprise allow."""
        rows, columns = np.arange(len(choices)), np.arange(len(self.task_ids))
        sites, durations = self.sites[columns, choices], self.durations[columns, choices]
        # Short lists are padded with the task itself, which has not ended and needs no transport.
        width = max(1, *map(len, self.predecessors))
        padded = np.array([[*before, *[task] * (width - len(before))] for task, before in enumerate(self.predecessors)])
        pairs = sites[:, padded], sites[:, :, None]
        transits, costs = self.transits[pairs], self.freights[pairs].sum((1, 2)) + self.costs[columns, choices].sum(1)
        ends, free = np.zeros_like(durations), np.zeros((len(rows), len(self.enterprise_ids)), dtype=np.int64)
        for tasks in orders.T:
            site = sites[rows, tasks]
            ready = (ends[rows[:, None], padded[tasks]] + transits[rows, tasks]).max(1)
            ends[rows, tasks] = free[rows, site] = np.maximum(ready, free[rows, site]) + durations[rows, tasks]
        return list(map(Plan, ends.max(1).tolist(), costs.tolist(), choices, ends - durations))

    def plan_set(self, plans: list[Plan]) -> Document:
        documents = []
        for number, plan in enumerate(non_dominated(plans)):
            assignments = [
                {
                    "task": name,
                    "enterprise": self.enterprise_ids[self.sites[task, choice]],
                    "start": int(start),
                    "end": int(start + self.durations[task, choice]),
                }
                for task, (name, choice, start) in enumerate(zip(self.task_ids, plan.choices, plan.starts, strict=True))
            ]
            documents.append(
                {"id": str(number), "makespan": plan.makespan, "cost": plan.cost, "assignments": assignments}
            )
        return {"status": "STATUS_ON_TIME", "plans": documents}


def non_dominated(plans: list[Plan]) -> list[Plan]:
    front: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: plan[:2]):
        if not front or plan.cost < front[-1].cost:
            front.append(plan)
    return front


def answer(name: str, search: Callable[[Instance, list[float], int], list[list[Plan]]]) -> None:
    """Reads the request, and writes a plan set for each of its time limits."""
    request = json.load(sys.stdin)
    instance = Instance(request["problem"])
    found = search(instance, request["limits"], request["threads"])
    json.dump({"name": name, "planSets": [instance.plan_set(plans) for plans in found]}, sys.stdout)
