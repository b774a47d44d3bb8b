import pytest

from chainplan import chains
from chainplan.runtime.fallbacks import apply_or_reject


def test_a_failure_with_no_event_to_blame_is_raised_as_it_is(monkeypatch):
    def fail(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(chains, "apply_events", fail)

    with pytest.raises(ZeroDivisionError):
        apply_or_reject(None, [], {})
