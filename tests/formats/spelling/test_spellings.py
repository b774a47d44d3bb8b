from datetime import datetime

import pytest

from chainplan.formats.spelling import BadValueError
from chainplan.formats.spelling.dates import DAY_FIRST, parse_moment, parse_zone
from chainplan.formats.spelling.numbers import parse_number
from chainplan.formats.spelling.working_time import parse_dates, parse_days, parse_shifts
from chainplan.model.problem import WorkingHours

NUMBERS = {"0,125": 0.125, "1234,567": 1234.567, "1.234": 1.234, "1.234,5": 1234.5, "1,234.5": 1234.5, ".5": 0.5}
NUMBERS |= {"1,234,567": 1234567, "1 234": 1234, "1'234.5": 1234.5, "1,5E+03": 1500, "+2": 2}
MOMENTS = {
    "2027-03-04": ["2027/3/4", "2027年3月4日", "4.3.2027", "20270304", "4 Mar 2027", "Thursday, March 4th, 2027"],
    "2027-03-14": ["14/03/2027", "3/14/2027", "2027-03-13 24:00"],
    "2027-03-04 14:30": [
        "2027-03-04T14:30:00",
        "4-Mar-2027 2:30 PM",
        "2027年3月4日下午2点30分",
        "２０２７－３－４ １４：３０",
    ],
    "2027-03-04 14:30+08:00": ["2027-03-04 06:30Z", "2027-03-04T14:30+0800", "2027-03-04 01:30 UTC-5"],
}


@pytest.mark.parametrize("text", NUMBERS)
def test_a_number_with_one_reading_is_read(text):
    assert parse_number(text) == NUMBERS[text]


@pytest.mark.parametrize("text", ["1,234", "1,23,4", "1.2.3", "1 2", "", ".", "inf", "1_000", "9" * 500, "1e9999"])
def test_any_other_number_is_refused(text):
    with pytest.raises(BadValueError):
        parse_number(text)


@pytest.mark.parametrize(("iso", "text"), [(iso, text) for iso, texts in MOMENTS.items() for text in texts])
def test_a_date_with_one_reading_is_read(iso, text):
    assert parse_moment(text) == datetime.fromisoformat(iso)


@pytest.mark.parametrize("text", ["03/04/2027", "3-4-2027", "14/03/27", "2027-02-30", "2027-03-04 25:00", "13/13/2027"])
def test_any_other_date_is_refused(text):
    with pytest.raises(BadValueError):
        parse_moment(text)


def test_a_stated_order_is_held_to():
    assert str(parse_moment("03/04/27", DAY_FIRST)) == "2027-04-03 00:00:00"
    with pytest.raises(BadValueError, match="no such date"):
        parse_moment("03/14/2027", DAY_FIRST)


def test_a_city_is_pointed_to_its_time_zone():
    assert str(parse_zone("utc+8")) == "UTC+08:00"
    with pytest.raises(BadValueError, match="did you mean 'Europe/Berlin'"):
        parse_zone("Berlin")


@pytest.mark.parametrize("text", ["Sat–Mon", "saturday to monday", "Sa, Su; Mo.", "周六、周日、星期一"])
def test_days_may_be_listed_or_a_range(text):
    assert parse_days(text) == ("sat", "sun", "mon")


def test_days_before_a_shift_hold_up_to_the_semicolon():
    assert parse_shifts("mon, tue 8-12, 1pm to 5:30 pm; 22:00-06:00") == (
        WorkingHours("08:00", "12:00", ("mon", "tue")),
        WorkingHours("13:00", "17:30", ("mon", "tue")),
        WorkingHours("22:00", "06:00"),
    )


@pytest.mark.parametrize("text", ["9-5", "9:00-5:00", "1-5pm", "8", "08:00-12:00 and later"])
def test_hours_that_are_in_doubt_are_refused(text):
    with pytest.raises(BadValueError):
        parse_shifts(text)


def test_a_range_of_holidays_includes_both_ends():
    assert parse_dates("2027-12-31 to 2028-01-01; May 1, 2028") == ("2027-12-31", "2028-01-01", "2028-05-01")
    with pytest.raises(BadValueError, match="must run forward"):
        parse_dates("2027-12-31..2027-01-01")


@pytest.mark.parametrize("text", ["8:00-12:00, 1:00-5:00", "8-12, 1-5", "1pm-5"])
def test_an_afternoon_is_not_taken_for_a_night(text):
    with pytest.raises(BadValueError, match="by day or by night"):
        parse_shifts(text)


@pytest.mark.parametrize("text", ["22:00-6:00, 6:00-9:00", "8:00-12:00, 01:00-05:00", "mon 9-12, tue 6-9"])
def test_early_shifts_that_leave_no_doubt_are_read(text):
    assert len(parse_shifts(text)) == 2
