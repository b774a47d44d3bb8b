"""Builds the forward and the backward network of a problem, or of some of its tasks."""

from collections.abc import Iterable

import numpy as np

from chainplan.model.timeline import FOREVER
from chainplan.timing.arrays import NO_TASK, Network, Numbers, Records, Rows
from chainplan.timing.encoding import Encoding
from chainplan.timing.timetables import Span, apply_timetables, packed, timetables_of


def whole_networks(encoding: Encoding, horizon: float, *, pausing: bool = False) -> tuple[Network, Network]:
    """Every task and offer under its own number. Started work has taken no slots yet."""
    tasks = np.arange(len(encoding.started))
    return networks(encoding, tasks, encoding.first_offer, encoding.offers.copy(), (), horizon, pausing=pausing)


def networks(
    encoding: Encoding,
    tasks: Rows,
    first_offer: Numbers,
    offers: Records,
    taken: Iterable[Span],
    horizon: float,
    *,
    pausing: bool = False,
) -> tuple[Network, Network]:
    """`tasks` are numbered anew in their order, with the arcs between them. `offers` are theirs, and are completed."""
    sites, routes, stride = len(encoding.site_numbers), encoding.route_matrix, encoding.route_stride
    timetables = timetables_of(encoding.problem, offers, taken, horizon, pausing)
    apply_timetables(offers, timetables, sites)
    (first_before, before), (first_after, after) = _arcs(encoding, tasks)
    ahead, behind = packed(timetables, backward=False), packed(timetables, backward=True)
    return (
        Network(first_offer, offers, first_before, before, first_after, after, routes, stride, 1, sites, *ahead),
        Network(
            first_offer, mirrored(offers), first_after, after, first_before, before, routes, 1, stride, sites, *behind
        ),
    )


def mirrored(offers: Records) -> Records:
    image = offers.copy()
    image["ready"], image["closes"], image["known"] = -offers["closes"], -offers["ready"], -FOREVER
    return image


def _arcs(encoding: Encoding, tasks: Rows) -> tuple[tuple[Numbers, Records], tuple[Numbers, Records]]:
    """Each task's arcs from its predecessors, and to its successors."""
    numbers = np.full(len(encoding.started), NO_TASK)
    numbers[tasks] = np.arange(len(tasks))
    sources, targets = numbers[encoding.sources], numbers[encoding.targets]
    inner = np.flatnonzero((sources != NO_TASK) & (targets != NO_TASK))
    inner = inner[np.argsort(targets[inner], kind="stable")]

    def grouped(own: Rows, other: Rows) -> tuple[Numbers, Records]:
        rows = inner[np.argsort(own[inner], kind="stable")]
        arcs = encoding.arcs.take(rows)
        arcs["task"] = other[rows]
        return np.searchsorted(own[rows], np.arange(len(tasks) + 1)).astype(np.uint32), arcs

    return grouped(targets, sources), grouped(sources, targets)
