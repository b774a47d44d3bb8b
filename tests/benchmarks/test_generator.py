"""The synthetic problems that the benchmarks rest on."""

from itertools import product

from benchmarks.generator import non_dominated, supply_network, time_cost_project, with_capacity_rules, with_uncertainty
from tests.support.problems import as_problem


def test_a_seed_gives_one_valid_network():
    network = supply_network(60, 9, seed=1)
    assert network == supply_network(60, 9, seed=1) != supply_network(60, 9, seed=2)
    problem = as_problem(with_uncertainty(with_capacity_rules(network, horizon=50)))
    assert len(problem.tasks) == 60
    assert [(site.slots, len(site.capacity_windows)) for site in problem.enterprises] == [(2, 3), (1, 3), (1, 3)] * 3


def test_a_projects_front_is_the_one_that_enumeration_gives():
    project, front = time_cost_project(7, 3, seed=3)
    points = []
    for offers in product(*(task["offers"] for task in project["tasks"])):
        ends = {}
        for task, offer in zip(project["tasks"], offers, strict=True):
            ends[task["id"]] = max((ends[name] for name in task["predecessors"]), default=0) + offer["duration"]
        points.append((max(ends.values()), sum(offer["cost"] for offer in offers)))
    assert len(front) > 3
    assert front == non_dominated(points)
