"""Converting loses nothing."""

import dataclasses
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from chainplan.formats.files import read_problem, write_problem
from chainplan.formats.tables import Language, schema
from chainplan.model import problem as model
from chainplan.model.errors import InvalidInputError
from tests.support.any_problem import AWKWARD, any_problem
from tests.support.problems import as_problem, document, example, task

FORMS = ["problem.xlsx", "folder", "problem.json"]


def through(problem, form, language=Language.EN):
    with tempfile.TemporaryDirectory() as folder:
        write_problem(problem, Path(folder) / form, language=language)
        return read_problem(Path(folder) / form)


@settings(
    max_examples=50,
    deadline=None,
    derandomize=True,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(any_problem(), st.sampled_from(Language))
def test_any_problem_comes_back_unchanged(problem, language):
    for form in FORMS:
        assert through(problem, form, language) == problem


@pytest.mark.parametrize("form", FORMS)
def test_awkward_ids_stay_apart_from_each_other(form):
    tasks = [task(name, *AWKWARD[:index], offers={name: (1, 2)}) for index, name in enumerate(AWKWARD)]
    problem = as_problem(document(*({**item, "name": item["id"], "pinnedEnterprise": item["id"]} for item in tasks)))
    assert through(problem, form) == problem


@pytest.mark.parametrize("form", FORMS)
def test_absent_stays_apart_from_zero(form):
    zeros = {"slots": 0, "timeUncertainty": 0, "capacityWindows": [{"end": 0, "slots": 0}, {"slots": 0}]}
    done = task("A", offers={"E1": (0, 0)}, due=0, actual={"enterprise": "E1", "end": 0})
    rules = {"interruptible": False, "latePenalty": 0, "pinnedStart": 0, "lags": [{"predecessor": "A"}]}
    rules["shipments"] = [{"predecessor": "A", "destination": "E1"}]
    zeros["bookings"] = [{"end": 0, "slots": 0}, {"end": 1}]
    running = task("B", "A", offers={"E2": (0, 0)}, actual={"enterprise": "E2", "remaining": 0}, **rules)
    problem = as_problem(document(done, running, enterprises=[{"id": "E1", **zeros}], deadline=0, defaultRoute={}))
    assert through(problem, form) == problem


@pytest.mark.parametrize("form", FORMS)
def test_the_published_case_comes_back_unchanged(form):
    problem = as_problem(example("diesel-engine"))
    assert through(problem, form) == problem


def test_every_field_of_the_model_has_a_column():
    parts = {"calendar": model.Calendar, "actual": model.Actual, "committed": model.Commitment}
    parts["default_route"] = model.DefaultRoute
    own_tables = {"enterprises", "tasks", "routes", "offers", *(nested.field for nested in schema.NESTED)}
    models = (
        model.Problem,
        model.Enterprise,
        model.Task,
        model.Offer,
        model.Route,
        *(it.model for it in schema.NESTED),
    )
    for table, kind in zip(schema.TABLES, models, strict=True):
        for name in {field.name for field in dataclasses.fields(kind)} - own_tables:
            keys = [f"{name}.{inner.name}" for inner in dataclasses.fields(parts[name])] if name in parts else [name]
            assert set(keys) <= table.by_key.keys()


def test_a_list_too_long_for_a_cell_is_refused_and_not_cut():
    names = [f"{number:0400}" for number in range(400)]
    parts = [task(name, offers={"E1": (1, 1)}) for name in names]
    problem = as_problem(document(*parts, task("all", *names, offers={"E1": (1, 1)})))
    with pytest.raises(InvalidInputError, match=r"Tasks!C402: a cell holds at most 32,767 characters; write CSV"):
        through(problem, "problem.xlsx")
    assert through(problem, "folder") == problem


@pytest.mark.parametrize("form", FORMS)
def test_time_zero_is_not_rounded_to_before_a_start_with_microseconds(form):
    problem = as_problem(document(task("A", offers={"E1": (0, 0)}), startTime="2027-03-01T08:00:00.0001Z", deadline=0))
    assert through(problem, form) == problem


@pytest.mark.parametrize("form", FORMS)
def test_both_halves_of_a_repeated_hour_come_back(form):
    site = {"id": "E1", "calendar": {"timeZone": "Europe/Berlin", "workingDays": ["mon"]}}
    times = {"timeUnit": "hour", "startTime": "2027-10-31T00:00:00Z", "now": 0.5, "deadline": 1.5}
    problem = as_problem(document(task("A", offers={"E1": (0, 0)}), enterprises=[site], **times))
    assert through(problem, form) == problem
