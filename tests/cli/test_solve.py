import json

import openpyxl
import pytest

from chainplan import planning
from tests.cli.running import DIESEL, GEARBOX, front, recommended, run, run_json, saved
from tests.support.checker import check
from tests.support.problems import LADDER_FRONT, PROBLEMS, document, example, ladder, task

START = "2027-03-01T00:00:00Z"


@pytest.fixture
def ladder_file(tmp_path):
    return saved(tmp_path, ladder(startTime=START))


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(planning, "find_plans", lambda *_, **__: pytest.fail("the search was started"))


def test_the_diesel_case_gives_its_15_known_plans_by_default():
    plan_set = run_json("solve", DIESEL)
    check(example("diesel-engine"), plan_set)
    assert front(plan_set) == [pytest.approx(tuple(point)) for point in example("diesel-engine.front")]


def test_a_person_gets_a_table_with_the_recommended_plan_marked_and_its_chart():
    plan_set, lines = run_json("solve", DIESEL), run("solve", DIESEL).stdout.splitlines()
    assert all(any(plan["id"] in line for line in lines) for plan in plan_set["plans"])
    (marked,) = [line for line in lines if line.startswith("*")]
    assert plan_set["recommendedPlanId"] in marked
    assert sum(line.startswith("T") and "M" in line and "█" in line for line in lines) == 8


@pytest.mark.parametrize("algorithm", ["hybrid", "nsga2", "SPEA2", "vega"])
def test_every_search_flag_reaches_the_search(algorithm, monkeypatch):
    seen, find_plans = [], planning.find_plans
    monkeypatch.setattr(
        planning, "find_plans", lambda *given, **named: seen.append(given[1]) or find_plans(*given, **named)
    )
    flags = ["--algorithm", algorithm, "--generations", 2, "--seed", 7, "--threads", 1, "--max-plans", 3]
    plan_set = run_json("solve", GEARBOX, *flags, "--time-limit", 200, "--population-size", 20)
    (options,) = seen
    assert (options.algorithm, options.generations, options.seed, options.threads) == (algorithm.lower(), 2, 7, 1)
    assert (options.time_limit, options.population_size) == (200, 20)
    assert 1 <= len(plan_set["plans"]) <= 3


def test_the_problem_can_come_from_standard_input():
    assert front(run_json("solve", "-", input=json.dumps(ladder()))) == LADDER_FRONT


@pytest.mark.parametrize("flags", [[], ["--explain", "--knee"]])
def test_printed_json_warm_starts_a_later_solve(ladder_file, tmp_path, flags):
    earlier = saved(tmp_path, run_json("solve", ladder_file, *flags), "plans.json")
    plan_set = run_json("solve", ladder_file, "--warm-start", earlier, "--generations", 0)
    assert front(plan_set) == LADDER_FRONT
    assert plan_set["stats"]["warmStart"]["kept"] == 5


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--by", "5.5"], (5, 7)),
        (["--by", "2027-03-08"], (7, 5)),
        (["--by", "2027-03-06T07:00+08:00"], (4, 8)),
        (["--budget", "5"], (7, 5)),
        (["--chance", "90%"], (8, 4)),
    ],
)
def test_a_plan_is_chosen_by_date_budget_or_chance(ladder_file, flags, expected):
    plan_set = run_json("solve", ladder_file, *flags)
    (plan,) = (plan for plan in plan_set["plans"] if plan["id"] == plan_set["chosenPlanId"])
    assert (plan["makespan"], plan["cost"]) == expected
    assert f"Plan {plan['id']}:" in run("solve", ladder_file, *flags).stdout


def test_a_plan_is_chosen_by_the_start_of_its_id_or_as_the_knee():
    plan_set = run_json("solve", DIESEL)
    last = plan_set["plans"][-1]["id"]
    chosen = run_json("solve", DIESEL, "--plan", last[:8].upper())
    assert (chosen["chosenPlanId"], chosen["recommendedPlanId"]) == (last, plan_set["recommendedPlanId"])
    assert run_json("solve", DIESEL, "--knee")["chosenPlanId"] == plan_set["recommendedPlanId"]
    assert "chosenPlanId" not in plan_set


def test_a_name_that_is_no_plans_is_bad_input(ladder_file):
    assert "too short" in run("solve", ladder_file, "--plan", "ab", "--validate-only", status=2).stderr
    assert "5 plans" in run("solve", ladder_file, "--plan", "zzzz", status=2).stdout


def test_when_no_plan_fits_the_choice_the_front_is_printed_and_nothing_is_exported(ladder_file, tmp_path):
    result = run("solve", ladder_file, "--budget", 3, "--export", tmp_path / "out.csv", status=3)
    assert "5 plans" in result.stdout
    assert "No plan was chosen" in result.stderr
    assert not (tmp_path / "out.csv").exists()


