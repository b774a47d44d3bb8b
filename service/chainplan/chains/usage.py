"""When a chain counts on each of its enterprises."""

from chainplan.chains.clock import chain_timeline
from chainplan.model.chain import Chain


def periods_in_use(chain: Chain) -> dict[str, tuple[int, int]]:
    """By enterprise, the Unix times between which it has committed or running work. The earliest comes first."""
    problem, plan_set = chain.problem, chain.plan_set
    plan = plan_set.least_change or plan_set.recommended
    spans = []
    for task, end in zip(problem.tasks, plan.ends.tolist(), strict=True) if plan else ():
        if not task.finished and (place := task.actual or task.committed):
            spans.append((place.start, end, place.enterprise))
    periods: dict[str, tuple[float, float]] = {}
    for start, end, enterprise in sorted(spans):
        first, last = periods.get(enterprise, (start, end))
        periods[enterprise] = (first, max(last, end))
    moment = chain_timeline(problem).to_epoch_milliseconds
    return {name: (moment(first) // 1000, moment(last) // 1000) for name, (first, last) in periods.items()}
