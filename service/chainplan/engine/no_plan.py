"""Says why there is no plan, when each task could be placed alone but not all of them together."""

from chainplan.engine.construct.forest import closed_arcs
from chainplan.engine.instance import Individuals, new_workspace
from chainplan.engine.population.individuals import front_of, take
from chainplan.engine.population.scoring import evaluate
from chainplan.engine.prepare.movable import MovableWork
from chainplan.timing.arrays import NOISE, owners


def why_no_plan(movable: MovableWork, attempts: Individuals, *, proven: bool) -> str:
    """Names what the least faulty attempt could not get past."""
    network, names, tasks = movable.instance.forward, list(movable.encoding.site_numbers), movable.tasks
    work = new_workspace(network)
    evaluate(movable.instance, take(front_of(attempts, 2), [0]), work)
    opening = "No plan exists" if proven else "No plan was found"
    for task, entry in zip(tasks, work.early, strict=True):
        if entry["end"] > (closes := network.offers["closes"][entry["offer"]]) + NOISE:
            return (
                f"{opening}: {names[entry['site']]!r} has no slot from {closes:g} on, "
                f"and task {task.id!r} does not fit before then beside the other work."
            )
    arc = closed_arcs(network, work.early["site"], movable.instance.goals.closed_cost).argmax()
    source, target = network.before["task"][arc], owners(network.first_before)[arc]
    origin, destination = (names[work.early["site"][task]] for task in (source, target))
    return (
        f"{opening} that avoids the closed routes: the nearest needs the one from {origin!r} "
        f"to {destination!r}, between tasks {tasks[source].id!r} and {tasks[target].id!r}."
    )
