from dataclasses import dataclass

import pytest

from chainplan.model.units import Amount, Duration, Rate, Time, TimeScale

DAYS_TO_HOURS = TimeScale(offset=6, factor=24)


@dataclass(frozen=True)
class Figures:
    due: Time | None
    lag: Duration
    penalty: Rate
    cost: Amount


@dataclass(frozen=True)
class Undeclared:
    pause: float


@dataclass(frozen=True)
class Owner:
    parts: tuple[Undeclared, ...] = ()


def test_each_number_is_converted_by_what_it_measures():
    before = Figures(2, 2, 48, 5), Figures(None, -1, 0, 5)
    assert DAYS_TO_HOURS.convert(before) == (Figures(54, 48, 2, 5), Figures(None, -24, 0, 5))


def test_a_number_that_does_not_say_what_it_measures_is_refused_even_where_none_is_present():
    with pytest.raises(TypeError, match=r"Undeclared\.pause"):
        DAYS_TO_HOURS.convert(Owner())
