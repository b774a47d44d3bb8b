"""A JSON file enjoys the same freedoms as a table."""

import json
from datetime import UTC, datetime

from tests.support.problems import as_problem, document, ladder, task
from tests.support.tables import faults, read


def saved(problem_document, encoding="utf-8"):
    return json.dumps(problem_document, ensure_ascii=False).encode(encoding)


def test_a_legacy_code_page_gives_the_same_problem():
    chinese = document(task("铸造", offers={"机加工厂": (1, 2)}))
    assert read(saved(chinese, "gb18030"), name="a.json") == as_problem(chinese)


def test_dates_stand_for_times_in_the_zone_of_the_calendars():
    calendar = {"timeZone": "Asia/Shanghai", "workingDays": "Mon-Wed", "holidays": ["2027/5/1"]}
    site = {"id": "E1", "calendar": calendar, "capacityWindows": [{"start": "2027-03-02", "slots": 0}]}
    times = {"timeUnit": "Hours", "startTime": "2027-03-01 08:00", "deadline": "2027-03-03T00:00:00Z"}
    problem = read(saved(ladder(enterprises=[site], **times)), name="a.json")
    assert (problem.start_time, problem.deadline) == (datetime(2027, 3, 1, tzinfo=UTC), 48)
    assert problem.enterprises[0].capacity_windows[0].start == 16
    assert problem.enterprises[0].calendar.working_days == ("mon", "tue", "wed")
    assert problem.enterprises[0].calendar.holidays == ("2027-05-01",)


def test_one_text_may_stand_for_a_list():
    loose = ladder()
    loose["tasks"][3]["predecessors"] = "T1、T2; T3"
    assert read(saved(loose), name="a.json").tasks[3].predecessors == ("T1", "T2", "T3")


def test_faults_of_form_and_of_meaning_come_together():
    broken = ladder(startTime="2027-03-01T00:00:00Z", deadline="03/04/2027", now=-1)
    assert faults(saved(broken), name="a.json") == [
        "deadline: '03/04/2027' could be 2027-04-03 or 2027-03-04; write the one you mean",
        "now: must not be negative, but is -1",
    ]


def test_a_saved_chain_gives_its_problem():
    assert read(saved({"id": "a", "revision": 3, "problem": ladder()}), name="a.json") == as_problem(ladder())