def test_a_plan_is_explained():
    text = run("solve", GEARBOX, "--explain").stdout
    assert all(heading in text for heading in ("Critical path", "Slack", "production", "Shipments"))
    explained = run_json("solve", GEARBOX, "--explain")
    analysis = explained["analysis"]
    assert analysis["productionCost"] + analysis["transportCost"] == recommended(explained)["cost"]


def test_a_late_problem_exits_with_3_and_still_prints_its_best_effort(tmp_path):
    path = saved(tmp_path, document(*(task(name, offers={"E1": (4, 1)}) for name in "abc"), deadline=10))
    plan_set = run_json("solve", path, status=3)
    assert front(plan_set) == [(12, 3)]
    text = run("solve", path, status=3).stdout
    assert plan_set["reason"] in text
    assert "Late by" in text


def test_a_problem_with_no_plan_exits_with_3_and_says_why(tmp_path):
    path = saved(tmp_path, document(task("cast", offers={"E1": (4, 1)}), enterprises=[{"id": "E1", "slots": 0}]))
    result = run("solve", path, "--export", tmp_path / "out.xlsx", "--report", tmp_path / "out.html", status=3)
    assert "No plan." in result.stdout
    assert "cast" in result.stdout
    assert sorted(file.name for file in tmp_path.iterdir()) == ["out.html", "problem.json"]


def test_the_report_and_the_export_are_written_and_json_stays_alone_on_standard_output(tmp_path):
    report, export = tmp_path / "new" / "report.html", tmp_path / "plans.xlsx"
    plan_id = run_json("solve", GEARBOX, "--report", report, "--export", export)["recommendedPlanId"]
    assert plan_id in report.read_text(encoding="utf-8")
    assert any(plan_id in row for sheet in openpyxl.load_workbook(export) for row in sheet.values)


def test_the_first_compile_is_announced_on_standard_error(ladder_file, monkeypatch):
    monkeypatch.setattr(planning, "is_compiled", lambda: False)
    result = run("solve", ladder_file, "--json")
    assert "Compiling" in result.stderr
    assert front(json.loads(result.stdout)) == LADDER_FRONT


def test_validating_does_not_search(no_search):
    assert "valid: 1,000 tasks" in run("solve", PROBLEMS / "network-1000.json", "--validate-only").stdout


def test_every_fault_of_a_problem_is_listed_with_its_file_and_path(tmp_path, no_search):
    offers = {"E1": (1, 1)}
    tasks = [task("a", "b", offers=offers), task("b", "a", "\x1b[2Jc", offers=offers, pinnedEnterprise="E9")]
    result = run("solve", saved(tmp_path, document(*tasks)), "--json", status=2)
    assert result.stdout == ""
    assert all(part in result.stderr for part in ("problem.json", 'tasks["b"].pinnedEnterprise', "cycle", "2Jc"))
    assert "\x1b" not in result.stderr


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--time-limit", "-1"], "--time-limit"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--max-plans", "1"], "--max-plans"),
        (["--seed", "9" * 400], "--seed"),
        (["--algorithm", "best"], "--algorithm"),
        (["--by", "03/04/2027"], "--by"),
        (["--by", "2027-03-04"], "start time"),
        (["--budget", "nan"], "--budget"),
        (["--chance", "90"], "--chance"),
        (["--knee", "--budget", "0"], "only one"),
        (["--warm-start", "absent.json"], "absent.json"),
        (["--warm-start", "problem.json"], "problem.json"),
        (["--export", "out.pdf"], ".xlsx"),
        (["--export", "out.xml"], "start"),
        (["--report", "."], "folder"),
        (["--report", "problem.json"], "input"),
        (["--report", "problem.json/out.html"], "cannot be written"),
        (["--report", "same.csv", "--export", "same.csv"], "both"),
    ],
)
def test_a_bad_option_is_refused_before_any_work_is_done(tmp_path, monkeypatch, no_search, flags, named):
    monkeypatch.chdir(tmp_path)
    assert named in run("solve", saved(tmp_path, ladder()).name, *flags, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["problem.json"]


def test_just_in_time_postpones_the_chosen_plan_and_exports_it(tmp_path):
    problem, out = ladder(deadline=100), tmp_path / "plan.csv"
    flags = [saved(tmp_path, problem), "--just-in-time", 5]
    for choice in ([], ["--budget", 4]):
        plan_set = run_json("solve", *flags, *choice, "--export", out)
        check(problem, plan_set, buffer=5)
        late = plan_set["justInTime"]
        assert (late["makespan"], late["cost"]) == (95, 4 if choice else recommended(plan_set)["cost"])
        assert "risk" in late
    assert ",E1,87,89," in out.read_text()
    assert ", just in time: 95 days" in run("solve", *flags).stdout
    assert "--just-in-time: must not be negative" in run("solve", *flags[:2], -1, status=2).stderr
