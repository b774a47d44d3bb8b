"""Applies shipment.changed."""

from dataclasses import replace

from chainplan.chains.clock import format_time
from chainplan.chains.departures import departure, destination_of, with_news, with_shipment
from chainplan.chains.draft import ChainDraft
from chainplan.chains.effects import NO_EFFECT
from chainplan.chains.offers import SUPERSEDED
from chainplan.chains.progress import save_with_shipments
from chainplan.chains.runs import ProgressEdit
from chainplan.chains.state import NoEffectError, ShipmentNews, Step
from chainplan.model.errors import invalid
from chainplan.model.events import Delivery, ShipmentChanged
from chainplan.model.paths import shorten
from chainplan.model.problem import RecordedShipment, Task
from chainplan.model.timeline import FOREVER


def change_shipment(draft: ChainDraft, data: ShipmentChanged, delivery: Delivery) -> str:
    task, source = draft.task(data.task), draft.task(data.predecessor, "data.predecessor")
    if source.id not in task.predecessors:
        raise invalid("data.predecessor", f"{shorten(source.id)!r} is not a predecessor of {shorten(task.id)!r}")
    if data.destination is not None:
        draft.enterprise(data.destination, "data.destination")
    key, arrival = (task.id, source.id), None if data.arrival_time is None else draft.time_of(data.arrival_time)
    values = draft.not_superseded(
        ("shipment", *key), delivery.time, arrival=arrival, cost=data.cost, destination=data.destination
    )
    if not values:
        raise NoEffectError(SUPERSEDED)
    if not source.finished:
        _infer_finish(draft, task, source, draft.time_of(delivery.time), arrival)
    news = replace(draft.shipment_news.pop(key, ShipmentNews()), **values)
    draft.note_written(("shipment", *key), delivery.time, values)
    task, source = draft.tasks[task.id], draft.tasks[source.id]
    subject = f"The shipment from {shorten(source.id)} to {shorten(task.id)}"
    if (shipment := _reported_shipment(draft, task, source, news, draft.time_of(delivery.time))) is None:
        draft.shipment_news[key] = news
        wait = "its destination is chosen" if source.finished else f"{shorten(source.id)} is finished"
        return f"{subject} changed. {NO_EFFECT} until {wait}."
    shipment = with_news(shipment, news)
    draft.tasks[task.id], draft.departures[task.id] = with_shipment(task, shipment), -FOREVER
    when = format_time(draft.timeline.to_timestamp(shipment.arrival))
    return f"{subject} reaches {shorten(shipment.destination)} at {when}, and costs {shipment.cost:,.10g}."


def _reported_shipment(
    draft: ChainDraft, task: Task, source: Task, news: ShipmentNews, time: float
) -> RecordedShipment | None:
    """None while it cannot have left. A report shows that it has, even where the chain would not expect that."""
    if not source.finished:
        return None
    sent = task.shipment_from(source.id)
    if sent and news.destination in (None, sent.destination):
        return sent
    if (destination := news.destination or destination_of(draft, task)) is None:
        return None
    leg = departure(draft, task, source, destination)
    return leg.shipment if leg else RecordedShipment(source.id, destination, max(time, 0.0), sent.cost if sent else 0.0)


def _infer_finish(draft: ChainDraft, task: Task, source: Task, time: float, arrival: float | None) -> None:
    """Goods that have arrived were finished. So were goods on their way whose task was due to be over."""
    edit, only_input = ProgressEdit(draft), replace(task, predecessors=(source.id,))
    if arrival is not None and arrival <= time:
        edit.infer_ancestors(only_input, arrival, Step.OVERTAKEN, arrival)
    else:
        enterprise, start = edit.expected(source)
        if source.actual is None and start + edit.duration(source, enterprise) > time:
            return
        edit.infer_ancestors(only_input, time, Step.IMPLIED, time)
    if edit.task(source.id).finished:
        save_with_shipments(edit)
