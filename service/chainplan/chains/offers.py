"""Applies offer.changed, offer.withdrawn and uncertainty.changed. None of them reprices a finished task."""

from collections.abc import Mapping
from dataclasses import replace

from chainplan.chains.draft import ChainDraft
from chainplan.chains.runs import ProgressEdit
from chainplan.chains.standing_offers import known_offer, with_standing_offers
from chainplan.chains.state import NoEffectError, Report, Step
from chainplan.model.errors import invalid
from chainplan.model.events import Delivery, OfferChanged, OfferWithdrawn, RouteChanged, UncertaintyChanged
from chainplan.model.paths import shorten
from chainplan.model.problem import Enterprise, Offer, Task
from chainplan.model.rules import cost_uncertainty, time_uncertainty
from chainplan.model.timeline import FOREVER
from chainplan.timing.started import own_end

SUPERSEDED = "A later event has set the same values."


def change_offer(draft: ChainDraft, data: OfferChanged, delivery: Delivery) -> str:
    task, key = draft.task(data.task), (data.task, data.enterprise)
    draft.enterprise(data.enterprise)
    if task.finished:
        raise invalid("data.task", f"{shorten(task.id)!r} is finished, and a finished task is never repriced")
    old = task.offer_from(data.enterprise) or draft.withdrawn.get(key)
    if old is None and (data.duration is None or data.cost is None):
        raise invalid("data", f"{shorten(data.enterprise)!r} has no offer yet, so give both duration and cost")
    path = ("offer", *key)
    values = draft.not_superseded(path, delivery.time, **quoted_values(draft, data))
    reinstated = draft.not_superseded(path, delivery.time, standing=True)
    if not values and not reinstated:
        raise NoEffectError(SUPERSEDED)
    offer = replace(old or Offer(data.enterprise), **values)
    if reinstated or task.offer_from(data.enterprise):
        draft.put_tasks({task.id: _with_offer(task, offer)})
    if reinstated:
        draft.withdrawn.pop(key, None)
    elif key in draft.withdrawn:
        draft.withdrawn[key] = offer
    if old and offer.duration != old.duration:
        _drop_estimate(
            draft, draft.tasks[task.id], Report(draft.time_of(delivery.time), Step.REQUOTED, offer.enterprise)
        )
    draft.note_written(path, delivery.time, values | reinstated)
    verb = "revised its offer" if old else "made an offer"
    return f"{shorten(data.enterprise)} {verb} for {shorten(task.id)}: {format_values(values) or 'as before'}."


def withdraw_offer(draft: ChainDraft, data: OfferWithdrawn, delivery: Delivery) -> str:
    task, path = draft.task(data.task), ("offer", data.task, data.enterprise)
    offer = known_offer(draft, task, data.enterprise)
    if not draft.not_superseded(path, delivery.time, standing=False):
        raise NoEffectError("A later event has renewed or withdrawn the offer.")
    actual = task.actual if task.actual and task.actual.start <= draft.time_of(delivery.time) else None
    if actual and (actual.enterprise == data.enterprise or not _is_stranded(draft, task)):
        raise invalid("data.task", f"{shorten(task.id)!r} has started; to give the work up, send task.aborted first")
    draft.withdrawn[task.id, data.enterprise] = offer
    draft.put_tasks({task.id: with_standing_offers(draft, task)})
    draft.note_written(path, delivery.time, ["standing"])
    return f"{shorten(data.enterprise)} withdrew its offer for {shorten(task.id)}."


def change_uncertainty(draft: ChainDraft, data: UncertaintyChanged, delivery: Delivery) -> str:
    enterprise, path = draft.enterprise(data.enterprise), ("enterprise", data.enterprise)
    values = draft.not_superseded(
        path, delivery.time, time_uncertainty=data.time_uncertainty, cost_uncertainty=data.cost_uncertainty
    )
    if not values:
        raise NoEffectError(SUPERSEDED)
    done_here = (task for task in draft.tasks.values() if task.actual and task.actual.enterprise == enterprise.id)
    draft.put_tasks({task.id: _with_price_fixed(task, enterprise) for task in done_here if task.finished})
    draft.enterprises[enterprise.id] = replace(enterprise, **values)
    draft.note_written(path, delivery.time, values)
    return f"{shorten(enterprise.id)} now has {format_values(values)}."


def quoted_values(draft: ChainDraft, data: OfferChanged | RouteChanged) -> dict[str, float | None]:
    return {
        "duration": draft.duration(data.duration, data.time_unit),
        "cost": data.cost,
        "time_uncertainty": data.time_uncertainty,
        "cost_uncertainty": data.cost_uncertainty,
    }


def format_values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {value:.10g}" for name, value in values.items())


def _drop_estimate(draft: ChainDraft, task: Task, requote: Report) -> None:
    """A new duration for running work is a later word on its end than an earlier report of progress."""
    if task.actual and task.actual.remaining is not None and task.actual.enterprise == requote.enterprise:
        edit = ProgressEdit(draft)
        edit.record(task, requote)
        edit.save()


def _with_offer(task: Task, offer: Offer) -> Task:
    if task.offer_from(offer.enterprise) is None:
        return replace(task, offers=(*task.offers, offer))
    return replace(task, offers=tuple(offer if old.enterprise == offer.enterprise else old for old in task.offers))


def _with_price_fixed(task: Task, enterprise: Enterprise) -> Task:
    """The offer takes its enterprise's present factors as its own, which no later factor replaces."""
    offer = task.offer_from(enterprise.id)
    if offer is None or None not in (offer.time_uncertainty, offer.cost_uncertainty):
        return task
    time, cost = time_uncertainty(offer, enterprise), cost_uncertainty(offer, enterprise)
    return _with_offer(task, replace(offer, time_uncertainty=time, cost_uncertainty=cost))


def _is_stranded(draft: ChainDraft, task: Task) -> bool:
    if task.actual is None or task.finished:
        return False
    return own_end(draft.time_frame, draft.with_windows(task.actual.enterprise), task) == FOREVER
