"""Plans, kept as packed arrays. Scalar fields mirror protos/chainplan/v1/plan.proto, which says what each means."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from typing import Any, Final, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]
Times = NDArray[np.float64]

EXTRA_PLANS: Final = ("least_change", "just_in_time")
"""The fields of a plan set, and of its message, that hold a plan which need not be on the front."""


class Status(StrEnum):
    ON_TIME = auto()
    LATE = auto()
    PROVEN_LATE = auto()
    NO_PLAN = auto()


class StopReason(StrEnum):
    TIME_LIMIT = auto()
    GENERATIONS = auto()
    CONVERGED = auto()
    PROVEN = auto()
    CANCELLED = auto()


@dataclass(frozen=True, slots=True)
class Risk:
    on_time_probability: float
    makespan_p50: float
    makespan_p90: float
    cost_p50: float
    cost_p90: float


@dataclass(frozen=True, slots=True)
class ChangeSummary:
    tasks_reassigned: int = 0
    starts_shifted: int = 0
    total_shift: float = 0.0
    cost_change: float = 0.0
    makespan_change: float = 0.0


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    """Its arrays are internal; `PlanSet.assignments` reads them.

    They run parallel to the plan set's `task_ids`, and `enterprises` holds indices into its `enterprise_ids`.
    """

    id: str
    makespan: float
    cost: float
    lateness: float
    enterprises: Indices
    starts: Times
    ends: Times
    risk: Risk | None = None
    change: ChangeSummary | None = None
    penalty: float = 0.0
    displaces: tuple[str, ...] = ()


class Assignment(NamedTuple):
    task: str
    enterprise: str
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Bounds:
    makespan: float = 0.0
    cost: float = 0.0


@dataclass(frozen=True, slots=True)
class WarmStartReport:
    kept: int = 0
    repaired: int = 0
    dropped: int = 0


@dataclass(frozen=True, slots=True)
class SearchStats:
    seconds: float = 0.0
    generations: int = 0
    evaluations: int = 0
    stop_reason: StopReason | None = None
    warm_start: WarmStartReport | None = None


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class PlanSet:
    """`task_ids` and `enterprise_ids` are in the order of the problem that was solved."""

    status: Status
    task_ids: tuple[str, ...]
    enterprise_ids: tuple[str, ...]
    plans: tuple[Plan, ...] = ()
    recommended_plan_id: str = ""
    least_change: Plan | None = None
    committed_plan_holds: bool | None = None
    reason: str = ""
    warnings: tuple[str, ...] = ()
    stranded_tasks: tuple[str, ...] = ()
    proven: bool = False
    lower_bounds: Bounds | None = None
    stats: SearchStats = field(default_factory=SearchStats)
    lifted_pins: tuple[str, ...] = ()
    just_in_time: Plan | None = None
    recommendation: str = ""

    @property
    def all_plans(self) -> tuple[Plan, ...]:
        """The front, then the extra plans. One of those may repeat a plan of the front."""
        return (*self.plans, *filter(None, (getattr(self, name) for name in EXTRA_PLANS)))

    def with_plans(self, plans: Sequence[Plan]) -> Self:
        """With these in the places of `all_plans`."""
        extras = [name for name in EXTRA_PLANS if getattr(self, name)]
        changed: dict[str, Any] = dict(zip(extras, plans[len(self.plans) :], strict=True))
        return replace(self, plans=tuple(plans[: len(self.plans)]), **changed)

    def find(self, plan_id: str) -> Plan | None:
        return next((plan for plan in self.all_plans if plan.id == plan_id), None)

    @property
    def recommended(self) -> Plan | None:
        return self.find(self.recommended_plan_id)

    def assignments(self, plan: Plan) -> Iterator[Assignment]:
        enterprises = (self.enterprise_ids[index] for index in plan.enterprises.tolist())
        return map(Assignment, self.task_ids, enterprises, plan.starts.tolist(), plan.ends.tolist())


def rounded_times(times: Times) -> Times:
    """Without the noise of adding up. Large times have no decimals to spare, and rounding would only disturb them."""
    return np.where(times < 1e6, times.round(9), times)


class PlanIds:
    """Hashes a plan's assignments, whatever the order in which the problem lists tasks and enterprises."""

    def __init__(self, task_ids: Sequence[str], enterprise_ids: Sequence[str]) -> None:
        self._order = np.array(sorted(range(len(task_ids)), key=task_ids.__getitem__), dtype=np.intp)
        self._tasks = hashlib.sha256(b"".join(_digest(task_ids[index]) for index in self._order))
        self._enterprises = np.frombuffer(b"".join(map(_digest, enterprise_ids)), dtype="<u8")

    def of(self, enterprises: Indices, starts: Times, ends: Times) -> str:
        digest = self._tasks.copy()
        digest.update(self._enterprises[enterprises[self._order]].tobytes())
        for times in (starts, ends):
            # Adding 0.0 turns -0.0 into 0.0.
            digest.update((np.rint(times[self._order] * 1e6) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:16]


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()[:8]
