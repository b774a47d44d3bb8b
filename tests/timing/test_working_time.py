from datetime import UTC, datetime

import pytest

from chainplan.model.problem import Calendar, CapacityWindow, Enterprise, Problem, WorkingHours
from chainplan.model.timeline import FOREVER
from chainplan.timing.capacity import slot_profile
from chainplan.timing.working_time import work_end, worked

MONDAY = datetime(2027, 3, 1, tzinfo=UTC)
WEEK = ("mon", "tue", "wed", "thu", "fri")


def end_of(work, *, start=0.0, origin=MONDAY, windows=(), **calendar):
    enterprise = Enterprise("E1", capacity_windows=windows, calendar=Calendar(**calendar) if calendar else None)
    return work_end(Problem(time_unit="hour", start_time=origin), enterprise, start, work)


def test_where_windows_overlap_the_later_in_the_list_holds():
    windows = (CapacityWindow(2, 10, slots=0), CapacityWindow(4, 6, slots=3), CapacityWindow(8, None, slots=2))
    assert slot_profile(Enterprise("E1", capacity_windows=windows)) == [(0, 1), (2, 0), (4, 3), (6, 0), (8, 2)]


def test_running_work_pauses_through_an_outage():
    assert end_of(10, windows=(CapacityWindow(3, 4, slots=0),)) == 11


def test_work_never_ends_behind_a_closure_with_no_end():
    assert end_of(10, windows=(CapacityWindow(3, None, slots=0),)) == FOREVER
    assert end_of(3, windows=(CapacityWindow(3, None, slots=0),)) == 3


def test_work_stretches_over_a_break():
    shifts = (WorkingHours("00:00", "04:00"), WorkingHours("05:00", "12:00"))
    assert end_of(5, working_days=WEEK, working_hours=shifts) == 6


def test_a_night_shift_ends_on_the_next_day():
    assert end_of(8, working_days=("mon",), working_hours=(WorkingHours("22:00", "06:00"),)) == 30


@pytest.mark.parametrize(
    ("exceptions", "days"),
    [({}, 8), ({"holidays": ("2027-03-02",)}, 9), ({"extra_working_days": ("2027-03-06",)}, 6)],
)
def test_six_days_of_work_on_a_five_day_week(exceptions, days):
    assert end_of(6 * 24, working_days=WEEK, **exceptions) == days * 24


def test_shifts_are_in_the_enterprises_own_zone():
    shifts = (WorkingHours("08:00", "16:00"),)
    assert end_of(1, time_zone="Asia/Bangkok", working_days=WEEK, working_hours=shifts) == 2


def test_the_day_on_which_clocks_go_forward_has_23_hours():
    sunday = datetime.fromisoformat("2027-03-28T00:00+01:00")
    assert end_of(24, origin=sunday, time_zone="Europe/Berlin", working_days=("sun",)) == 7 * 24
    assert end_of(23, origin=sunday, time_zone="Europe/Berlin", working_days=("sun",)) == 23


def test_work_that_takes_years_is_followed_to_its_end():
    assert end_of(200 * 24, working_days=("mon",)) == (199 * 7 + 1) * 24


def test_time_worked_leaves_out_weekends_and_if_asked_closures():
    enterprise = Enterprise(
        "E1", capacity_windows=(CapacityWindow(4, 8, slots=0),), calendar=Calendar(working_days=WEEK)
    )
    problem = Problem(start_time=MONDAY)
    assert [worked(problem, enterprise, 1, 9.5, pausing=pausing) for pausing in (False, True)] == [6.5, 4.5]
    assert worked(problem, enterprise, 5.2, 6.7, pausing=False) == 0
