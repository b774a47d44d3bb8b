"""Judges a run from what an outsider saw. It uses none of the product's code."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from tests.chaos.pool_verdict import PoolObservations, pool_violations


@dataclass
class Observations:
    acknowledged: dict = field(default_factory=lambda: defaultdict(list))
    """By chain: the events that it must apply, in the order in which they were acknowledged."""
    calls: dict = field(default_factory=lambda: defaultdict(list))
    """By chain: the request ids of its acknowledged updates."""
    stored: dict = field(default_factory=lambda: defaultdict(list))
    """By chain: the announcements that a durable consumer read."""
    heard: list = field(default_factory=list)
    """What a plain subscriber got, and when. It misses some while the broker is down."""
    broker_faults: list = field(default_factory=list)
    """From when to when a broker was dead or cut off."""
    final_problems: dict = field(default_factory=dict)
    plan_faults: list = field(default_factory=list)
    checked_revisions: int = 0
    pool: PoolObservations = field(default_factory=PoolObservations)


def violations(seen: Observations):
    found = list(seen.plan_faults)
    for chain, problem in seen.final_problems.items():
        revisions = [announcement["data"] for announcement in seen.stored[chain]]
        faults = [
            *_numbering_faults(revisions),
            *_event_faults(revisions, [event["id"] for event in seen.acknowledged[chain]]),
            *_call_faults(revisions, seen.calls[chain]),
            *_state_faults(problem, seen.acknowledged[chain]),
        ]
        found += [f"{chain}: {fault}" for fault in faults]
    return found + list(_announcement_faults(seen)) + pool_violations(seen.pool)


def repeats(seen: Observations):
    known = set()
    for announcement, heard_at in seen.heard:
        if (identity := (announcement["source"], announcement["id"])) in known:
            yield announcement, heard_at
        known.add(identity)


def is_of_events(revision):
    return revision["causes"][0]["type"].startswith("chainplan.")


def _numbering_faults(revisions):
    for expected, revision in enumerate(revisions, start=1):
        if revision["revision"] != expected:
            kind = "fork" if revision["revision"] < expected else "gap"
            yield f"{kind}: revision {revision['revision']} stands in place {expected}"
            return


def _event_faults(revisions, expected):
    """A revision names its first causes and counts the rest, so together they must spell out what was sent."""
    position = 0
    for revision in filter(is_of_events, revisions):
        named = [cause["id"] for cause in revision["causes"]]
        if named != expected[position : position + len(named)]:
            yield f"revision {revision['revision']} applied {named[:3]}, not {expected[position : position + 3]}"
            return
        position += revision["causeCount"]
    if position != len(expected):
        yield f"{position} events were applied, and {len(expected)} acknowledged"


def _call_faults(revisions, request_ids):
    made = Counter(cause["id"] for revision in revisions for cause in revision["causes"])
    yield from (f"the call {name} took effect {made[name]} times" for name in request_ids if made[name] != 1)


def _state_faults(problem, events):
    windows = [window["id"] for enterprise in problem["enterprises"] for window in enterprise["capacityWindows"]]
    if sorted(windows) != sorted(event["data"]["windowId"] for event in events if "windowId" in event["data"]):
        yield "the final problem does not have each acknowledged outage once"
    deadlines = [event["data"]["deadline"] for event in events if "deadline" in event["data"]]
    if deadlines and problem.get("deadline") != deadlines[-1]:
        yield f"the final deadline is {problem.get('deadline')}, not {deadlines[-1]}"


def _announcement_faults(seen):
    """A broker that takes over from another may pass on again the last message that it stored. Nothing else may."""
    for announcement, _ in seen.heard:
        if announcement not in seen.stored[announcement["data"]["chain"]]:
            yield f"{announcement['data']['chain']}: {announcement['id']} was announced but not stored"
    for announcement, heard_at in repeats(seen):
        made_at = datetime.fromisoformat(announcement["time"])
        if not any(made_at <= end and start <= heard_at for start, end in seen.broker_faults):
            yield f"{announcement['data']['chain']}: {announcement['id']} was announced twice"
