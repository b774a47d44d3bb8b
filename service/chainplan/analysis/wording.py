"""Numbers, times and names as they stand in sentences."""

from collections.abc import Sequence

from chainplan.model.problem import Enterprise, Problem, Task
from chainplan.model.timeline import timeline_of

_MOST_NAMED = 5


def number(value: float) -> str:
    """Two decimals at most, unless that would hide a small value."""
    decimals = 2 if abs(value) >= 0.01 else 6
    return f"{value:z,.{decimals}f}".rstrip("0").rstrip(".")


def length(problem: Problem, time: float) -> str:
    """Such as "1 day" or "2.5 hours"."""
    text = number(time)
    return f"{text} {problem.time_unit}{'' if text == '1' else 's'}"


def moment(problem: Problem, time: float) -> str:
    """Such as "day 12", with the date when the problem has a start time."""
    text = f"{problem.time_unit} {number(time)}"
    if (timeline := timeline_of(problem)) is None:
        return text
    stamp = timeline.to_timestamp(time).replace(tzinfo=None).isoformat(" ", "minutes")
    return f"{text} ({stamp}Z)".replace(" 00:00Z", "")


def amount(problem: Problem, cost: float) -> str:
    """A currency such as "10k CNY" is bracketed, or it would run into the number."""
    currency = f"({problem.currency})" if problem.currency[:1].isdigit() else problem.currency
    return f"{number(cost)} {currency}".rstrip()


def title(item: Task | Enterprise) -> str:
    """Tables show the id, and people know the name. A name such as "Cut the gears" reads best in brackets."""
    return item.id if item.name in ("", item.id) else f"{item.id} ({item.name})"


def listing(names: Sequence[str]) -> str:
    """Such as "a, b and c". A long list is cut short."""
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def cost_change(problem: Problem, extra: float) -> str:
    """Such as "40 EUR more", or "the same"."""
    return f"{amount(problem, abs(extra))} {'more' if extra > 0 else 'less'}" if round(extra, 6) else "the same"
