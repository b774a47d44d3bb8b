"""A problem document as the arrays that the timing layer and the search work on."""

import numpy as np

from chainplan.engine.instance import new_individuals, new_workspace
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.movable import movable_work
from chainplan.timing.arrays import plain
from chainplan.timing.encoding import Encoding
from chainplan.timing.networks import whole_networks
from tests.support.problems import as_problem


def networks_of(problem_document):
    """Forward and backward, for calls from Python."""
    return tuple(map(plain, whole_networks(Encoding(as_problem(problem_document)), horizon=1_000)))


def instance_of(problem_document):
    return movable_work(Encoding(as_problem(problem_document))).instance


def individual(instance, picks, order=None):
    """One evaluated individual, and the workspace with its schedule. `picks` counts within each task's offers."""
    single, work = new_individuals(1, len(picks)), new_workspace(instance.forward)
    single.choices[0] = instance.forward.first_offer[:-1] + np.array(picks)
    single.orders[0] = range(len(picks)) if order is None else order
    evaluate(instance, single, work)
    return single, work


def picks_of(instance, choice):
    return (choice - instance.forward.first_offer[:-1]).tolist()
