import io
from dataclasses import replace

import numpy as np
import pytest
from rich.cells import cell_len

from chainplan.formats.terminal.figures import figures, percent
from chainplan.formats.terminal.front import MOST_PLANS, show_plan_set, show_search
from chainplan.formats.terminal.gantt import show_gantt
from chainplan.formats.terminal.screen import Screen, TextColumn
from chainplan.model.plan import Bounds, Plan, PlanSet, Risk, Status
from tests.support.plant import planned_plant
from tests.support.problems import as_problem, document, task


def printed(show, *arguments, width=80, encoding="utf-8", **keywords):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    show(Screen(stream, width), *arguments, **keywords)
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


def in_a_row(*names, enterprise="E1", **fields):
    """The named tasks of 2 each, one after another at one enterprise: the problem, its plan set and its plan."""
    problem = as_problem(document(*(task(name, offers={enterprise: (2, 1)}) for name in names), **fields))
    starts = np.arange(len(names)) * 2.0
    plan = Plan("a" * 16, 2.0 * len(names), len(names), 0, np.zeros(len(names), np.int32), starts, starts + 2)
    plan_set = PlanSet(
        status=Status.ON_TIME, task_ids=names, enterprise_ids=(enterprise,), plans=(plan,), recommended_plan_id=plan.id
    )
    return problem, plan_set, plan


def long_front(count, recommended, **fields):
    risk = Risk(0.5, 1, 2, 3, 4)
    plans = [Plan(f"{n:016x}", 10.0 + n, 9000.0 - n, 0, *[np.empty(0)] * 3, risk=risk) for n in range(count)]
    return PlanSet(
        status=Status.ON_TIME,
        task_ids=(),
        enterprise_ids=(),
        plans=tuple(plans),
        recommended_plan_id=plans[recommended].id,
        **fields,
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.1 + 0.2], ["0.3"]),
        ([1200, 5], ["1,200", "5"]),
        ([1 / 3, 2], ["0.33", "2.00"]),
        ([1.001, 1.002], ["1.001", "1.002"]),
        ([20.500625, 21.5], ["20.5", "21.5"]),
        ([0.0004], ["0.0004"]),
        ([-1e-9], ["0"]),
    ],
)
def test_figures_hide_rounding_noise_but_never_a_difference(values, expected):
    assert figures(values) == expected


def test_only_certainty_is_written_as_0_or_100_percent():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_a_users_text_is_neither_markup_nor_a_terminal_escape():
    text = printed(show_gantt, *in_a_row("[bold]a[/]", ":smile:", "\x1b[2Jb", "c\nd", "\u202ee", "\x9bf"), width=120)
    for shown in ("[bold]a[/]", ":smile:", r"\x1b[2Jb", r"c\nd", r"\u202ee", r"\x9bf"):
        assert shown in text
    assert not set(text) & set("\x1b\u202e\x9b")


def test_chinese_names_keep_the_bars_aligned():
    lines = printed(show_gantt, *in_a_row("缸体铸造", "test", enterprise="铸造厂")).splitlines()
    assert len({cell_len(line[: line.index("铸造厂")]) for line in lines if "铸造厂" in line}) == 1


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", r"\u94f8"), ("cp1252", r"\u94f8"), ("gbk", "铸")])
def test_a_screen_without_unicode_gets_plain_bars_and_distinct_names(encoding, shown):
    text = printed(show_gantt, *in_a_row("铸", "造"), encoding=encoding)
    assert shown in text
    assert "####" in text


def test_bars_stand_where_their_tasks_run():
    first, second = (line for line in printed(show_gantt, *in_a_row("a", "b")).splitlines() if "E1" in line)
    assert second.index("█") == first.rindex("█") + 1
    assert abs(first.count("█") - second.count("█")) <= 1


def test_an_outage_and_the_deadline_are_drawn():
    closed = [{"id": "E1", "capacityWindows": [{"start": 4, "end": 5, "slots": 0}]}]
    first = printed(show_gantt, *in_a_row("a", "b", enterprises=closed, deadline=6)).splitlines()[3]
    assert first.rindex("█") < first.index("×") < first.index("│")


