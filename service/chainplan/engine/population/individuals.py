"""Sets of individuals: joining them, and cutting them down to a Pareto front."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import FIGURES, LATE, Individuals
from chainplan.engine.jit import kernel
from chainplan.engine.population.scoring import beats
from chainplan.model.timeline import EPSILON
from chainplan.timing.arrays import Flags, Reals, Records, Rows


def take(group: Individuals, rows: NDArray[Any] | slice | list[int]) -> Individuals:
    return Individuals(group.choices[rows], group.orders[rows], group.figures[rows])


def join(groups: Iterable[Individuals]) -> Individuals:
    choices, orders, figures = zip(*groups, strict=True)
    # Joining records field by field is slow; their bytes join at once.
    joined = np.frombuffer(bytearray().join(part.tobytes() for part in figures), FIGURES)
    return Individuals(np.concatenate(choices), np.concatenate(orders), joined)


def front_rows(figures: Records, most: int) -> Rows:
    """The rows that no other beats, by rising time; thinned to `most`, with both ends kept."""
    rows = np.lexsort((figures["cost"], figures["time"], figures["grade"]))
    is_late = len(rows) and figures["grade"][rows[0]] == LATE
    rows = (
        _late_front(figures, rows[figures["grade"][rows] == LATE]) if is_late else rows[: _keep_unbeaten(figures, rows)]
    )
    if len(rows) <= most:
        return rows
    kept = np.ones(len(rows), np.bool_)
    _thin(positions(figures[rows]), figures["cost"][rows], most, kept)
    return rows[kept]


def _late_front(figures: Records, by_lateness: Rows) -> Rows:
    """The whole front of the least late plans, and then the cheapest plan for each greater lateness."""
    levels = np.zeros(len(figures), np.intp)
    levels[by_lateness[1:]] = np.cumsum(np.diff(figures["time"][by_lateness]) > EPSILON)
    rows = by_lateness[
        np.lexsort((figures["cost"][by_lateness], figures["makespan"][by_lateness], levels[by_lateness]))
    ]
    rows = rows[: _keep_unbeaten(figures, rows)]
    return rows.compress((levels[rows] == levels[rows[0]]) | (np.diff(levels[rows], append=-1) != 0))


def positions(front: Records) -> Reals:
    """Where the plans of a front lie on one rising axis of time.

    That is their makespan or their lateness. But the least late plans lie below their lateness, by as much as their
    makespan is below `loose_makespan`.
    """
    times: Reals = front["time"].copy()
    if front["grade"][0] == LATE:
        least = times <= times[0] + EPSILON
        times[least] = times[0] - (loose_makespan(front) - front["makespan"][least])
    return times


def loose_makespan(front: Records) -> float:
    return float(front["makespan"].max() * 1.2)


def front_of(group: Individuals, most: int) -> Individuals:
    return take(group, front_rows(group.figures, most))


@kernel
def _keep_unbeaten(figures: Records, rows: Rows) -> int:
    """Moves the unbeaten among the sorted `rows` to the start, and counts them."""
    count = 0
    for row in rows:
        if count > 0 and beats(figures[rows[count - 1]], figures[row]):
            continue
        while count > 0 and beats(figures[row], figures[rows[count - 1]]):
            count -= 1
        rows[count] = row
        count += 1
    return count


@kernel
def _thin(times: Reals, costs: Reals, most: int, kept: Flags) -> None:
    """Drops, one at a time, the inner point that adds the least hypervolume."""
    for _ in range(len(times) - most):
        least, weakest, left, middle = np.inf, 0, 0, 0
        for right in range(1, len(times)):
            if kept[right]:
                area = (times[right] - times[middle]) * (costs[left] - costs[middle])
                if middle > 0 and area < least:
                    least, weakest = area, middle
                left, middle = middle, right
        kept[weakest] = False
