"""Which of a task's offers stand, and which withdrawn ones are kept because its work rests on them."""

from dataclasses import replace

from chainplan.chains.draft import ChainDraft
from chainplan.model.errors import invalid
from chainplan.model.paths import shorten
from chainplan.model.problem import Offer, Task


def known_offer(draft: ChainDraft, task: Task, enterprise: str) -> Offer:
    """The enterprise's offer for the task, standing or withdrawn."""
    offer = task.offer_from(enterprise) or draft.withdrawn.get((task.id, enterprise))
    if offer is None:
        draft.enterprise(enterprise)
        raise invalid("data.enterprise", f"{shorten(enterprise)!r} has no offer for {shorten(task.id)!r}")
    return offer


def with_standing_offers(draft: ChainDraft, task: Task) -> Task:
    """A withdrawn offer is listed only while it has work behind it: that the work is done there is a fact."""
    place = task.actual.enterprise if task.actual else None
    offers = tuple(
        offer
        for offer in task.offers
        if offer.enterprise == place or (task.id, offer.enterprise) not in draft.withdrawn
    )
    if place is not None and task.offer_from(place) is None:
        offers += (draft.withdrawn[task.id, place],)
    return task if offers == task.offers else replace(task, offers=offers)
