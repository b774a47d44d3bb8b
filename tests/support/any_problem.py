"""A Hypothesis strategy for valid problems that use every field, with ids and numbers that spreadsheets mangle."""

from datetime import UTC, date, datetime

from hypothesis import strategies as st

from chainplan.model.calendars import WEEKDAYS
from chainplan.model.problem import (
    Actual,
    Booking,
    Calendar,
    CapacityWindow,
    Commitment,
    DefaultRoute,
    Enterprise,
    Lag,
    Offer,
    Problem,
    RecordedShipment,
    Route,
    Task,
    WorkingHours,
)

AWKWARD = [
    *("a", "b", "A", "a, b", "a b", " a", "a ", "a;b", "甲、乙", "铸造 厂", "007", "7", "7.0", "1.10", "1.1", "1e5"),
    *("=1+1", "'=1+1", "+49", "-", "@x", '"', '"a"', '="a"', "a\nb", "a\r\nb", "\t", "\x00", "_x000D_", "_x0041\x01"),
    *("#REF!", "#N/A", "# note", "NA", "none", "TRUE", "2027-03-01", "Total", "Task", "Cost", "Value", "sep=;", "😀"),
    *("0", "<r>a</r>", "no bid", "aFS+2 days", "_x0041_x0042_"),
]
_IDS = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=6)
_TEXTS = st.just("") | _IDS
_NUMBERS = (
    st.sampled_from([0.0, 1.0, 1.234, 15.03, 0.1 + 0.2, 1 / 3, 1e-7])
    | st.floats(0, 2000)
    | st.integers(0, 900).map(float)
)
_SIGNED = _NUMBERS | _NUMBERS.map(lambda number: 0.0 - number)
_CHOICES = st.none() | st.booleans()
_LATE = _NUMBERS | st.sampled_from([46447.0, 20270301.0, 20271399.0, 1e12])
_FACTORS = st.none() | st.sampled_from([0.0, 0.05, 0.071, 0.01234, 5.0]) | st.floats(0, 100)
_STARTS = st.sampled_from([datetime(2027, 3, 1, tzinfo=UTC), datetime(2027, 10, 31, 0, 30, tzinfo=UTC)]) | st.datetimes(
    datetime.fromisoformat("1800-01-01"), datetime.fromisoformat("2200-01-01"), timezones=st.just(UTC)
)
_SHIFTS = st.sampled_from([("08:00", "12:00"), ("8:00", "24:00"), ("22:00", "06:00"), ("09:30", "02:15")])


def _some(items, least=0):
    return (
        st.lists(st.sampled_from(items), min_size=least, max_size=5, unique=True).map(tuple) if items else st.just(())
    )


@st.composite
def _calendars(draw):
    days = draw(st.just(WEEKDAYS[:5]) | _some(WEEKDAYS))
    shifts = [
        WorkingHours(*times, draw(_some(days or WEEKDAYS, least=0 if days else 1)))
        for times in draw(st.lists(_SHIFTS, min_size=0 if days else 1, max_size=3))
    ]
    dates = draw(st.lists(st.dates(date(1800, 1, 1)).map(str), max_size=3, unique=True))
    zone = draw(st.sampled_from(["", "UTC", "Europe/Berlin", "Asia/Shanghai", "Etc/GMT+5"]))
    return Calendar(zone, days, tuple(shifts), tuple(dates[1:]), tuple(dates[:1]))


@st.composite
def _periods(draw, starts=_NUMBERS):
    start = draw(starts)
    return start, draw(st.none() | st.floats(0, 500).map(lambda length: start + length))


@st.composite
def _enterprises(draw, name):
    windows = tuple(
        CapacityWindow(*draw(_periods()), draw(st.integers(0, 3)), window, draw(_TEXTS))
        for window in draw(st.lists(_TEXTS, max_size=2, unique=True))
    )
    slots, calendar = draw(st.none() | st.integers(0, 3)), draw(st.none() | _calendars())
    bookings = tuple(
        Booking(start, start if end is None else end, draw(st.none() | st.integers(0, 3)), draw(_TEXTS), draw(_TEXTS))
        for start, end in draw(st.lists(_periods(), max_size=2))
    )
    return Enterprise(name, draw(_TEXTS), slots, windows, draw(_FACTORS), draw(_FACTORS), calendar, bookings)


@st.composite
def _actuals(draw, bidders):
    (start, end), remaining = draw(_periods(_SIGNED)), draw(st.none() | _NUMBERS)
    as_of = draw(_SIGNED) if remaining is None else start + draw(st.floats(0, 500))
    return Actual(draw(st.sampled_from(bidders)), start, end, draw(st.booleans()), remaining, as_of)


def _quotes():
    return st.tuples(_NUMBERS, _LATE, _FACTORS, _FACTORS)


@st.composite
def _tasks(draw, name, earlier, enterprises):
    bidders = draw(_some(enterprises, least=1))
    before = draw(_some(earlier))
    return Task(
        name,
        draw(_TEXTS),
        tuple(task.id for task in before),
        tuple(Offer(bidder, *draw(_quotes())) for bidder in bidders),
        draw(_NUMBERS),
        draw(st.none() | _LATE),
        draw(st.none() | st.sampled_from(bidders)),
        draw(st.none() | _actuals(bidders)) if all(task.actual for task in before) else None,
        draw(st.none() | st.builds(Commitment, st.sampled_from(enterprises), _NUMBERS, _NUMBERS)),
        draw(_CHOICES),
        tuple(Lag(task.id, draw(_SIGNED)) for task in draw(_some(before))),
        draw(st.none() | _NUMBERS),
        draw(st.none() | _LATE),
        tuple(
            RecordedShipment(task.id, draw(st.sampled_from(enterprises)), draw(_NUMBERS), draw(_LATE))
            for task in draw(_some([task for task in before if task.finished]))
        ),
    )


@st.composite
def any_problem(draw):
    names = draw(st.lists(_IDS, min_size=1, max_size=3, unique=True))
    enterprises = tuple(draw(_enterprises(name)) for name in names)
    tasks = []
    for name in draw(st.lists(_IDS, min_size=1, max_size=5, unique=True)):
        tasks.append(draw(_tasks(name, list(tasks), names)))
    now = draw(_NUMBERS)
    transport = st.tuples(_quotes(), st.booleans(), st.floats(0, now)).map(lambda parts: (*parts[0], *parts[1:]))
    pairs = draw(_some([(origin, destination) for origin in names for destination in names if origin != destination]))
    has_calendar = any(enterprise.calendar for enterprise in enterprises)
    return Problem(
        name=draw(_TEXTS),
        time_unit=draw(st.sampled_from(["minute", "hour", "day", "week"])),
        currency=draw(_TEXTS),
        start_time=draw(_STARTS if has_calendar else st.none() | _STARTS),
        deadline=draw(st.none() | _LATE),
        now=now,
        enterprises=enterprises,
        tasks=tuple(tasks),
        routes=tuple(Route(*pair, *draw(transport)) for pair in pairs),
        default_route=DefaultRoute(*draw(transport)) if pairs or draw(st.booleans()) else None,
        interruptible=draw(_CHOICES),
        frozen_for=draw(_NUMBERS),
        late_penalty=draw(st.none() | _LATE),
        sunk_cost=draw(_LATE),
    )
