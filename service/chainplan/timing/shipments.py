"""Where each input comes from, by which route, and at what cost. A recorded shipment is a fact that goes first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainplan.model.plan import Indices
from chainplan.timing.arrays import NO_SITE, Flags, Records, Rows
from chainplan.timing.encoding import DEFAULT_ROUTE, Encoding, Terms


class Legs(NamedTuple):
    """What is left of each input's way."""

    recorded: Flags
    """The goods go on from a recorded shipment. Then the arc's lag reaches to that one's arrival."""
    arcs: Records
    origins: NDArray[np.integer]
    routes: Indices
    terms: Terms
    """The cost includes what has been paid already."""


def legs(encoding: Encoding, arcs: Rows, makers: NDArray[np.integer], receivers: NDArray[np.integer]) -> Legs:
    """For those arcs, with their tasks at the given sites."""
    records, recorded = encoding.arcs.take(arcs), encoding.recorded.take(arcs)
    has_route = (encoding.route_numbers[recorded["site"], receivers] != DEFAULT_ROUTE) | encoding.has_default_route
    goes_on = (recorded["site"] != NO_SITE) & has_route
    records["lag"][goes_on] = recorded["arrival"][goes_on] - encoding.fixed_ends[records["task"][goes_on]]
    origins = np.where(goes_on, recorded["site"], makers)
    routes = encoding.route_numbers[origins, receivers]
    terms = encoding.route_terms.at(routes)
    return Legs(goes_on, records, origins, routes, terms._replace(cost=terms.cost + recorded["paid"]))


def all_legs(encoding: Encoding, sites: Indices) -> Legs:
    """By arc, with each task at its site."""
    return legs(encoding, np.arange(len(encoding.arcs)), sites[encoding.sources], sites[encoding.targets])
