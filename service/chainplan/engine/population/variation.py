"""The published operators, on genes that each name one task's offer."""

import numpy as np

from chainplan.engine.parameters import PUBLISHED
from chainplan.timing.arrays import Network, Numbers


def random_genes(network: Network, count: int, random: np.random.Generator) -> Numbers:
    edges = network.first_offer
    return random.integers(edges[:-1], edges[1:], size=(count, len(edges) - 1), dtype=np.uint32)


def cross(mothers: Numbers, fathers: Numbers, rate: float, random: np.random.Generator) -> Numbers:
    """Uniform crossover, with two children a pair."""
    swapped = random.integers(2, size=mothers.shape, dtype=np.bool_) & (random.random((len(mothers), 1)) < rate)
    return np.concatenate([np.where(swapped, fathers, mothers), np.where(swapped, mothers, fathers)])


def mutate(network: Network, genes: Numbers, rate: float, random: np.random.Generator) -> None:
    _redraw(network, genes, np.flatnonzero(random.random(len(genes)) < rate).tolist(), random)


def mutate_duplicates(network: Network, genes: Numbers, random: np.random.Generator) -> list[int]:
    """Mutates repeated rows until all differ, or until it is plain that there are too few choices. Returns them."""
    edges = network.first_offer
    possible = 2.0 ** min(float(np.log2(np.diff(edges)).sum()), 60.0)
    seen: set[bytes] = set()
    changed: set[int] = set()
    repeated = list(range(len(genes)))
    for _ in range(PUBLISHED.most_redraws):
        unchecked, repeated = repeated, []
        for row in unchecked:
            if (key := genes[row].tobytes()) in seen:
                repeated.append(row)
            seen.add(key)
        if not repeated or len(seen) > possible - 0.5:
            break
        _redraw(network, genes, repeated, random)
        changed.update(repeated)
    return sorted(changed)


def _redraw(network: Network, genes: Numbers, rows: list[int], random: np.random.Generator) -> None:
    """Redraws one gene in each row, among the tasks that have a choice."""
    edges = network.first_offer
    open_tasks = np.flatnonzero(np.diff(edges) > 1)
    if rows and len(open_tasks):
        tasks = random.choice(open_tasks, len(rows))
        genes[rows, tasks] = random.integers(edges[tasks], edges[tasks + 1])
