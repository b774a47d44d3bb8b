import pytest

from chainplan.formats.json_reader import parse_leniently, parse_message
from chainplan.formats.json_text import load_json
from chainplan.model.errors import InvalidInputError
from chainplan.v1 import plan_pb2
from chainplan.v1.problem_pb2 import Problem


def violations(text, message_type=Problem):
    return [str(violation) for violation in parse_leniently(load_json(text), message_type)[1]]


def test_keys_numbers_and_ids_may_be_spelt_loosely():
    loose = {" TIME_UNIT": "day", "deadline": " 4,5 ", "now": None, "Tasks": [{"id": 7.0, "predecessors": [1]}]}
    assert parse_message(loose, Problem) == Problem(
        time_unit="day", deadline=4.5, tasks=[{"id": "7", "predecessors": ["1"]}]
    )


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[]", "expected an object, not a list"),
        ('{"dedline": 1}', "dedline: unknown field; did you mean 'deadline'?"),
        ('{"now": 1, "now": 2}', "now: is given twice"),
        ('{"now": 1, "NOW": 2}', 'now: is given twice, once as "NOW"'),
        ('{"now": NaN}', "now: expected a finite number, not NaN"),
        ('{"now": "1e999"}', "now: expected a finite number"),
        ('{"now": true}', "now: expected a finite number, not true"),
        ('{"now": "1,234"}', "now: '1,234' could be 1234 or 1.234"),
        ('{"now": "\\ud800"}', "now: expected a number"),
        ('{"name": "\\ud800"}', "name: the text holds half of a surrogate pair"),
        ('{"tasks": {}}', "tasks: expected a list, not an object"),
        ('{"tasks": [{"id": 1.10}]}', "tasks[0].id: expected text, not 1.1"),
        ('{"enterprises": [{"id": "E", "slots": 1.5}]}', 'enterprises["E"].slots: expected a whole number'),
        ('{"enterprises": [{"id": "E", "slots": 1e10}]}', 'enterprises["E"].slots: 10000000000.0 is not between'),
        ('{"defaultRoute": {"closed": 1}}', "defaultRoute.closed: expected true or false"),
        ('{"startTime": "2027-03-01"}', "startTime: expected a time with its zone"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named_by_its_path(text, fault):
    [violation] = violations(text)
    assert violation.encode().startswith(fault.encode())


def test_an_enum_may_lack_its_prefix():
    assert parse_message({"status": "late"}, plan_pb2.PlanSet).status == plan_pb2.STATUS_LATE
    assert violations('{"status": "STATUS_LAET"}', plan_pb2.PlanSet)[0].endswith("did you mean 'STATUS_LATE'?")


def test_reading_stops_at_a_thousand_faults():
    with pytest.raises(InvalidInputError) as caught:
        parse_message({"tasks": [0] * 5000}, Problem)
    assert len(caught.value.violations) == 1000
