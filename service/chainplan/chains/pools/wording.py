"""A pool's shortages and disagreements, in sentences."""

from collections.abc import Iterable, Iterator

from chainplan.analysis.wording import listing
from chainplan.chains.clock import format_time
from chainplan.chains.pools.members import Member
from chainplan.chains.pools.slots import Shortage, to_moment
from chainplan.model.paths import shorten

_MAKE_THEM_AGREE = "Each plans and commits by its own figures, so make them agree."


def period_of(shortage: Shortage) -> tuple[int, int]:
    """Without the margins for rounding."""
    edges = [edge for claim in (shortage.claim, *shortage.holders) for edge in (claim.start, claim.end)]
    margin = max(claim.margin for claim in (shortage.claim, *shortage.holders))
    start, end = (next((edge for edge in edges if abs(edge - time) <= margin), time) for time in shortage[1:3])
    return start, end


def other_chains(shortage: Shortage) -> tuple[str, ...]:
    return tuple(sorted({claim.chain for claim in shortage.holders} - {shortage.claim.chain}))


def describe_shortage(shortage: Shortage) -> str:
    """Such as "mill is booked by cut of chain a from ... to ...", to go on a sentence."""
    start, end = (format_time(to_moment(time)) for time in period_of(shortage))
    holders = sorted(shortage.holders, key=lambda claim: claim.chain == shortage.claim.chain)
    names = listing([f"task {shorten(claim.task)} of chain {claim.chain}" for claim in holders])
    why = f"is booked by {names}" if names else "has no slot"
    return f"{shorten(shortage.claim.enterprise)} {why} from {start} to {end}"


def describe_loss(shortage: Shortage) -> str:
    return f"Task {shorten(shortage.claim.task)} has lost its slot: {describe_shortage(shortage)}."


def is_disagreement(warning: str) -> bool:
    return warning.endswith(_MAKE_THEM_AGREE)


def disagreements(member: Member, others: Iterable[Member]) -> Iterator[tuple[str, str]]:
    """Each enterprise that another chain describes differently, with a warning that names the first such chain."""
    waiting = dict(member.figures)
    for other in sorted(others, key=lambda each: each.chain):
        if other.figures.items() <= member.figures.items():
            continue
        for name in [name for name, figures in other.figures.items() if waiting.get(name, figures) != figures]:
            if difference := _difference(member, other, name):
                del waiting[name]
                yield (
                    name,
                    (
                        f"Chains {member.chain} and {other.chain} describe {shorten(name)} differently: {difference}. "
                        f"{_MAKE_THEM_AGREE}"
                    ),
                )


def _difference(member: Member, other: Member, enterprise: str) -> str:
    (slots, calendar, windows), (its_slots, its_calendar, its_windows) = (
        each.figures[enterprise] for each in (member, other)
    )
    if slots != its_slots:
        return f"the slots are {slots:,} and {its_slots:,}"
    if calendar != its_calendar:
        return "the calendars differ"
    now = max(member.now, other.now)
    ours, theirs = (
        [(max(window.start, now), window.end, window.slots) for window in listed if window.end > now]
        for listed in (windows, its_windows)
    )
    return "the capacity windows differ" if ours != theirs else ""
