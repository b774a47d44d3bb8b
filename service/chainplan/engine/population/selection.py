"""NSGA-II's ranking, tournament and survival. Lateness ranks first, which is how the deadline is enforced."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import ON_TIME
from chainplan.engine.jit import kernel
from chainplan.timing.arrays import Reals, Records, Rows


class Standing(NamedTuple):
    ranks: NDArray[np.int64]
    crowding: Reals


def shortfalls(figures: Records) -> NDArray[np.intp]:
    """0 for the least late individuals, and so on upward; those that break a rule come last."""
    amounts = np.where(figures["grade"] == ON_TIME, 0.0, figures["time"].round(6))
    return np.unique(figures["grade"] + 1j * amounts, return_inverse=True)[1]


def objectives(figures: Records) -> Reals:
    """Rows of (makespan, cost), free of rounding noise."""
    return np.column_stack([figures["makespan"], figures["cost"]]).round(6)


def rank(figures: Records) -> Standing:
    levels, points = shortfalls(figures), objectives(figures)
    order = np.lexsort((points[:, 1], points[:, 0], levels))
    ranks, newest = np.zeros((2, len(order)), np.int64)
    _assign_fronts(levels, points, order, newest, ranks)
    return Standing(ranks, _crowding(points, ranks))


@kernel
def _assign_fronts(
    levels: Rows, points: Reals, order: Rows, newest: NDArray[np.int64], ranks: NDArray[np.int64]
) -> None:
    """With two objectives in sorted order, a point joins the first front whose newest member does not dominate it."""
    first = fronts = 0
    for turn, row in enumerate(order):
        if turn > 0 and levels[row] != levels[order[turn - 1]]:
            first = fronts
        front = first
        while front < fronts and points[newest[front], 1] <= points[row, 1]:
            if points[newest[front], 1] == points[row, 1] and points[newest[front], 0] == points[row, 0]:
                break
            front += 1
        ranks[row], newest[front], fronts = front, row, max(fronts, front + 1)


def _crowding(points: Reals, ranks: NDArray[np.int64]) -> Reals:
    order = np.lexsort((points[:, 0], ranks))
    ordered, fronts = points[order], ranks[order]
    firsts, lasts = np.searchsorted(fronts, fronts), np.searchsorted(fronts, fronts, side="right") - 1
    gaps = np.abs(np.roll(ordered, -1, axis=0) - np.roll(ordered, 1, axis=0))
    distances = (gaps / np.maximum(np.abs(ordered[lasts] - ordered[firsts]), 1e-12)).sum(axis=1)
    distances[firsts] = distances[lasts] = np.inf
    crowding = np.empty(len(order))
    crowding[order] = distances
    return crowding


def best_first(standing: Standing) -> Rows:
    return np.lexsort((-standing.crowding, standing.ranks))


def tournament(ranking: Rows, count: int, random: np.random.Generator) -> Rows:
    """The winners of `count` binary tournaments among rows listed best first."""
    winners: Rows = ranking[random.integers(len(ranking), size=(2, count)).min(axis=0)]
    return winners


def survivors(standing: Standing, size: int, elite_ratio: float) -> Rows:
    """Limited elitism: front i (from 1) gives the share ratio^i of its members. The rest is filled by rank."""
    ranking = best_first(standing)
    fronts = standing.ranks[ranking]
    places = np.arange(len(ranking)) - np.searchsorted(fronts, fronts)
    quotas = np.ceil(np.bincount(fronts)[fronts] * elite_ratio ** (fronts + 1.0))
    return ranking[np.sort(np.argsort(places >= quotas, kind="stable")[:size])]
