"""Capacity events kept apart from any chain, so that a chain created during an outage knows of it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from types import MappingProxyType

from chainplan.chains.clock import check_date
from chainplan.chains.state import NoEffectError, Outages
from chainplan.chains.windows import Facts, with_fact, without_expired
from chainplan.model.errors import InvalidInputError
from chainplan.model.events import CapacityChanged, Delivery

KnownOutages = Mapping[str, Outages]
"""By enterprise."""

NO_OUTAGES: KnownOutages = MappingProxyType({})


def remember_outage(outages: Outages, delivery: Delivery) -> Outages:
    """The same object when the event is a repeat, superseded or invalid."""
    change, received = delivery.event.data, delivery.receive_time
    if not isinstance(change, CapacityChanged):
        return outages
    try:
        check_date(delivery)
        return Outages(facts=without_expired(with_fact(outages.facts, change, delivery), received, received))
    except (InvalidInputError, NoEffectError):
        return outages


def inherited_facts(outages: Outages, now: datetime, received_by: datetime | None = None) -> Facts:
    facts = tuple(fact for fact in outages.facts if received_by is None or fact.receive_time <= received_by)
    return before_problem(without_expired(facts, now, now))


def before_problem(facts: Facts) -> Facts:
    return tuple(replace(fact, before_problem=True) for fact in facts)
