"""Lists an enterprise's windows so that the last one to cover a moment is the one that holds then."""

from bisect import bisect_right, insort
from collections.abc import Iterable
from dataclasses import dataclass, replace

from chainplan.model.timeline import FOREVER


@dataclass(eq=False, slots=True)
class Layer:
    start: float
    end: float
    slots: int
    id: str = ""
    reason: str = ""
    is_open: bool = False
    """It came from an event that gave no end, though a restoration may have ended it since."""

    def overlaps(self, other: "Layer") -> bool:
        return self.start < other.end and other.start < self.end


def restore(layers: Iterable[Layer], usual_slots: int, time: float) -> None:
    """Ends the layers with no end that keep the slots below their usual number, or below an earlier layer's."""
    level, closures = usual_slots, list[Layer]()
    for layer in layers:
        if not layer.start <= time < layer.end:
            continue
        if layer.end < FOREVER:
            closures.append(layer)
        elif layer.slots < level:
            layer.end = time
            # An outage that this layer had cut short must not come back.
            for earlier in closures:
                if earlier.slots < layer.slots and earlier.start <= layer.start:
                    earlier.end = time
        level = max(level, layer.slots)


def stacked(layers: Iterable[Layer]) -> list[Layer]:
    """In the given order, except that an open layer never raises the slots within a layer that begins later."""
    heights: dict[Layer, int] = {}
    by_start: list[Layer] = []
    caps: list[Layer] = []
    height = 0
    for layer in layers:
        pile = [layer]
        if layer.is_open:
            later = by_start[bisect_right(by_start, layer.start, key=lambda other: other.start) :]
            raised = _kept_above(layer, sorted(filter(layer.overlaps, later), key=heights.__getitem__))
            for cap in [cap for cap in caps if layer.start <= cap.start and cap.end <= layer.end]:
                caps.remove(cap)
                del heights[cap]
            for other in raised:
                pile.append(other)
                if other.slots > layer.slots:
                    caps.append(replace(layer, start=other.start, end=min(other.end, layer.end), id=""))
                    pile.append(caps[-1])
        insort(by_start, layer, key=lambda other: other.start)
        heights.update((each, number) for number, each in enumerate(pile, height))
        height += len(pile)
    return sorted(heights, key=heights.__getitem__)


def _kept_above(layer: Layer, later: Iterable[Layer]) -> list[Layer]:
    """The layers with fewer slots, and the exceptions that were made to those."""
    kept: list[Layer] = []
    for other in later:
        if other.slots < layer.slots or any(map(other.overlaps, kept)):
            kept.append(other)
    return kept
