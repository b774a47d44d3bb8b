from types import SimpleNamespace

import pytest

from chainplan.api import deadlines
from chainplan.v1.plan_pb2 import PlanSet

MIB = 2**20


@pytest.mark.parametrize(("deadline", "truncated"), [(None, False), (60, False), (2, True), (0.3, True)])
def test_a_slow_machine_sends_fewer_assignments_rather_than_miss_the_deadline(monkeypatch, deadline, truncated):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(deadlines, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def write(max_bytes):
        """Three MiB of assignments, at one a second."""
        clock.now += min(max_bytes, 3 * MIB) / MIB
        return PlanSet(truncated=max_bytes < 3 * MIB)

    assert deadlines.write_in_time(deadline, write, 4 * MIB).truncated == truncated
    assert clock.now <= (deadline or 3)
