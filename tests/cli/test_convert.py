from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from chainplan.cli.main import app
from chainplan.formats.files import read_problem
from tests.support.problems import PROBLEMS


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_a_problem_survives_a_trip_through_every_form(tmp_path):
    stops = [PROBLEMS / "diesel-engine.json", tmp_path / "a.xlsx", tmp_path / "tables", tmp_path / "a.json"]
    for index in range(1, len(stops)):
        assert run("convert", stops[index - 1], stops[index], "--language", "zh").exit_code == 0
    assert (tmp_path / "tables" / "报价.csv").exists()
    assert read_problem(stops[-1]) == read_problem(stops[0])


def test_bad_input_is_named_and_writes_nothing(tmp_path):
    source = tmp_path / "a.csv"
    source.write_text("Task,Enterprise,Duration,Cost\nA,E1,x,1\n")
    result = run("convert", source, tmp_path / "a.json")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [source])
    assert "a.csv!C2 (Duration): expected a number" in " ".join(result.stderr.split())


def test_an_unread_column_is_a_warning(tmp_path):
    source = tmp_path / "a.csv"
    source.write_text("Task,Enterprise,Duration,Cost,Buyer\nA,E1,1,1,west\n")
    result = run("convert", source, tmp_path / "a.json")
    assert result.exit_code == 0
    assert "'Buyer' is no known heading" in " ".join(result.stderr.split())


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("name", ["a.xlsx", "tables", "a.json"])
def test_the_example_is_valid_with_no_warning_and_lies_ahead(tmp_path, name, language):
    today = datetime.now(UTC).date()
    assert run("init", tmp_path / name, "--language", language).exit_code == 0
    problem = read_problem(tmp_path / name, on_warning=pytest.fail)
    assert len(problem.tasks) == 7
    assert problem.start_time.date() > today


def test_a_planners_work_is_not_overwritten_by_accident(tmp_path):
    mine = tmp_path / "a.xlsx"
    mine.write_bytes(b"mine")
    assert [run("init", mine).exit_code, run("init", tmp_path).exit_code, run("convert", mine, mine).exit_code] == [
        2
    ] * 3
    assert mine.read_bytes() == b"mine"
    assert run("init", mine, "--force").exit_code == 0


def test_what_was_said_once_is_shown_saved_and_used_again(tmp_path):
    source, saved, target = tmp_path / "a.csv", tmp_path / "mapping.json", tmp_path / "a.json"
    source.write_text("Task;Supplier;LZ;Price\nA;E1;2;$1.200\n")
    flags = ["--column", "LZ=duration", "--unit", "LZ=weeks", "--decimal-mark", "comma", "--currency", "EUR"]
    first = run("convert", source, target, *flags, "--rate", "USD=0,9", "--save-mapping", saved)
    said = " ".join(first.stderr.split())
    assert "Duration = 'LZ' in weeks; Cost = 'Price' in USD" in said
    assert "1 task, 1 enterprise, 1 offer, 0 links; times in weeks; costs in EUR (1 USD = 0.9)" in said
    assert run("convert", source, target, "--mapping", saved, "--rate", "USD=0.5").exit_code == 0
    assert read_problem(target).tasks[0].offers[0].cost == 600
    assert run("convert", source, tmp_path / "b.json", "--mapping", saved, "--save-mapping", target).exit_code == 2
    assert read_problem(target).currency == "EUR"


@pytest.mark.parametrize("command", ["convert", "solve", "chain create", "chain update", "pool quote"])
def test_every_command_that_reads_a_problem_takes_a_mapping(command):
    assert "--save-mapping" in run(*command.split(), "--help").stdout
