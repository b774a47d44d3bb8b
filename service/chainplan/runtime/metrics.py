"""Every metric of the service, in a registry of its own."""

from collections.abc import Callable, Iterable, Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from chainplan.model.chain import EventRecord, Outcome, Outlook, RevisionSummary
from chainplan.model.events import EVENT_TYPES
from chainplan.model.plan import PlanSet
from chainplan.model.pool import PoolSummary

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300)
_UNKNOWN_TYPE = "unknown"
_OUTLOOK_MEANING = "1 for the chain's outlook."

_CHAIN_FIGURES: dict[str, tuple[str, Callable[[RevisionSummary], float | None]]] = {
    "revision": ("The latest revision.", lambda summary: summary.revision),
    "front_size": ("Plans on the front.", lambda summary: len(summary.plans)),
    "least_cost": (
        "The cheapest plan's cost, in the chain's currency.",
        lambda summary: min((plan.cost for plan in summary.plans), default=None),
    ),
    "least_makespan": (
        "The fastest plan's makespan, in the chain's time unit.",
        lambda summary: min((plan.makespan for plan in summary.plans), default=None),
    ),
    "deadline_slack": (
        "The recommended plan's room to its tightest deadline or due date, in the chain's unit; negative when late.",
        lambda summary: summary.deadline_slack,
    ),
    "overdue_tasks": (
        "Tasks whose start or end has passed with no report.",
        lambda summary: summary.overdue_task_count,
    ),
    "finished_late_tasks": (
        "Tasks that finished after their due dates.",
        lambda summary: summary.finished_late_task_count,
    ),
}
_POOL_FIGURES: dict[str, tuple[str, Callable[[PoolSummary], int]]] = {
    "chains": ("Chains in the pool.", lambda summary: summary.chain_count),
    "late_chains": ("Chains that are late, or have no plan.", lambda summary: summary.late_chain_count),
    "conflicts": ("Booked tasks that have no slot.", lambda summary: summary.conflict_count),
}


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(namespace="chainplan", registry=self.registry)
        self.ready = self._gauge(
            "ready", "1 when the engine is compiled, the store can be used, and events are applied."
        )
        self.damaged = self._gauge("damaged", "Losses in the store that wait for an operator or a rebuild.")
        self.last_damage = self._gauge("last_damage_timestamp_seconds", "When damage was last found, mended or not.")
        self.backlog = self._gauge("event_backlog", "Stored events that some chain has yet to apply.")
        self.backlog_age = self._gauge("event_backlog_age_seconds", "How long the oldest of them has waited.")
        self.queue_depth = self._gauge("queue_depth", "Searches waiting for a worker.")
        self.busy_workers = self._gauge("busy_workers", "Workers in use.")
        self.watchers = self._gauge("watchers", "Open watches.")
        self.revisions = self._counter("revisions", "Revisions that this replica stored.")
        self.conflicts = self._counter("write_conflicts", "Writes that lost to another writer and were redone.")
        self.refused_commits = self._counter("refused_commits", "Commits that would have overbooked a pool.")
        self.solve_failures = self._counter("solve_failures", "Re-plans whose search ended in an internal error.")
        self.store_full = self._counter("store_full", "Re-plans, calls and events that the broker had no room for.")
        self.event_to_plan = self._histogram("event_to_plan_seconds", "From an event's receipt to its announcement.")
        self._calls = self._counter("calls", "Finished gRPC calls.", "method", "code")
        self._call_seconds = self._histogram("call_seconds", "How long gRPC calls took.", "method")
        self._solve_seconds = self._histogram("solve_seconds", "How long searches took, cold or warm.", "start")
        self._evaluations = self._counter("evaluations", "Plans that searches evaluated.")
        self._events = self._counter("events", "Events, once for each chain that they reached.", "type", "outcome")
        self._start_at_zero()

    def record_call(self, method: str, code: str, seconds: float | None) -> None:
        """`seconds` is None for a call that has no end of its own."""
        self._calls.labels(method, code).inc()
        if seconds is not None:
            self._call_seconds.labels(method).observe(seconds)

    def record_solve(self, plan_set: PlanSet) -> None:
        stats = plan_set.stats
        self._solve_seconds.labels("warm" if stats.warm_start else "cold").observe(stats.seconds)
        self._evaluations.inc(stats.evaluations)

    def record_events(self, records: Iterable[EventRecord]) -> None:
        for record in records:
            # A producer must not be able to make up label values.
            known = record.type in EVENT_TYPES.values()
            self._events.labels(record.type if known else _UNKNOWN_TYPE, record.outcome.value).inc()

    def report_chains(self, summaries: Callable[[], Iterable[RevisionSummary]]) -> None:
        """The chains' gauges are read at each scrape, so a deleted chain leaves none behind."""
        self.registry.register(_ChainGauges(summaries))

    def report_pools(self, summaries: Callable[[], Iterable[PoolSummary]]) -> None:
        self.registry.register(_PoolGauges(summaries))

    def _start_at_zero(self) -> None:
        """Prometheus sees no increase in a series that first appears at 1."""
        for start in ("cold", "warm"):
            self._solve_seconds.labels(start)
        for event_type in (*EVENT_TYPES.values(), _UNKNOWN_TYPE):
            for outcome in Outcome:
                self._events.labels(event_type, outcome.value)

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"chainplan_{name}", meaning, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"chainplan_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str, *labels: str) -> Histogram:
        return Histogram(f"chainplan_{name}", meaning, labels, registry=self.registry, buckets=_SECONDS)


class _ChainGauges(Collector):
    def __init__(self, summaries: Callable[[], Iterable[RevisionSummary]]) -> None:
        self._summaries = summaries

    def collect(self) -> Iterator[GaugeMetricFamily]:
        summaries = list(self._summaries())
        yield GaugeMetricFamily("chainplan_chains", "Stored chains.", value=len(summaries))
        for name, (meaning, figure_of) in _CHAIN_FIGURES.items():
            family = GaugeMetricFamily(f"chainplan_chain_{name}", meaning, labels=["chain"])
            for summary in summaries:
                if (figure := figure_of(summary)) is not None:
                    family.add_metric([summary.chain], figure)
            yield family
        outlooks = GaugeMetricFamily("chainplan_chain_outlook", _OUTLOOK_MEANING, labels=["chain", "outlook"])
        for summary in summaries:
            for outlook in Outlook:
                outlooks.add_metric([summary.chain, outlook.value], outlook is summary.outlook)
        yield outlooks


class _PoolGauges(Collector):
    def __init__(self, summaries: Callable[[], Iterable[PoolSummary]]) -> None:
        self._summaries = summaries

    def collect(self) -> Iterator[GaugeMetricFamily]:
        summaries = list(self._summaries())
        for name, (meaning, figure_of) in _POOL_FIGURES.items():
            family = GaugeMetricFamily(f"chainplan_pool_{name}", meaning, labels=["pool"])
            for summary in summaries:
                family.add_metric([summary.id], figure_of(summary))
            yield family
