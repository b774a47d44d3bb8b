"""Sets of individuals: joining them, and cutting them down to a Pareto front."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.instance import FIGURES, Individuals
from chainplan.engine.jit import kernel
from chainplan.engine.population.scoring import beats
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
    rows = rows[: _keep_unbeaten(figures, rows)]
    if len(rows) <= most:
        return rows
    kept = np.ones(len(rows), np.bool_)
    _thin(figures["time"][rows], figures["cost"][rows], most, kept)
    return rows[kept]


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
