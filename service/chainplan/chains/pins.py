"""Applies pin.changed."""

from dataclasses import replace

from chainplan.analysis.frozen import in_frozen_zone
from chainplan.chains.clock import format_time
from chainplan.chains.draft import ChainDraft
from chainplan.chains.effects import NO_EFFECT
from chainplan.chains.offers import SUPERSEDED
from chainplan.chains.standing_offers import known_offer
from chainplan.chains.state import NoEffectError
from chainplan.model.errors import invalid
from chainplan.model.events import Delivery, PinChanged
from chainplan.model.paths import shorten
from chainplan.model.problem import Task
from chainplan.model.timeline import EPSILON


def change_pin(draft: ChainDraft, data: PinChanged, delivery: Delivery) -> str:
    task, path = draft.task(data.task), ("task", data.task)
    start = data.start if data.start_time is None else draft.timeline.to_number(data.start_time)
    _check(draft, task, data, start, draft.now_after(delivery))
    given = {"pinned_enterprise": data.enterprise, "pinned_start": start}
    named = {name: True for name, value in given.items() if value is not None or data.cleared}
    newest = draft.not_superseded(path, delivery.time, **named)
    if named and not newest:
        raise NoEffectError(SUPERSEDED)
    changed = replace(
        task,
        pinned_enterprise=data.enterprise if "pinned_enterprise" in newest else task.pinned_enterprise,
        pinned_start=start if "pinned_start" in newest else task.pinned_start,
    )
    # A planner who pins a frozen task to another enterprise means to move it.
    is_moved = task.committed is not None and changed.pinned_enterprise not in (None, task.committed.enterprise)
    unfrozen = (data.unfrozen or is_moved) and _is_frozen(draft, changed, draft.now_after(delivery))
    draft.put_tasks({task.id: replace(changed, committed=None) if unfrozen else changed})
    draft.note_written(path, delivery.time, newest)
    if changed == task and not unfrozen:
        return f"{_describe(draft, task)}. {NO_EFFECT}: that was so before."
    return _describe(draft, changed) + ("; its place is no longer frozen." if unfrozen else ".")


def _check(draft: ChainDraft, task: Task, data: PinChanged, start: float | None, now: float) -> None:
    if data.enterprise is not None and task.offer_from(data.enterprise) is None:
        known_offer(draft, task, data.enterprise)
        raise invalid("data.enterprise", f"{shorten(data.enterprise)!r} has withdrawn its offer")
    if task.finished and (data.enterprise is not None or start is not None):
        raise invalid("data.task", f"{shorten(task.id)!r} is finished")
    if task.actual and (start is not None or data.enterprise not in (None, task.actual.enterprise)):
        raise invalid("data.task", f"{shorten(task.id)!r} has started; to move the work, send task.aborted first")
    if start is not None and not now - EPSILON <= start <= draft.horizon:
        limit = f"before the chain's present, {format_time(draft.timeline.to_timestamp(now))}"
        field = "data.start" if data.start_time is None else "data.startTime"
        raise invalid(field, f"is {limit if start < now else 'too far ahead for this chain'}")


def _is_frozen(draft: ChainDraft, task: Task, now: float) -> bool:
    if task.actual or task.committed is None or task.pinned_start is not None:
        return False
    return in_frozen_zone(task.committed.start, now, draft.frozen_for)


def _describe(draft: ChainDraft, task: Task) -> str:
    pins = [] if task.pinned_enterprise is None else [shorten(task.pinned_enterprise)]
    if task.pinned_start is not None:
        pins.append(f"a start at {format_time(draft.timeline.to_timestamp(task.pinned_start))}")
    return f"{shorten(task.id)} is {'pinned to ' + ' and '.join(pins) if pins else 'not pinned'}"
