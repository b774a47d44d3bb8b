"""Checks on how tasks hang together: cycles, and routes that a plan could need."""

from collections import defaultdict
from collections.abc import Iterator

from chainplan.model.paths import item_path
from chainplan.model.problem import Problem, Task
from chainplan.model.reach import possible_enterprises
from chainplan.model.validation.findings import Findings

_LONGEST_CYCLE_SHOWN = 30


def check_cycles(findings: Findings, tasks: dict[str, Task]) -> None:
    for cycle in _cycles(tasks):
        shown = cycle if len(cycle) <= _LONGEST_CYCLE_SHOWN else [*cycle[:_LONGEST_CYCLE_SHOWN], "…"]
        path = item_path("tasks", 0, cycle[0])
        findings.add(f"{path}.predecessors", f"these tasks form a cycle: {' -> '.join([*shown, cycle[0]])}")


def _cycles(tasks: dict[str, Task]) -> Iterator[list[str]]:
    """Cycles in the order of work, no two through the same task. Iterative, as chains can be thousands deep."""
    cleared: set[str] = set()
    for root in tasks:
        if root in cleared:
            continue
        trail = {root: iter(tasks[root].predecessors)}
        while trail:
            before = next(trail[next(reversed(trail))], None)
            if before is None:
                cleared.add(trail.popitem()[0])
            elif before in trail:
                cycle = []
                while before in trail:
                    cycle.append(trail.popitem()[0])
                cleared.update(cycle)
                yield [before, *cycle[:-1]]
            elif before in tasks and before not in cleared:
                trail[before] = iter(tasks[before].predecessors)


def check_needed_routes(findings: Findings, problem: Problem, tasks: dict[str, Task]) -> None:
    if not problem.routes or problem.default_route is not None:
        return
    known = {enterprise.id for enterprise in problem.enterprises}
    linked: dict[str, set[str]] = defaultdict(set, {name: {name} for name in known})
    for route in problem.routes:
        linked[route.origin].add(route.destination)
        linked[route.destination].add(route.origin)
    places = {name: possible_enterprises(task) & known for name, task in tasks.items()}
    shipped = {(item.predecessor, name): item.destination for name in tasks for item in tasks[name].shipments}
    arcs = ((tasks[before], task) for task in tasks.values() for before in task.predecessors if before in tasks)
    for before, after in arcs:
        destinations = places[after.id]
        if whereabouts := shipped.get((before.id, after.id)):
            # These goods go on from where they are. Only the places with no route from there are supplied anew.
            destinations = destinations - linked[whereabouts]
        for origin in sorted(places[before.id]):
            for destination in sorted(destinations - linked[origin]):
                findings.add(
                    "routes",
                    f"no route between {origin!r} and {destination!r}, which {before.id!r} -> {after.id!r} could need; "
                    "list it, or give a defaultRoute",
                )
                linked[origin].add(destination)
                linked[destination].add(origin)
