"""Arrivals, latest ends and the decoder, on cases that can be checked on paper."""

import math
import subprocess
import sys
from types import SimpleNamespace

from chainplan.timing.arcs import arrival, inbound_cost, latest_output
from chainplan.timing.decoder import decode
from tests.support.instances import networks_of
from tests.support.problems import document, task

ROUTES = [
    {"origin": "E1", "destination": "E2", "duration": 3, "cost": 7},
    {"origin": "E2", "destination": "E1", "duration": 1, "cost": 2},
]


def assembly(**fields):
    """A at E1 and B at E2 feed C, which has offer 2 at E1 and offer 3 at E2."""
    parts = task("A", offers={"E1": (4, 1)}), task("B", offers={"E2": (5, 1)})
    return networks_of(
        document(*parts, task("C", "A", "B", offers={"E1": (2, 1), "E2": (2, 1)}, **fields), routes=ROUTES)
    )


def decoded(network, choice, order, floors=(-math.inf,) * 3):
    timing = [SimpleNamespace() for _ in choice]
    decode(network, choice, order, floors, [0.0] * 3, timing)
    return timing


def spans(timing):
    return [(entry.start, entry.end) for entry in timing]


def test_a_task_waits_for_its_last_input_and_pays_for_each_shipment():
    network = assembly()[0]
    timing = decoded(network, [0, 1, 2], [0, 1, 2])
    assert [arrival(network, timing, 2, network.offers[offer]) for offer in (2, 3)] == [6, 7]
    assert [inbound_cost(network, timing, 2, site) for site in (0, 1)] == [2, 7]


def test_a_release_and_a_late_commitment_hold_a_task_back():
    assert spans(decoded(assembly(release=9)[0], [0, 1, 2], [0, 1, 2]))[2] == (9, 11)
    committed = assembly(committed={"enterprise": "E2", "since": 6})[0]
    assert spans(decoded(committed, [0, 1, 3], [0, 1, 2]))[2] == (9, 11)


def test_decoding_backward_gives_the_latest_times_by_the_same_routes():
    forward, backward = assembly()
    late = decoded(backward, [0, 1, 3], [2, 1, 0], floors=[-20] * 3)
    assert spans(late) == [(-15, -11), (-18, -13), (-20, -18)]
    assert [latest_output(forward, late, number, forward.offers[number]) for number in (0, 1)] == [15, 18]


def test_the_order_decides_who_goes_first_at_an_enterprise():
    network = networks_of(
        document(*(task(name, offers={"E1": (days, 1)}) for name, days in zip("ABC", (1, 2, 3), strict=True)))
    )[0]
    assert spans(decoded(network, [0, 1, 2], [2, 0, 1])) == [(3, 4), (4, 6), (0, 3)]


def test_the_timing_layer_loads_no_numba():
    code = "import sys, chainplan.timing.networks, chainplan.timing.decoder; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
