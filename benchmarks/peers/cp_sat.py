"""CP-SAT: optional intervals that may not overlap at an enterprise, and a Boolean for each arc and pair of offers."""

from collections import defaultdict
from importlib.metadata import version

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.peers.greedy import greedy_plans
from benchmarks.peers.instance import Instance, Plan, answer, non_dominated

_SOLVES = 10


class Model:
    def __init__(self, instance: Instance, horizon: int) -> None:
        self.instance, self.model = instance, cp_model.CpModel()
        self.makespan = self.model.new_int_var(0, horizon, "")
        self.starts = [self.model.new_int_var(0, horizon, "") for _ in instance.task_ids]
        self.ends = [self.model.new_int_var(0, horizon, "") for _ in instance.task_ids]
        self.chosen = [[self.model.new_bool_var("") for _ in range(count)] for count in instance.offer_counts]
        self.pairs: dict[tuple[int, int], list[list[cp_model.IntVar]]] = {}
        costs = self._add_tasks()
        costs += [self._add_arc(source, task) for task, before in enumerate(instance.predecessors) for source in before]
        self.cost = cp_model.LinearExpr.sum(costs)

    def _add_tasks(self) -> list[cp_model.LinearExpr]:
        instance, model = self.instance, self.model
        intervals, loads, costs = defaultdict(list), defaultdict(list), []
        for task, (start, end, offers) in enumerate(zip(self.starts, self.ends, self.chosen, strict=True)):
            durations = instance.durations[task, : len(offers)].tolist()
            model.add_exactly_one(offers)
            model.add(end == start + cp_model.LinearExpr.weighted_sum(offers, durations))
            model.add(self.makespan >= end)
            costs.append(cp_model.LinearExpr.weighted_sum(offers, instance.costs[task, : len(offers)].tolist()))
            for site, duration, chosen in zip(instance.sites[task], durations, offers, strict=False):
                intervals[site].append(model.new_optional_fixed_size_interval_var(start, duration, chosen, ""))
                loads[site].append(duration * chosen)
        for site, booked in intervals.items():
            self._add_capacity(site, booked)
            # Implied, but it tightens the linear relaxation.
            model.add(sum(loads[site]) <= instance.slots[site] * self.makespan)
        return costs

    def _add_capacity(self, site: int, booked: list[cp_model.IntervalVar]) -> None:
        self.model.add_no_overlap(booked)

    def _add_arc(self, source: int, target: int) -> cp_model.LinearExpr:
        instance, model, senders, receivers = self.instance, self.model, self.chosen[source], self.chosen[target]
        self.pairs[source, target] = pairs = [[model.new_bool_var("") for _ in receivers] for _ in senders]
        for chosen, line in zip(senders + receivers, [*pairs, *zip(*pairs, strict=True)], strict=True):
            model.add(sum(line) == chosen)
        routes = np.ix_(instance.sites[source, : len(senders)], instance.sites[target, : len(receivers)])
        flat = [pair for row in pairs for pair in row]
        transit = cp_model.LinearExpr.weighted_sum(flat, instance.transits[routes].ravel().tolist())
        model.add(self.starts[target] >= self.ends[source] + transit)
        return cp_model.LinearExpr.weighted_sum(flat, instance.freights[routes].ravel().tolist())

    def hint(self, plan: Plan) -> None:
        model = self.model
        model.clear_hints()
        model.add_hint(self.makespan, plan.makespan)
        for task, (choice, start) in enumerate(zip(plan.choices.tolist(), plan.starts.tolist(), strict=True)):
            model.add_hint(self.starts[task], start)
            model.add_hint(self.ends[task], start + int(self.instance.durations[task, choice]))
            for place, chosen in enumerate(self.chosen[task]):
                model.add_hint(chosen, place == choice)
        for (source, target), pairs in self.pairs.items():
            for sender, row in enumerate(pairs):
                for receiver, pair in enumerate(row):
                    model.add_hint(pair, bool(sender == plan.choices[source] and receiver == plan.choices[target]))

    def solve(self, most_makespan: int | None, seconds: float, threads: int) -> tuple[list[Plan], float]:
        """Least cost within the makespan, or with None the least makespan. Returns the plans and the time used."""
        model = self.model.clone()
        model.minimize(self.makespan if most_makespan is None else self.cost)
        if most_makespan is not None:
            model.add(self.makespan <= most_makespan)
        solver, collector = cp_model.CpSolver(), _Collector()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, threads
        # With a few seconds a solve, full presolve would use them all up on the larger problems.
        solver.parameters.max_presolve_iterations, solver.parameters.cp_model_probing_level = 1, 0
        solver.parameters.symmetry_level = 0
        solver.solve(model, collector)
        return self._plans(collector.solutions), solver.wall_time

    def _plans(self, solutions: list[list[int]]) -> list[Plan]:
        if not solutions:
            return []
        values = np.array(solutions)
        choices = np.array([values[:, [chosen.index for chosen in offers]].argmax(1) for offers in self.chosen]).T
        return self.instance.decode(choices, values[:, [start.index for start in self.starts]].argsort(1))


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.solutions: list[list[int]] = []

    def on_solution_callback(self) -> None:
        self.solutions.append(list(self.response_proto.solution))


def search(instance: Instance, limits: list[float], threads: int) -> list[list[Plan]]:
    greedy = greedy_plans(instance)
    model = Model(instance, horizon=2 * greedy[-1].makespan)
    return [_front(model, greedy, limit, threads) for limit in limits]


def _front(model: Model, front: list[Plan], seconds: float, threads: int) -> list[Plan]:
    for number in range(_SOLVES):
        fastest, slowest = front[0].makespan, front[-1].makespan
        spaced = round(fastest + (slowest - fastest) * ((number - 1) / (_SOLVES - 1)) ** 2)
        most_makespan = (None, 2 * slowest)[number] if number < 2 else spaced
        model.hint([plan for plan in front if plan.makespan <= (most_makespan or fastest)][-1])
        plans, used = model.solve(most_makespan, max(0.0, seconds) / (_SOLVES - number), threads)
        front, seconds = non_dominated(front + plans), seconds - used
    return front


if __name__ == "__main__":
    answer(f"CP-SAT {version('ortools').rsplit('.', 1)[0]}", search)
