"""Applies tasks.added, tasks.cancelled and deadline.changed: what is to be done, and by when."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import replace

from chainplan.analysis.wording import counted, listing
from chainplan.chains.clock import format_time
from chainplan.chains.draft import ChainDraft
from chainplan.chains.state import INHERITED_DUE, NoEffectError
from chainplan.model.errors import Violation, invalid, refuse
from chainplan.model.events import DeadlineChanged, Delivery, TasksAdded, TasksCancelled
from chainplan.model.paths import field_path, item_path, shorten
from chainplan.model.problem import Enterprise, Lag, Offer, RecordedShipment, Task
from chainplan.model.reach import longest_time
from chainplan.model.rules import FREE_TRANSPORT
from chainplan.model.validation import problem_violations
from chainplan.model.validation.findings import Findings
from chainplan.model.validation.network import check_cycles
from chainplan.model.validation.sizes import size_violations


def add_tasks(draft: ChainDraft, data: TasksAdded, delivery: Delivery) -> str:
    if any(not draft.not_superseded(("task", task.id), delivery.time, listed=True) for task in data.tasks):
        raise NoEffectError("A later event has added or cancelled these tasks.")
    # Senders often name all of their partners; one that adds nothing is skipped.
    enterprises = [item for item in data.enterprises if item.id not in draft.enterprises or item != Enterprise(item.id)]
    _refuse(_clashes(draft, data, enterprises))
    _refuse(_addition_violations(draft, data, enterprises))
    changed = _with_precedences(draft, data)
    _check_size(draft, changed, data, enterprises)
    draft.put_tasks(changed, data.routes)
    draft.enterprises.update({enterprise.id: enterprise for enterprise in enterprises})
    draft.horizon = min(draft.horizon, longest_time(replace(draft.time_frame, enterprises=tuple(enterprises))))
    draft.inherit_outages((enterprise.id for enterprise in enterprises), delivery.receive_time)
    for task in data.tasks:
        draft.note_written(("task", task.id), delivery.time, ["listed"])
    counts = {"enterprise": len(enterprises), "route": len(data.routes), "precedence": len(data.precedences)}
    added = [_names([task.id for task in data.tasks])] if data.tasks else []
    added += [counted(count, kind) for kind, count in counts.items() if count]
    return f"Added {'; '.join(added) or 'nothing new'}."


def cancel_tasks(draft: ChainDraft, data: TasksCancelled, delivery: Delivery) -> str:
    cancelled = {name: draft.task(name, "data.tasks") for name in data.tasks}
    if any(not draft.not_superseded(("task", name), delivery.time, listed=False) for name in cancelled):
        raise NoEffectError("A later event has added these tasks.")
    if started := [name for name, task in cancelled.items() if task.actual]:
        raise invalid("data.tasks", f"work has started on {_names(started)}; send task.aborted first")
    if len(cancelled) == len(draft.tasks):
        raise invalid("data.tasks", "a chain needs at least one task; delete the chain instead")
    following = sorted({after for name in cancelled for after in draft.successors[name]} - cancelled.keys())
    unclaimed = [shipment for task in cancelled.values() for shipment in task.shipments]
    changed = {name: _with_inputs_inherited(draft.tasks[name], cancelled, unclaimed) for name in following}
    heirs = _with_dues_inherited(draft, cancelled)
    for name, heir in heirs.items():
        changed[name] = replace(changed.get(name, heir), due=heir.due, late_penalty=heir.late_penalty)
    draft.put_tasks(changed)
    for name in heirs:
        draft.note_written(("task", name), delivery.time, [INHERITED_DUE])
    draft.add_sunk_cost(sum(shipment.cost for shipment in unclaimed), delivery.time)
    for name in cancelled:
        draft.remove_task(name)
        draft.note_written(("task", name), delivery.time, ["listed"])
    return f"Cancelled {_names(cancelled)}" + (f"; the due date passes to {_names(heirs)}." if heirs else ".")


def change_deadline(draft: ChainDraft, data: DeadlineChanged, delivery: Delivery) -> str:
    task = None if data.task is None else draft.task(data.task)
    path = ("task", task.id) if task else ("chain",)
    limit = data.deadline if data.deadline_time is None else draft.timeline.to_number(data.deadline_time)
    if limit is not None and limit < 0:
        raise invalid("data.deadlineTime", f"is before the chain's start, {format_time(draft.timeline.origin)}")
    if not draft.not_superseded(path, delivery.time, due=True):
        raise NoEffectError("A later event has set this limit.")
    if task is None:
        draft.deadline = limit
    else:
        draft.put_tasks({task.id: replace(task, due=limit)})
    draft.note_written(path, delivery.time, ["due"])
    subject = f"The due date of {shorten(task.id)}" if task else "The deadline"
    return f"{subject} is {'lifted' if limit is None else 'now ' + format_time(draft.timeline.to_timestamp(limit))}."


def _refuse(violations: Iterable[Violation]) -> None:
    refuse(replace(violation, field=field_path("data", violation.field)) for violation in violations)


def _clashes(draft: ChainDraft, data: TasksAdded, enterprises: list[Enterprise]) -> list[Violation]:
    taken = [item_path("tasks", 0, task.id) for task in data.tasks if task.id in draft.tasks]
    taken += [item_path("enterprises", 0, item.id) for item in enterprises if item.id in draft.enterprises]
    pairs = ((route.origin, route.destination) for route in data.routes)
    taken += [item_path("routes", 0, *pair) for pair in pairs if pair in draft.routes]
    return [Violation(path, "the chain already has it") for path in taken]


def _check_size(
    draft: ChainDraft, changed: Mapping[str, Task], data: TasksAdded, enterprises: list[Enterprise]
) -> None:
    """The limits of a problem hold for the chain as a whole."""
    grown = replace(
        draft.time_frame,
        enterprises=(*draft.enterprises.values(), *enterprises),
        tasks=tuple({**draft.tasks, **changed}.values()),
        routes=(*draft.routes.values(), *data.routes),
    )
    _refuse(replace(found, description=f"with these, {found.description}") for found in size_violations(grown))


def _addition_violations(draft: ChainDraft, data: TasksAdded, enterprises: list[Enterprise]) -> list[Violation]:
    """Checks the new parts as a small problem of their own, with placeholders for the old tasks that they name."""
    if any(enterprise.calendar for enterprise in enterprises):
        _check_room_for_calendar(draft, enterprises)
    named = dict.fromkeys(name for task in data.tasks for name in task.predecessors if name in draft.tasks)
    placeholders = [_placeholder(draft, draft.tasks[name]) for name in named or [next(iter(draft.tasks))]]
    # One calendar stands for all: what matters is that it limits how long a time may be.
    with_calendar = next((item.id for item in draft.enterprises.values() if item.calendar), None)
    partners = [
        Enterprise(name, calendar=item.calendar if name == with_calendar else None)
        for name, item in draft.enterprises.items()
    ]
    part = replace(
        draft.time_frame,
        now=draft.now,
        enterprises=(*enterprises, *partners),
        tasks=(*data.tasks, *placeholders),
        routes=data.routes,
        default_route=FREE_TRANSPORT,
    )
    return problem_violations(part)


def _check_room_for_calendar(draft: ChainDraft, enterprises: list[Enterprise]) -> None:
    """The first calendar limits every time in the chain, so this once the old parts are checked too."""
    old = draft.problem()
    new = replace(old, enterprises=(*old.enterprises, *enterprises))
    if longest_time(new) < draft.horizon:
        known = set(problem_violations(old))
        _refuse(violation for violation in problem_violations(new) if violation not in known)


def _placeholder(draft: ChainDraft, task: Task) -> Task:
    enterprise = task.actual.enterprise if task.actual else next(iter(draft.enterprises))
    return Task(task.id, offers=(Offer(enterprise),), actual=task.actual)


def _with_precedences(draft: ChainDraft, data: TasksAdded) -> dict[str, Task]:
    """The new tasks, and the old ones that must now wait for more."""
    changed = {task.id: task for task in data.tasks}
    for index, arc in enumerate(data.precedences):
        path = f"data.precedences[{index}]"
        before = changed.get(arc.predecessor) or draft.task(arc.predecessor, f"{path}.predecessor")
        after = changed.get(arc.successor) or draft.task(arc.successor, f"{path}.successor")
        if before.id not in after.predecessors:
            if after.actual is not None:
                raise invalid(f"{path}.successor", f"{shorten(after.id)!r} has started, so it cannot wait for more")
            changed[after.id] = replace(after, predecessors=(*after.predecessors, before.id))
    if data.precedences:
        findings = Findings()
        check_cycles(findings, _upstream(ChainMap(changed, draft.tasks), [arc.predecessor for arc in data.precedences]))
        _refuse(Violation("precedences", violation.description) for violation in findings.violations)
    return changed


def _upstream(tasks: Mapping[str, Task], waiting: list[str]) -> dict[str, Task]:
    """The given tasks and their ancestors, among which any new cycle must lie."""
    found: dict[str, Task] = {}
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = tasks[name]
            waiting += found[name].predecessors
    return found


def _with_dues_inherited(draft: ChainDraft, cancelled: dict[str, Task]) -> dict[str, Task]:
    """The tasks that only cancelled ones follow, where those had an earlier due date. Its penalty goes with a date."""
    heirs: dict[str, Task] = {}
    if any(task.due is not None for task in cancelled.values()):
        for name in sorted(cancelled, key=draft.positions.__getitem__, reverse=True):
            task = heirs.pop(name, cancelled[name])
            for before in task.predecessors if task.due is not None else ():
                heir = heirs.get(before) or draft.tasks[before]
                if draft.successors[before] <= cancelled.keys() and (heir.due is None or heir.due > (task.due or 0.0)):
                    heirs[before] = replace(heir, due=task.due, late_penalty=task.late_penalty)
    return heirs


def _with_inputs_inherited(task: Task, cancelled: dict[str, Task], unclaimed: list[RecordedShipment]) -> Task:
    """Each cancelled predecessor is replaced by its own, with their waiting times and the goods that have left them.

    An overlap is not inherited, as it was agreed for other work. A shipment that is taken leaves `unclaimed`.
    """
    waiting, met = list(reversed(task.predecessors)), dict[str, None]()
    while waiting:
        if (name := waiting.pop()) not in met:
            met[name] = None
            waiting += reversed(cancelled[name].predecessors) if name in cancelled else ()
    lags = {lag.predecessor: lag for lag in task.lags}
    shipments = {shipment.predecessor: shipment for shipment in task.shipments}
    for skipped in (cancelled[name] for name in met if name in cancelled):
        for lag in skipped.lags:
            if lag.duration > max(0.0, lags.get(lag.predecessor, Lag("")).duration):
                lags[lag.predecessor] = lag
        for shipment in skipped.shipments:
            if shipment.predecessor not in shipments and shipment in unclaimed:
                unclaimed.remove(shipments.setdefault(shipment.predecessor, shipment))
    return replace(
        task,
        predecessors=tuple(name for name in met if name not in cancelled),
        lags=tuple(lag for name, lag in lags.items() if name not in cancelled),
        shipments=tuple(shipments.values()),
    )


def _names(names: Iterable[str]) -> str:
    return listing([shorten(name) for name in names])
