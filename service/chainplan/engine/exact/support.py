"""The fields of the model that pruning, the bounds and the exhaustive search are known to be right for.

A problem that sets any other field gets no bound and no proof. List a new field here only once the comparison with
brute force in tests/engine/test_random_problems.py and test_pricing.py covers it.
"""

from dataclasses import fields, is_dataclass

from chainplan.model import problem as model
from chainplan.model.problem import Problem

_SUPPORTED = {
    "Problem": "name time_unit currency start_time deadline now enterprises tasks routes default_route"
    " interruptible frozen_for late_penalty sunk_cost",
    "Enterprise": "id name slots capacity_windows time_uncertainty cost_uncertainty calendar bookings",
    "Booking": "start end slots chain task",
    "CapacityWindow": "start end slots id reason",
    "Calendar": "time_zone working_days working_hours holidays extra_working_days",
    "WorkingHours": "start end days",
    "Task": "id name predecessors offers release due pinned_enterprise actual committed"
    " interruptible lags pinned_start late_penalty shipments",
    "Lag": "predecessor duration",
    "RecordedShipment": "predecessor destination arrival cost",
    "Offer": "enterprise duration cost time_uncertainty cost_uncertainty",
    "Actual": "enterprise start end inferred remaining as_of",
    "Commitment": "enterprise start since",
    "Route": "origin destination duration cost time_uncertainty cost_uncertainty closed closed_since",
    "DefaultRoute": "duration cost time_uncertainty cost_uncertainty closed closed_since",
}


def can_prove(problem: Problem) -> bool:
    unlisted = {
        (name, field.name)
        for name, supported in _SUPPORTED.items()
        for field in fields(getattr(model, name))
        if field.name not in supported.split()
    }
    return not unlisted or not _sets_any(problem, unlisted)


def _sets_any(value: object, unlisted: set[tuple[str, str]]) -> bool:
    if not is_dataclass(value):
        return isinstance(value, tuple) and any(_sets_any(item, unlisted) for item in value)
    return any(
        getattr(value, field.name) != field.default
        if (type(value).__name__, field.name) in unlisted
        else _sets_any(getattr(value, field.name), unlisted)
        for field in fields(value)
    )
