"""Problems for tests, as JSON documents small enough to check by hand, and the ways to turn them into models."""

import json
from pathlib import Path

from chainplan.formats.json_problem import problem_from_json

ROOT = Path(__file__).parents[2]
PROBLEMS = ROOT / "examples" / "problems"

LADDER_FRONT = [(4, 8), (5, 7), (6, 6), (7, 5), (8, 4)]


def task(name, *predecessors, offers, **fields):
    """`offers` maps an enterprise to (duration, cost)."""
    listed = [{"enterprise": where, "duration": duration, "cost": cost} for where, (duration, cost) in offers.items()]
    return {"id": name, "predecessors": list(predecessors), "offers": listed, **fields}


def document(*tasks, enterprises=(), **fields):
    """Bidders that `enterprises` does not describe are added with their defaults."""
    described = {enterprise["id"]: enterprise for enterprise in enterprises}
    bidders = {offer["enterprise"]: {"id": offer["enterprise"]} for item in tasks for offer in item["offers"]}
    return {"enterprises": list((bidders | described).values()), "tasks": list(tasks), **fields}


def ladder(**fields):
    """Four tasks in a row, each slow and cheap at E1 or fast and dear at E2."""
    offers = {"E1": (2, 1), "E2": (1, 2)}
    steps = [task("T1", offers=offers), *(task(f"T{n}", f"T{n - 1}", offers=offers) for n in (2, 3, 4))]
    return document(*steps, **fields)


def example(name):
    """A file of examples/problems, such as "diesel-engine" or "small/small-01.front"."""
    return json.loads((PROBLEMS / f"{name}.json").read_text(encoding="utf-8"))


def as_problem(problem_document):
    return problem_from_json(json.dumps(problem_document))
