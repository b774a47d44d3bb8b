import dataclasses
import json

import numpy as np
import pytest

from chainplan.formats import plans
from chainplan.formats.json_problem import problem_from_json
from chainplan.formats.json_text import to_document
from chainplan.formats.problems import problem_from_message, problem_to_json, problem_to_message
from chainplan.model import problem as model
from chainplan.model.errors import InvalidInputError
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan, PlanSet, Status
from chainplan.v1 import plan_pb2, problem_pb2
from tests.support.problems import as_problem, example, ladder

PROBLEM = as_problem(ladder(startTime="2027-03-01T00:00:00Z"))


def ladder_plan(name, enterprise, duration):
    starts = np.arange(4.0) * duration
    return Plan(name, 4 * duration, 8 / duration, 0, np.full(4, enterprise, dtype=np.int32), starts, starts + duration)


PLAN_SET = PlanSet(
    status=Status.ON_TIME,
    task_ids=("T1", "T2", "T3", "T4"),
    enterprise_ids=("E1", "E2"),
    plans=(ladder_plan("fast", 1, 1.0), ladder_plan("cheap", 0, 2.0)),
    recommended_plan_id="cheap",
)


@pytest.mark.parametrize("name", problem_pb2.DESCRIPTOR.message_types_by_name)
def test_the_model_has_every_field_of_the_protos(name):
    fields = {field.name for field in dataclasses.fields(getattr(model, name))}
    assert fields == set(getattr(problem_pb2, name).DESCRIPTOR.fields_by_name)


def test_the_options_have_every_field_of_the_protos():
    fields = {field.name for field in dataclasses.fields(SolveOptions)}
    assert fields == set(plan_pb2.SolveOptions.DESCRIPTOR.fields_by_name)


@pytest.mark.parametrize("name", ["diesel-engine", *(f"small/small-{number:02}" for number in range(1, 25, 4))])
def test_a_problem_survives_protobuf_and_json(name):
    problem = as_problem(example(name))
    assert problem_from_message(problem_to_message(problem)) == problem
    assert problem_from_json(problem_to_json(problem)) == problem


def test_absent_stays_apart_from_zero():
    problem = as_problem(ladder(enterprises=[{"id": "E1", "slots": 0}], deadline=0))
    again = problem_from_json(problem_to_json(problem))
    assert (again.deadline, [enterprise.slots for enterprise in again.enterprises]) == (0, [0, None])


def test_a_field_from_a_newer_client_is_refused_with_its_place():
    message = problem_to_message(PROBLEM)
    message.tasks[1].MergeFromString(b"\x98\x06\x01")
    with pytest.raises(InvalidInputError, match=r'tasks\["T2"\]: unknown field number 99'):
        problem_from_message(message)


def test_printed_plans_are_the_standard_json_mapping():
    printed = plans.plan_set_to_document(PROBLEM, PLAN_SET)
    assert printed == to_document(plans.plan_set_to_message(PROBLEM, PLAN_SET))
    assert printed["plans"][1]["assignments"][0] == {
        "task": "T1",
        "enterprise": "E1",
        "start": 0,
        "end": 2,
        "startTime": "2027-03-01T00:00:00Z",
        "endTime": "2027-03-03T00:00:00Z",
    }


def test_a_size_limit_keeps_the_recommended_plan_whole_and_says_so():
    limit = plans.plan_set_to_message(PROBLEM, PLAN_SET).ByteSize() - 1
    message = plans.plan_set_to_message(PROBLEM, PLAN_SET, max_bytes=limit)
    assert message.truncated
    assert message.ByteSize() <= limit
    assert [len(plan.assignments) for plan in message.plans] == [0, 4]


def test_a_plan_that_misses_a_task_is_refused():
    message = plans.plan_to_message(PROBLEM, PLAN_SET, PLAN_SET.plans[0])
    del message.assignments[2]
    with pytest.raises(InvalidInputError, match="missing, such as 'T3'"):
        plans.plan_from_message(PROBLEM, message)


def test_printed_plans_serve_as_a_warm_start():
    population = plans.warm_start_from_json(json.dumps({"planSet": plans.plan_set_to_document(PROBLEM, PLAN_SET)}))
    assert [population.enterprise_ids[index] for index in population.enterprises[:, 0]] == ["E2", "E1"]
    assert population.ranks.tolist() == [[0, 1, 2, 3]] * 2


def test_summaries_are_no_warm_start():
    with pytest.raises(InvalidInputError, match="pass full plans"):
        plans.warm_start_from_message(plans.plan_set_summary(PLAN_SET))


def test_an_oversized_message_is_refused_before_its_content_is_read():
    message = problem_pb2.Problem(enterprises=[problem_pb2.Enterprise()] * 2001)
    message.start_time.seconds = 2**60
    with pytest.raises(InvalidInputError) as caught:
        problem_from_message(message)
    assert str(caught.value) == "enterprises: 2,001 enterprises are more than the limit of 2,000"
