"""Numbers, times and names as they are written in tables and sentences."""

from collections.abc import Iterable
from datetime import UTC, datetime

from chainplan.model.timeline import EPSILON

_USUAL_DECIMALS = 2
_MOST_DECIMALS = 6


def figures(values: Iterable[float], *, signed: bool = False) -> list[str]:
    """A column with one number of decimals: as few as show the values, and more only to tell two of them apart."""
    exact = [round(value, _MOST_DECIMALS) for value in values]
    for decimals in range(_MOST_DECIMALS + 1):
        rounded = [round(value, decimals) for value in exact]
        lossless = all(abs(short - value) < EPSILON / 2 for short, value in zip(rounded, exact, strict=True))
        if lossless or (decimals >= _USUAL_DECIMALS and len({0, *rounded}) == len({0, *exact})):
            break
    return [f"{value:{'+' if signed and value else ''}z,.{decimals}f}" for value in rounded]


def figure(value: float) -> str:
    text = figures([value])[0]
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: float, noun: str) -> str:
    text = figure(count)
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"


def money(amount: float, currency: str) -> str:
    """A currency such as "10k CNY" is bracketed, or it would run into the amount."""
    unit = f"({currency})" if currency[:1].isdigit() else currency
    return f"{figure(amount)} {unit}".rstrip()


def percent(share: float) -> str:
    """Only certainty is written as 0% or 100%."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def moment(time: datetime | None, *, seconds: bool = False) -> str:
    if time is None:
        return ""
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(" ", "seconds" if seconds else "minutes") + "Z"


def words(member: str) -> str:
    """An enum member such as `proven_late`, for a sentence."""
    return member.replace("_", " ")
