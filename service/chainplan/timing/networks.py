"""Builds the forward and the backward network of a problem, or of some of its tasks."""

from collections.abc import Iterable

import numpy as np

from chainplan.model.timeline import EPSILON, FOREVER
from chainplan.timing.arrays import NO_TASK, Network, Numbers, Records, Rows
from chainplan.timing.encoding import Encoding
from chainplan.timing.timetables import OVER_CLOSURES, Span, apply_timetables, packed, timetables_of


def whole_networks(encoding: Encoding, horizon: float, *, pausing: bool = False) -> tuple[Network, Network]:
    """Every task and offer under its own number. Started work has taken no slots yet."""
    tasks, offers, own = np.arange(len(encoding.started)), encoding.offers.copy(), encoding.offer_tasks
    # Started work holds a slot for as long as it really takes, though it was quoted to take no time.
    quick = encoding.started[own] & (offers["duration"] <= EPSILON)
    offers["duration"][quick] = encoding.fixed_ends[own[quick]] - encoding.fixed_starts[own[quick]]
    return networks(encoding, tasks, encoding.first_offer, offers, (), horizon, pausing=pausing)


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
    """`tasks` are numbered anew in their order, with the arcs between them. `offers` are theirs, and are completed.

    With `pausing`, every site gets its timetable for work that pauses over closures, as overruns do.
    """
    sites, routes, stride = len(encoding.site_numbers), encoding.route_matrix, encoding.route_stride
    wanted = {
        *np.unique(offers["timetable"]).tolist(),
        *(OVER_CLOSURES * sites + site for site in range(sites * pausing)),
    }
    timetables = timetables_of(encoding.problem, offers, taken, horizon, wanted)
    apply_timetables(encoding.problem, offers, timetables)
    (first_before, before), (first_after, after) = _arcs(encoding, tasks)
    overlaps = bool((before["lag"] < 0).any())
    arcs = first_before, before, first_after, after
    forward = Network(
        first_offer, offers, *arcs, routes, stride, 1, sites, overlaps, *packed(timetables, backward=False)
    )
    arcs, behind = (first_after, after, first_before, before), packed(timetables, backward=True)
    return forward, Network(first_offer, mirrored(offers), *arcs, routes, 1, stride, sites, overlaps, *behind)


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
