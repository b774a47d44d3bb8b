"""Takes events into a chain: whom each concerns, which handler applies it, and what came of it."""

from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from typing import Any

from chainplan.chains import capacity, offers, pins, progress, routes, scope, shipments
from chainplan.chains.clock import check_date
from chainplan.chains.departures import record_shipments, shipments_recorded
from chainplan.chains.draft import ChainDraft
from chainplan.chains.effects import NO_EFFECT, values_set_by, why_no_effect
from chainplan.chains.outages import NO_OUTAGES, KnownOutages
from chainplan.chains.state import ChainState, Change, NoEffectError
from chainplan.model import events
from chainplan.model.chain import Cause, EventRecord, Outcome
from chainplan.model.errors import InvalidInputError
from chainplan.model.events import Delivery, Event

Handler = Callable[[ChainDraft, Any, Delivery], str]
"""Changes the draft and says how. Raises InvalidInputError to reject the event, or NoEffectError to pass it over."""

HANDLERS: dict[type[events.EventData], Handler] = {
    events.CapacityChanged: capacity.change_capacity,
    events.UncertaintyChanged: offers.change_uncertainty,
    events.RouteChanged: routes.change_route,
    events.TaskStarted: progress.report_progress,
    events.TaskProgressed: progress.report_progress,
    events.TaskFinished: progress.report_progress,
    events.TaskAborted: progress.report_progress,
    events.OfferChanged: offers.change_offer,
    events.OfferWithdrawn: offers.withdraw_offer,
    events.TasksAdded: scope.add_tasks,
    events.TasksCancelled: scope.cancel_tasks,
    events.DeadlineChanged: scope.change_deadline,
    events.ShipmentChanged: shipments.change_shipment,
    events.PinChanged: pins.change_pin,
}


def concerns(event: Event, chain_id: str, enterprise_ids: Container[str]) -> bool:
    data = event.data
    if isinstance(data, events.ChainEvent):
        return data.chain == chain_id
    if isinstance(data, events.RouteChanged):
        return data.origin in enterprise_ids and data.destination in enterprise_ids
    return data.enterprise in enterprise_ids


def apply_events(
    state: ChainState, deliveries: Iterable[Delivery], outages: KnownOutages = NO_OUTAGES
) -> tuple[Change, tuple[EventRecord, ...]]:
    """Applies what lies after the cursor, with a record of each event that concerns the chain.

    Only an applied event changes anything but the cursor. `outages` is for enterprises that an event adds.
    """
    draft, cursor = ChainDraft(state, outages), state.cursor
    records, causes = [], []
    for delivery in deliveries:
        if delivery.sequence <= cursor:
            continue
        cursor, draft.received_by = delivery.sequence, delivery.receive_time
        if concerns(delivery.event, state.chain.id, draft.enterprises):
            outcome, description = _apply_or_reject(draft, delivery)
            records.append(record_of(delivery, outcome, description, state.chain.id))
            if outcome is Outcome.APPLIED:
                causes.append(cause_of(delivery, description))
    if causes:
        state = draft.close()
    return Change(replace(state, cursor=cursor), tuple(causes)), tuple(records)


def apply_one(draft: ChainDraft, delivery: Delivery) -> str:
    data, now = delivery.event.data, draft.now_after(delivery)
    with shipments_recorded(draft, min(draft.time_of(delivery.time), now)):
        before = values_set_by(draft, data)
        description = HANDLERS[type(data)](draft, data, delivery)
    draft.now = now
    record_shipments(draft, now)
    if NO_EFFECT not in description and (reason := why_no_effect(draft, data, before)):
        return f"{description} {NO_EFFECT}: {reason}."
    return description


def cause_of(delivery: Delivery, description: str) -> Cause:
    event = delivery.event
    return Cause(type=event.type, source=event.source, id=event.id, time=delivery.time, description=description)


def record_of(delivery: Delivery, outcome: Outcome, description: str, chain_id: str = "") -> EventRecord:
    """With no `chain_id`, the record is for the chain that the event names, if any."""
    event = delivery.event
    return EventRecord(
        sequence=delivery.sequence,
        id=event.id,
        source=event.source,
        type=event.type,
        receive_time=delivery.receive_time,
        chain_id=chain_id or (event.data.chain if isinstance(event.data, events.ChainEvent) else ""),
        outcome=outcome,
        description=description,
    )


def _apply_or_reject(draft: ChainDraft, delivery: Delivery) -> tuple[Outcome, str]:
    try:
        check_date(delivery)
        description = apply_one(draft, delivery)
    except InvalidInputError as error:
        return Outcome.REJECTED, str(error)
    except NoEffectError as error:
        return Outcome.IGNORED, str(error)
    return Outcome.APPLIED, description
