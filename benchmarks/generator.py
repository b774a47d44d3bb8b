"""Seeded synthetic problems, as JSON documents. `python -m benchmarks.generator --tasks 10000 --enterprises 300`
prints one."""

import argparse
import json
import math
from itertools import combinations, cycle, product
from random import Random
from statistics import mean
from typing import Any

Document = dict[str, Any]
Front = list[tuple[float, float]]

_TASKS_PER_ORDER = 25


def supply_network(tasks: int, enterprises: int, seed: int = 0, *, per_order: int = _TASKS_PER_ORDER) -> Document:
    """Orders that are assembled in trees, with some shared parts. Each task has three to six offers.

    Faster offers tend to cost more, and transport grows with the distance between two enterprises.
    """
    random = Random(seed)
    names = [f"E{number + 1}" for number in range(enterprises)]
    places = {name: (random.random(), random.random()) for name in names}
    distances = {pair: math.dist(places[pair[0]], places[pair[1]]) for pair in combinations(names, 2)}
    predecessors: list[list[str]] = [[] for _ in range(tasks)]
    for task in range(tasks):
        later = range(task + 1, min(task + 7, tasks, (task // per_order + 1) * per_order))
        for successor in random.sample(later, min(len(later), 1 + (random.random() < 0.15))):
            predecessors[successor].append(f"T{task + 1}")
    return {
        "name": f"synthetic-{tasks}",
        "enterprises": [{"id": name} for name in names],
        "tasks": [
            {"id": f"T{task + 1}", "predecessors": predecessors[task], "offers": _offers(random, names)}
            for task in range(tasks)
        ],
        "routes": [
            {"origin": origin, "destination": destination, "duration": 1 + round(3 * far), "cost": 5 + round(25 * far)}
            for (origin, destination), far in distances.items()
        ],
    }


def order_pool(orders: int, enterprises: int, seed: int = 0) -> list[tuple[Document, int]]:
    """Orders of 12 to 18 tasks, in hours, with their priorities. One in ten has the higher one.

    They are released one after another, at a pace that fills nine tenths of the enterprises' time. Each has from four
    to ten days, and lists the routes that it could need.
    """
    random = Random(seed)
    routes, pool = supply_network(1, enterprises, seed)["routes"], []
    for number in range(orders):
        release = round(number * 15 * 7.5 / enterprises / 0.9)
        tasks = supply_network(random.randint(12, 18), enterprises, random.getrandbits(32))["tasks"]
        bidders = {task["id"]: [offer["enterprise"] for offer in task["offers"]] for task in tasks}
        pairs = {
            frozenset(pair)
            for task in tasks
            for before in task["predecessors"]
            for pair in product(bidders[before], bidders[task["id"]])
        }
        problem = {
            "timeUnit": "hour",
            "deadline": release + 24 * random.randint(4, 10),
            "enterprises": [{"id": name} for name in sorted(set().union(*bidders.values()))],
            "tasks": [task | {"release": release} for task in tasks],
            "routes": [route for route in routes if frozenset((route["origin"], route["destination"])) in pairs],
        }
        pool.append((problem, int(random.random() < 0.1)))
    return pool


def _offers(random: Random, enterprises: list[str]) -> list[Document]:
    duration, cost = random.uniform(3, 12), random.uniform(30, 170)
    bidders = random.sample(enterprises, min(len(enterprises), random.randint(3, 6)))
    paces = [random.uniform(0.65, 1.5) for _ in bidders]
    return [
        {
            "enterprise": name,
            "duration": round(duration * pace),
            "cost": round(cost * random.uniform(0.85, 1.15) / pace),
        }
        for name, pace in zip(bidders, paces, strict=True)
    ]


def order_book(tasks: int, enterprises: int, leeway: float, seed: int = 0) -> Document:
    """Orders that come in about as fast as the enterprises can work, each with a release and a due date.

    An order is allowed `leeway` times its longest path. Every fourth enterprise has two slots, and every third shuts
    down once.
    """
    random, per_order = Random(seed), 15
    problem = supply_network(tasks, enterprises, seed, per_order=per_order)
    slots = [2 if number % 4 == 0 else 1 for number in range(enterprises)]
    release = 0.0
    for first in range(0, tasks, per_order):
        order, ends, work = problem["tasks"][first : first + per_order], dict[str, float](), 0.0
        for task in order:
            duration = mean(offer["duration"] for offer in task["offers"])
            ends[task["id"]] = duration + max((ends[name] + 2 for name in task["predecessors"]), default=0)
            work += duration
            task["release"] = round(release)
        order[-1]["due"] = round(release + leeway * random.uniform(0.85, 1.15) * ends[order[-1]["id"]])
        release += random.uniform(0.3, 1.5) * work / sum(slots)
    for number, enterprise in enumerate(problem["enterprises"]):
        enterprise["slots"], start = slots[number], random.randint(0, round(release))
        if number % 3 == 0:
            enterprise["capacityWindows"] = [{"start": start, "end": start + random.randint(5, 18), "slots": 0}]
    return problem | {"name": f"book-{tasks}"}


def with_capacity_rules(problem: Document, horizon: int, seed: int = 0) -> Document:
    """Two slots at every third enterprise, and at each enterprise three windows with a slot less before `horizon`."""
    random = Random(seed)
    enterprises = []
    for number, enterprise in enumerate(problem["enterprises"]):
        slots = 2 if number % 3 == 0 else 1
        starts = sorted(random.sample(range(horizon), 3))
        windows = [{"start": start, "end": start + random.randint(2, 8), "slots": slots - 1} for start in starts]
        enterprises.append(enterprise | {"slots": slots, "capacityWindows": windows})
    return problem | {"enterprises": enterprises}


def with_calendars(problem: Document) -> Document:
    """A five-day week at every enterprise, in one of three time zones."""
    zones = ("Europe/Berlin", "Asia/Shanghai", "America/Chicago")
    enterprises = [
        enterprise | {"calendar": {"timeZone": zone, "workingDays": ["mon", "tue", "wed", "thu", "fri"]}}
        for enterprise, zone in zip(problem["enterprises"], cycle(zones))
    ]
    return problem | {"startTime": "2027-03-01T00:00:00Z", "enterprises": enterprises}


def with_plant_rules(problem: Document, horizon: int, seed: int = 0) -> Document:
    """Windows, calendars and bookings at every enterprise, and every rule of a plant on some of the tasks."""
    random, problem = Random(seed), with_calendars(with_capacity_rules(problem, horizon, seed))
    enterprises = [
        enterprise
        | {"bookings": [{"start": start, "end": start + 3} for start in random.sample(range(20, horizon), 2)]}
        for enterprise in problem["enterprises"]
    ]
    tasks = {task["id"]: {"predecessors": []} | task for task in problem["tasks"]}
    needed = {name for task in tasks.values() for name in task["predecessors"]}
    firsts = [task for task in tasks.values() if not task["predecessors"]]
    reports = cycle(({"start": -9, "end": -1}, {"start": -2, "remaining": 3, "asOf": 0}, None))
    for number, (task, report) in enumerate(zip(firsts[:12], reports, strict=False)):
        enterprise = task["offers"][0]["enterprise"]
        if report:
            task["actual"] = {"enterprise": enterprise, **report}
        elif number < 6:
            task["committed"] = {"enterprise": enterprise, "start": 1}
        else:
            task["pinnedStart"] = number
    for task in tasks.values():
        for name in task["predecessors"][:1]:
            if "end" in tasks[name].get("actual", {}):
                goods = {"destination": task["offers"][0]["enterprise"], "arrival": 2, "cost": 10}
                task["shipments"] = [{"predecessor": name, **goods}]
            elif random.random() < 0.2:
                task["lags"] = [{"predecessor": name, "duration": random.choice((-2, -1, 1, 3))}]
        if random.random() < 0.2:
            task["interruptible"] = max(offer["duration"] for offer in task["offers"]) > 5
        if task["id"] not in needed:
            task |= {"due": random.randint(horizon // 2, 2 * horizon), "latePenalty": random.randint(1, 10)}
    rules = {"interruptible": True, "frozenFor": 5, "sunkCost": 100}
    return problem | rules | {"enterprises": enterprises, "tasks": list(tasks.values())}


def with_uncertainty(problem: Document, seed: int = 0) -> Document:
    random = Random(seed)
    enterprises = [
        enterprise | {factor: random.choice((0.02, 0.05, 0.1)) for factor in ("timeUncertainty", "costUncertainty")}
        for enterprise in problem["enterprises"]
    ]
    return problem | {"enterprises": enterprises}


def time_cost_project(tasks: int, most_offers: int, seed: int = 0) -> tuple[Document, Front]:
    """A project with many offers a task, costs in the thousands and no shortage of slots; and its exact front.

    Parts are put in series or side by side, so that the front of the whole follows from the fronts of its parts.
    """
    random = Random(seed)
    documents: list[Document] = []

    def build(size: int, predecessors: list[str]) -> tuple[list[str], Front]:
        if size == 1:
            offers = _crashing_offers(random, most_offers)
            documents.append({"id": f"T{len(documents) + 1}", "predecessors": predecessors, "offers": offers})
            return [documents[-1]["id"]], non_dominated([(offer["duration"], offer["cost"]) for offer in offers])
        share, in_series = random.randint(math.ceil(size / 4), size // 2), random.random() < 0.55
        first_ends, first = build(share, predecessors)
        second_ends, second = build(size - share, first_ends if in_series else predecessors)
        join = sum if in_series else max
        points = [(join((time, other)), cost + more) for time, cost in first for other, more in second]
        return second_ends if in_series else first_ends + second_ends, non_dominated(points)

    _, front = build(tasks, [])
    enterprises = [{"id": f"E{number + 1}", "slots": tasks} for number in range(most_offers)]
    return {"name": f"project-{tasks}x{most_offers}", "enterprises": enterprises, "tasks": documents}, front


def _crashing_offers(random: Random, most: int) -> list[Document]:
    """Each day saved costs more, in uneven steps."""
    count = random.randint(max(2, most // 2), most)
    cost, offers = random.randint(1_000, 9_000), []
    for number, duration in enumerate(sorted(random.sample(range(3, 3 + 2 * most), count), reverse=True)):
        offers.append({"enterprise": f"E{number + 1}", "duration": duration, "cost": cost})
        cost += random.randint(20, 600)
    return offers


def non_dominated(points: Front) -> Front:
    front: Front = []
    for time, cost in sorted(points):
        if not front or cost < front[-1][1]:
            front.append((time, cost))
    return front


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints a synthetic supply network as JSON.")
    parser.add_argument("--tasks", type=int, default=1_000)
    parser.add_argument("--enterprises", type=int, default=80)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if min(arguments.tasks, arguments.enterprises) < 1:
        parser.error("--tasks and --enterprises must be at least 1")
    print(json.dumps(supply_network(arguments.tasks, arguments.enterprises, arguments.seed)))


if __name__ == "__main__":
    main()
