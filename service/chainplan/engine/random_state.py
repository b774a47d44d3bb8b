"""Random numbers for compiled code. Each job owns its state, so results do not depend on threads."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from chainplan.timing.compiling import inline

RandomState: TypeAlias = NDArray[np.uint64]


def new_random_state(random: np.random.Generator) -> RandomState:
    return random.integers(1 << 63, size=1, dtype=np.uint64)


@inline
def uniform(random: RandomState) -> float:
    """A number in [0, 1), by SplitMix64."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(random: RandomState, limit: int) -> int:
    return int(uniform(random) * limit)
