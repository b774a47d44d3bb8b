"""The parts of the published method, and the two that it is compared with."""

import numpy as np
import pytest

from benchmarks.ablation import run_published
from chainplan.engine.instance import FIGURES, LATE, ON_TIME
from chainplan.engine.population import selection, variation
from chainplan.engine.published import spea2
from chainplan.model.options import Algorithm, SolveOptions
from tests.support.checker import hypervolume_share
from tests.support.instances import instance_of
from tests.support.problems import as_problem, example, ladder
from tests.support.solving import points, solved


def figures_of(*rows):
    """Each row is (makespan, cost), or (makespan, cost, lateness)."""
    listed = [(LATE if late else ON_TIME, (*late, makespan)[0], cost, makespan, 0) for makespan, cost, *late in rows]
    return np.array(listed, FIGURES)


def network_of(problem_document):
    return instance_of(problem_document).forward


def test_ranks_follow_dominance_and_lateness_comes_first():
    standing = selection.rank(figures_of((1, 9), (2, 5), (2, 5), (4, 1), (3, 6), (4, 7), (1, 1, 2), (1, 0, 3)))
    assert standing.ranks.tolist() == [0, 0, 0, 0, 1, 2, 3, 4]


def test_crowding_favours_the_ends_and_the_lonely():
    standing = selection.rank(figures_of((0, 10), (1, 9), (2, 8), (6, 4), (10, 0)))
    assert standing.crowding.tolist() == pytest.approx([np.inf, 0.4, 1.0, 1.6, np.inf])


@pytest.mark.parametrize(("ratio", "taken"), [(1.0, [8, 0, 0]), (0.5, [5, 2, 1])])
def test_limited_elitism_keeps_dominated_individuals(ratio, taken):
    """At 0.5 three fronts of eight give 4, 2 and 1, and the first tops up the eighth place."""
    standing = selection.rank(
        figures_of(*((step + front, 8 - step + front) for front in range(3) for step in range(8)))
    )
    assert np.bincount(standing.ranks[selection.survivors(standing, 8, ratio)], minlength=3).tolist() == taken


def test_the_better_individual_wins_a_tournament():
    winners = selection.tournament(np.array([5, 9]), 4_000, np.random.default_rng(0))
    assert np.mean(winners == 5) == pytest.approx(0.75, abs=0.03)


def test_uniform_crossover_shares_each_gene_between_two_children():
    mothers, fathers = np.zeros((1, 1_000), np.uint32), np.ones((1, 1_000), np.uint32)
    first, second = variation.cross(mothers, fathers, 1.0, np.random.default_rng(0))
    assert (first + second == 1).all()
    assert 400 < np.count_nonzero(np.diff(first)) < 600


def test_mutation_redraws_one_gene():
    network, random = network_of(example("diesel-engine")), np.random.default_rng(0)
    before = variation.random_genes(network, 100, random)
    after = before.copy()
    variation.mutate(network, after, 1.0, random)
    assert set((before != after).sum(axis=1)) == {0, 1}


@pytest.mark.parametrize(("problem", "distinct"), [(example("diesel-engine"), 200), (ladder(), 16)])
def test_duplicates_are_mutated_until_all_differ_or_none_can(problem, distinct):
    network, random = network_of(problem), np.random.default_rng(0)
    genes = np.repeat(variation.random_genes(network, 1, random), 200, axis=0)
    variation.mutate_duplicates(network, genes, random)
    assert len(np.unique(genes, axis=0)) == distinct


def test_spea2_truncates_the_crowded_and_fills_up_with_the_least_dominated():
    figures = figures_of((0, 10), (4, 6), (4.1, 5.9), (7, 3), (10, 0), (8, 4), (11, 11))
    assert sorted(spea2.next_archive(figures, 4)) == [0, 1, 3, 4]
    assert sorted(spea2.next_archive(figures, 6)) == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("algorithm", "share"), [(Algorithm.NSGA2, 0.97), (Algorithm.SPEA2, 0.9), (Algorithm.VEGA, 0.3)]
)
def test_the_published_settings_approach_the_diesel_front(algorithm, share):
    plan_set = solved(example("diesel-engine"), algorithm=algorithm)
    assert plan_set.stats.generations == 100
    assert hypervolume_share(points(plan_set), example("diesel-engine.front")) > share


def test_each_improvement_can_be_switched_off_from_the_same_first_population():
    problem, options = as_problem(example("network-30")), SolveOptions(algorithm=Algorithm.NSGA2, generations=20)
    runs = [
        run_published(problem, options, **off) for off in ({}, {"mutate_duplicates": False}, {"limit_elitism": False})
    ]
    assert len({tuple(points(run.plan_set)) for run in runs}) == 3
    assert runs[0].first_population.shape == (100, 3)
    assert all((run.first_population == runs[0].first_population).all() for run in runs)
