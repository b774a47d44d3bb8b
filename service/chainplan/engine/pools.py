"""Sets of individuals: joining them, and cutting them down to a Pareto front."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainplan.engine.jit import lean_kernel
from chainplan.engine.layout import FIGURES, Flags, Pool, Reals, Records
from chainplan.engine.scoring import beats

Rows = NDArray[np.intp]


def take(pool: Pool, rows: NDArray[Any] | slice | list[int]) -> Pool:
    return Pool(pool.choices[rows], pool.orders[rows], pool.figures[rows])


def join(pools: Iterable[Pool]) -> Pool:
    choices, orders, figures = zip(*pools, strict=True)
    # Joining records field by field is slow; their bytes join at once.
    joined = np.frombuffer(bytearray().join(part.tobytes() for part in figures), FIGURES)
    return Pool(np.concatenate(choices), np.concatenate(orders), joined)


def front_rows(figures: Records, most: int) -> Rows:
    """The rows that no other beats, by rising time; thinned to `most`, with both ends kept."""
    rows = np.lexsort((figures["cost"], figures["time"], figures["grade"]))
    rows = rows[: _keep_unbeaten(figures, rows)]
    if len(rows) <= most:
        return rows
    kept = np.ones(len(rows), np.bool_)
    _thin(figures["time"][rows], figures["cost"][rows], most, kept)
    return rows[kept]


def front_of(pool: Pool, most: int) -> Pool:
    return take(pool, front_rows(pool.figures, most))


@lean_kernel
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


@lean_kernel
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
