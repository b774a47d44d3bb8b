"""PyJobShop's own flexible job shop model, solved by CP-SAT with its default settings.

Should it find no schedule in the time, it is credited with a greedy one.
"""

import sys
from importlib.metadata import version

import numpy as np
from pyjobshop import Model

from benchmarks.peers.greedy import greedy_plans
from benchmarks.peers.instance import Instance, Plan, answer


def search(instance: Instance, limits: list[float], threads: int) -> list[list[Plan]]:
    model = Model()
    machines = [model.add_machine() if slots == 1 else model.add_renewable(slots) for slots in instance.slots]
    tasks = [model.add_task() for _ in instance.task_ids]
    for number, task in enumerate(tasks):
        for place in range(instance.offer_counts[number]):
            site, duration = instance.sites[number, place], int(instance.durations[number, place])
            model.add_mode(task, machines[site], duration, int(instance.slots[site] > 1))
        for before in instance.predecessors[number]:
            model.add_end_before_start(tasks[before], task)
    first_modes = instance.offer_counts.cumsum() - instance.offer_counts
    fronts = []
    for limit in limits:
        scheduled = model.solve(time_limit=limit, display=False, num_workers=threads).best.tasks
        if not scheduled:
            print(f"PyJobShop found no schedule in {limit:g} s; a greedy one stands in.", file=sys.stderr)
            fronts.append(greedy_plans(instance))
            continue
        choices, starts = np.array([(task.mode, task.start) for task in scheduled]).T
        fronts.append([Plan(max(task.end for task in scheduled), 0, choices - first_modes, starts)])
    return fronts


if __name__ == "__main__":
    answer(f"PyJobShop {version('pyjobshop')}", search)