def test_a_plan_of_no_length_is_drawn():
    problem, plan_set, _ = in_a_row("a")
    plan = Plan("b" * 16, 0, 0, 0, np.zeros(1, np.int32), np.zeros(1), np.zeros(1))
    assert "♦ milestone" in printed(show_gantt, problem, plan_set, plan)


def test_many_tasks_are_drawn_by_enterprise_unless_all_are_asked_for():
    case = in_a_row(*(f"task-{n}" for n in range(60)))
    assert "task-59" not in printed(show_gantt, *case)
    assert "task-59" in printed(show_gantt, *case, every_task=True)


@pytest.mark.parametrize("width", [40, 60, 80])
def test_the_chart_fits_a_narrow_screen(width):
    lines = printed(show_gantt, *in_a_row("a very long name " * 5, "缸体" * 30), width=width).splitlines()
    assert max(cell_len(line) for line in lines if "E1" in line) <= width


@pytest.mark.parametrize("width", [10, 50])
def test_a_narrow_table_gives_up_extras_but_never_a_plan_id_or_a_digit(width):
    problem = in_a_row("a", deadline=99)[0]
    text = printed(show_plan_set, problem, long_front(3, recommended=1), width=width)
    assert "0000000000000001    11  8,999" in text
    assert "P90" not in text
    assert "P90" in printed(show_plan_set, problem, long_front(3, recommended=1), width=100)


def test_a_long_front_is_sampled_keeping_its_ends_and_the_recommended_plan():
    problem, front = in_a_row("a")[0], long_front(100, recommended=1)
    rows = [line for line in printed(show_plan_set, problem, front).splitlines() if "000000" in line]
    assert len(rows) == MOST_PLANS + 1
    assert front.plans[0].id in rows[0]
    assert rows[1].startswith(f"*  {front.plans[1].id}")
    assert rows[1].endswith("recommended")
    assert front.plans[-1].id in rows[-1]
    assert printed(show_plan_set, problem, front, every_plan=True).count("  00000") == 100


def test_a_front_is_called_proven_or_else_given_with_its_bounds():
    problem = in_a_row("a")[0]
    assert "proven" in printed(show_search, problem, long_front(1, 0, proven=True))
    unproven = printed(show_search, problem, long_front(1, 0, lower_bounds=Bounds(7, 800)))
    assert "less than 7 days or cost less than 800" in unproven


def test_prose_in_a_table_wraps_and_loses_nothing():
    sentence = "the quick brown fox jumps over the lazy dog " * 3
    text = printed(Screen.table, [TextColumn("No.", ["1"]), TextColumn("Why", [sentence], prose=True)], width=40)
    assert max(map(len, text.splitlines())) <= 40
    assert text.split()[3:] == sentence.split()


def test_the_chart_shows_pauses_lags_bookings_pins_and_the_frozen_zone():
    assert printed(show_gantt, *planned_plant(), encoding="ascii").splitlines()[1:] == [
        "Plan aaaaaaaaaaaaaaaa: 20 days for 197 EUR, of which 10 EUR is penalty",
        "Task     At       Pin     Start  End  0         5         10         15",
        "cast     foundry              0    8  ####....########",
        "gears    mill     frozen      1    3    ####: ++++++++++",
        "inspect  lab      lifted      3    4        ##",
        "machine  mill                11   15        : ++++++++~~~~~~~########",
        "audit    lab      pinned     18   20        :                              ####",
        "Times in days.  # planned  . paused  ~ lag  + booked  : frozen until",
    ]


def test_a_front_says_when_its_plans_pay_a_penalty_or_are_equally_late():
    problem, plan_set, plan = planned_plant()
    assert "Every plan misses a date that has a late penalty" in printed(show_plan_set, problem, plan_set)
    figures = [(20, 90, 1), (25, 80, 1), (22, 70, 2)]
    plans = tuple(
        Plan(str(cost), span, cost, late, plan.enterprises, plan.starts, plan.ends) for span, cost, late in figures
    )
    text = printed(show_plan_set, problem, replace(plan_set, status=Status.LATE, plans=plans))
    assert "2 plans are the least late, from 20 days for 90 EUR to 25 days for 80 EUR." in text
