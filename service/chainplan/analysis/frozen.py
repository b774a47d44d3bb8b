"""The frozen zone, for code that has no encoding of the problem. `timing/pins.py` has the rule for arrays."""


def in_frozen_zone(start: float, now: float, frozen_for: float) -> bool:
    """Whether a committed start is too near to be moved."""
    return frozen_for > 0 and start < now + frozen_for
