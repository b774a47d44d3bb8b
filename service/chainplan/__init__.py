"""Cost/time Pareto plans for multi-enterprise production chains.

The names in `__all__` are public, and so are the messages in `chainplan.v1`. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chainplan.analysis.choice import choose
    from chainplan.analysis.explain import explain
    from chainplan.analysis.just_in_time import just_in_time
    from chainplan.formats.export import export_plans
    from chainplan.formats.files import read_problem, write_problem
    from chainplan.formats.json_problem import problem_from_json
    from chainplan.formats.plans import plan_set_to_document
    from chainplan.model.analysis import (
        CriticalStep,
        EnterpriseShare,
        PlanAnalysis,
        PlanChoice,
        Shipment,
        TaskChange,
        TaskSlack,
        Wait,
    )
    from chainplan.model.errors import ChainplanError, InvalidInputError, NotFoundError, Violation
    from chainplan.model.options import Algorithm, SolveOptions
    from chainplan.model.plan import (
        Assignment,
        Bounds,
        ChangeSummary,
        Plan,
        PlanSet,
        Risk,
        SearchStats,
        Status,
        StopReason,
        WarmStartReport,
    )
    from chainplan.model.problem import (
        Actual,
        Booking,
        Calendar,
        CapacityWindow,
        Commitment,
        DefaultRoute,
        Enterprise,
        Lag,
        Offer,
        Problem,
        RecordedShipment,
        Route,
        Task,
        WorkingHours,
    )
    from chainplan.model.validation import validate
    from chainplan.planning import solve

__all__ = [
    "Actual",
    "Algorithm",
    "Assignment",
    "Booking",
    "Bounds",
    "Calendar",
    "CapacityWindow",
    "ChainplanError",
    "ChangeSummary",
    "Commitment",
    "CriticalStep",
    "DefaultRoute",
    "Enterprise",
    "EnterpriseShare",
    "InvalidInputError",
    "Lag",
    "NotFoundError",
    "Offer",
    "Plan",
    "PlanAnalysis",
    "PlanChoice",
    "PlanSet",
    "Problem",
    "RecordedShipment",
    "Risk",
    "Route",
    "SearchStats",
    "Shipment",
    "SolveOptions",
    "Status",
    "StopReason",
    "Task",
    "TaskChange",
    "TaskSlack",
    "Violation",
    "Wait",
    "WarmStartReport",
    "WorkingHours",
    "choose",
    "explain",
    "export_plans",
    "just_in_time",
    "plan_set_to_document",
    "problem_from_json",
    "read_problem",
    "solve",
    "validate",
    "write_problem",
]

# From the quickest to load to the slowest, so that only `solve` brings in Numba.
_HOMES = (
    "model.errors",
    "model.options",
    "model.problem",
    "model.validation",
    "model.plan",
    "model.analysis",
    "analysis.choice",
    "analysis.explain",
    "analysis.just_in_time",
    "formats.json_problem",
    "formats.plans",
    "formats.files",
    "formats.export",
    "planning",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Loads a name on first use: the command line and the client must start without most of them."""
        if name in __all__:
            for home in _HOMES:
                try:
                    module = import_module(f"chainplan.{home}")
                except ModuleNotFoundError as error:
                    raise ImportError(f"chainplan.{name} needs the whole of chainplan, not only its client") from error
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module 'chainplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
