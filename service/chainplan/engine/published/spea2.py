"""SPEA2's fitness and archive (Zitzler, Laumanns and Thiele, 2001), with lateness ranked first."""

import numpy as np

from chainplan.engine.jit import kernel
from chainplan.engine.population.selection import objectives, shortfalls
from chainplan.timing.arrays import Flags, Reals, Records, Rows


def next_archive(figures: Records, size: int) -> Rows:
    """The rows that survive, fittest first."""
    points = objectives(figures)
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    strengths, fitness = np.zeros((2, len(points)))
    nearest = np.zeros(min(int(np.sqrt(len(points))), len(points) - 1) + 1)
    _assign_fitness(shortfalls(figures), points, strengths, nearest, fitness)
    ranking = np.argsort(fitness, kind="stable")
    front = np.flatnonzero(fitness < 1)
    if len(front) <= size:
        return ranking[:size]
    front = front[np.argsort(points[front, 0], kind="stable")]
    kept = np.ones(len(front), np.bool_)
    _truncate(np.concatenate([[0.0], np.hypot(*np.diff(points[front], axis=0).T).cumsum()]), size, kept)
    return ranking[np.isin(ranking, front[kept])]


@kernel
def _assign_fitness(levels: Rows, points: Reals, strengths: Reals, nearest: Reals, fitness: Reals) -> None:
    """The strengths of an individual's dominators, summed, plus a density from its k-th nearest neighbour."""
    for summing in (False, True):
        for one in range(len(points)):
            for other in range(len(points)):
                time, cost = points[other, 0] - points[one, 0], points[other, 1] - points[one, 1]
                better = min(time, cost) >= 0.0 and max(time, cost) > 0.0
                if levels[one] < levels[other] or (levels[one] == levels[other] and better):
                    if summing:
                        fitness[other] += strengths[one]
                    else:
                        strengths[one] += 1.0
    for one in range(len(points)):
        for place in range(len(nearest)):
            nearest[place] = np.inf
        for other in range(len(points)):
            squared = (points[other, 0] - points[one, 0]) ** 2 + (points[other, 1] - points[one, 1]) ** 2
            place = len(nearest) - 1
            if squared < nearest[place]:
                while place > 0 and nearest[place - 1] > squared:
                    nearest[place] = nearest[place - 1]
                    place -= 1
                nearest[place] = squared
        fitness[one] += 1.0 / (np.sqrt(nearest[-1]) + 2.0)


@kernel
def _truncate(positions: Reals, size: int, kept: Flags) -> None:
    """Drops the inner point nearest to a neighbour along the front; the distance to its other neighbour breaks ties."""
    for _ in range(len(positions) - size):
        least, crowded, left, middle = (np.inf, np.inf), 0, 0, 0
        for right in range(1, len(positions)):
            if kept[right]:
                behind, ahead = positions[middle] - positions[left], positions[right] - positions[middle]
                if middle > 0 and (min(behind, ahead), max(behind, ahead)) < least:
                    least, crowded = (min(behind, ahead), max(behind, ahead)), middle
                left, middle = middle, right
        kept[crowded] = False
