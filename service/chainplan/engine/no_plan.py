"""Says why there is no plan, when each task could be placed alone but not all of them together."""

from chainplan.engine.encoding import Encoding
from chainplan.engine.layout import NOISE, Pool, new_workspace
from chainplan.engine.pools import front_of, take
from chainplan.engine.scoring import evaluate


def why_no_plan(encoding: Encoding, attempts: Pool, *, proven: bool) -> str:
    """Names what the least faulty attempt could not get past."""
    network, names = encoding.instance.forward, [enterprise.id for enterprise in encoding.problem.enterprises]
    work = new_workspace(network)
    evaluate(encoding.instance, take(front_of(attempts, 2), [0]), work)
    opening = "No plan exists" if proven else "No plan was found"
    for task, entry in zip(encoding.tasks, work.early, strict=True):
        if entry["end"] > (closes := network.offers["closes"][entry["offer"]]) + NOISE:
            return (
                f"{opening}: {names[entry['site']]!r} has no slot from {closes:g} on, "
                f"and task {task.id!r} does not fit before then beside the other work."
            )
    for number, task in enumerate(encoding.tasks):
        for before in network.before[network.first_before[number] : network.first_before[number + 1]]:
            origin, destination = work.early["site"][[before, number]].tolist()
            if network.routes["cost"][origin * network.origin_stride + destination] >= encoding.instance.goals.barred:
                return (
                    f"{opening} that avoids the closed routes: the nearest needs the one from {names[origin]!r} "
                    f"to {names[destination]!r}, between tasks {encoding.tasks[before].id!r} and {task.id!r}."
                )
    raise AssertionError("an attempt without a fault is a plan")
