"""Judges a pool from the revisions that an outsider read. It uses none of the product's code."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

_ROUNDING = 1e-6
_REBALANCE = "CommitRebalance"


class SeenRevision(NamedTuple):
    sequence: int
    stored_at: datetime
    chain: dict


@dataclass
class PoolObservations:
    revisions: list = field(default_factory=list)
    accepted: list = field(default_factory=list)
    """The request ids of the commits that succeeded."""
    refused: list = field(default_factory=list)
    rebalances: list = field(default_factory=list)
    """For each that was acknowledged, its id and the chains that it changed."""


def pool_violations(seen: PoolObservations):
    """The pool has one priority, one origin and one unit, and no facts, so nothing may ever overbook it."""
    revisions = sorted(seen.revisions, key=lambda revision: revision.sequence)
    return [*_double_bookings(revisions), *_commit_faults(revisions, seen)]


def _double_bookings(revisions):
    """A rebalance voids a chain's commitments when it is decided, which is a moment before the chain shows it."""
    awaited = defaultdict(list)
    for revision in revisions:
        for cause in revision.chain["causes"]:
            if cause["type"] == _REBALANCE:
                awaited[revision.chain["id"]].append((datetime.fromisoformat(cause["time"]), revision.sequence))
    problems = {}
    for sequence, stored_at, chain in revisions:
        problems[chain["id"]] = chain["problem"]
        settled = {
            name: problem
            for name, problem in problems.items()
            if not any(decided <= stored_at and sequence < shown for decided, shown in awaited[name])
        }
        if fault := _overload(settled):
            yield f"double booking at revision {chain['revision']} of {chain['id']}: {fault}"
            return


def _overload(problems):
    slots, work = {}, defaultdict(list)
    for name, problem in problems.items():
        slots |= {enterprise["id"]: enterprise.get("slots", 1) for enterprise in problem["enterprises"]}
        for task in (task for task in problem["tasks"] if "committed" in task):
            where, start = task["committed"]["enterprise"], task["committed"]["start"]
            (duration,) = (offer["duration"] for offer in task["offers"] if offer["enterprise"] == where)
            work[where].append((start, start + duration, name))
    for where, jobs in work.items():
        for moment, _, _ in jobs:
            there = sorted(name for start, end, name in jobs if start <= moment + _ROUNDING < end)
            if len(there) > slots[where]:
                return f"{', '.join(there)} at {where} at {moment:g}"
    return None


def _commit_faults(revisions, seen):
    made = Counter((cause["id"], each.chain["id"]) for each in revisions for cause in each.chain["causes"])
    by_request = Counter(name for name, _ in made.elements())
    for names, expected in ((seen.accepted, 1), (seen.refused, 0)):
        yield from (
            f"the commit {name} took effect {by_request[name]} times, not {expected}"
            for name in names
            if by_request[name] != expected
        )
    for name, chains in seen.rebalances:
        yield from (f"{chain} never followed the rebalance {name}" for chain in chains if not made[name, chain])
