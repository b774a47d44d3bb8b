import json
import socket
import subprocess
import sys

import pytest
from google.protobuf.json_format import ParseDict

from chainplan.v1.chain_pb2 import Chain
from chainplan_client import Client
from tests.cli.running import PROCESS, front, recommended, run, run_json, saved, slow_one_closes
from tests.support.checker import check
from tests.support.events import outage
from tests.support.problems import LADDER_FRONT, PROBLEMS


def send(event):
    run("event", "send", "-", "--wait", input=json.dumps(event))


def test_get_prints_a_problem_and_plans_that_can_be_judged_as_a_pair(chain, service):
    run("chain", "commit", chain, "recommended")
    send(slow_one_closes(chain))
    printed = run_json("chain", "get", chain)
    check(printed["problem"], printed["planSet"])
    assert (printed["id"], printed["revision"], front(printed["planSet"])) == (chain, 3, [(4, 8)])
    with Client(service.grpc_address) as client:
        assert ParseDict(printed, Chain()) == client.get_chain(chain)
    assert front(run_json("chain", "get", chain, "--revision", 1)["planSet"]) == LADDER_FRONT


def test_get_holds_every_assignment_of_a_thousand_task_chain(service, name):
    run("chain", "create", name, PROBLEMS / "network-1000.json", "--generations", 1, "--max-plans", 8)
    printed = run_json("chain", "get", name)
    run("chain", "delete", name)
    assert {len(plan["assignments"]) for plan in printed["planSet"]["plans"]} == {1000}
    check(printed["problem"], printed["planSet"])


def test_after_an_outage_a_person_sees_the_cause_and_what_must_move(chain):
    run("chain", "commit", chain, run_json("chain", "plan", chain, "--budget", 4)["plan"]["id"])
    send(slow_one_closes(chain))
    text = run("chain", "get", chain).stdout
    assert all(part in text for part in ("revision 3", "flood", "no longer holds", "least change", "Changes to"))
    assert "at risk" in next(line for line in run("chain", "list").stdout.splitlines() if chain in line)


def test_a_commit_against_a_stale_revision_is_refused(chain):
    first, *_, last = (plan["id"] for plan in run_json("chain", "get", chain)["planSet"]["plans"])
    assert run_json("chain", "commit", chain, first[:8], "--revision", 1)["committedPlanId"] == first
    for named in (last, "recommended"):
        assert "revision" in run("chain", "commit", chain, named, "--revision", 1, status=2).stderr
    assert run_json("chain", "get", chain)["committedPlan"]["id"] == first


def test_a_command_run_again_with_its_request_id_has_no_second_effect(service, name, ladder, tmp_path):
    create = ["chain", "create", name, saved(tmp_path, ladder), "--clock", "events"]
    plan_id = run_json(*create, "--request-id", "a")["planSet"]["recommendedPlanId"]
    run(*create, "--request-id", "a")
    assert name in run(*create, status=2).stderr
    for _ in range(2):
        assert run_json("chain", "commit", name, plan_id, "--request-id", "b")["revision"] == 2


def test_update_changes_only_what_is_given(chain, ladder, tmp_path):
    run("chain", "update", chain, "--seed", 5)
    run("chain", "update", chain, "--max-plans", 50)
    updated = run_json("chain", "update", chain, saved(tmp_path, ladder | {"deadline": 5}))
    assert front(updated["planSet"]) == LADDER_FRONT[:2]
    settings = updated["settings"]
    assert (settings["clock"], settings["options"]["seed"], settings["options"]["maxPlans"]) == ("CLOCK_EVENTS", 5, 50)
    assert "committedPlan" in run_json("chain", "update", chain, "--auto-commit")
    assert "give a problem file" in run("chain", "update", chain, status=2).stderr


def test_a_deleted_chain_is_gone(chain):
    assert run_json("chain", "delete", chain) == {"id": chain, "deleted": True}
    assert chain not in [summary["chain"] for summary in run_json("chain", "list")["chains"]]
    for command in ("get", "watch", "delete", "plan", "history", "exposure"):
        assert chain in run("chain", command, chain, status=2).stderr


def test_one_plan_comes_with_its_reasons(chain):
    printed = run_json("chain", "plan", chain, "--by", "2026-03-07")
    assert (printed["plan"]["makespan"], len(printed["analysis"]["criticalPath"])) == (5, 4)
    assert printed["analysis"]["criticalPath"][1]["description"] in run("chain", "plan", chain, "--by", 5).stdout
    run("chain", "plan", chain, "--budget", 1, status=2)
    assert "none is committed" in run("chain", "plan", chain, "--plan", "least-change", status=2).stderr


def test_history_and_watch_tell_the_same_revisions(chain):
    run("chain", "commit", chain, "recommended")
    send(slow_one_closes(chain))
    history = run_json("chain", "history", chain, "--limit", 2)["revisions"]
    watched = run("chain", "watch", chain, "--after", 1, "--count", 2, "--json").stdout.splitlines()
    assert [summary["revision"] for summary in history] == [3, 2]
    assert list(map(json.loads, watched)) == history[::-1]
    assert "flood" in run("chain", "history", chain).stdout
    assert run("chain", "watch", chain, "--count", 1).stdout.startswith("Revision 3")


def test_what_if_takes_bare_events_and_stores_nothing(chain, tmp_path):
    path = saved(tmp_path, {key: slow_one_closes(chain)[key] for key in ("type", "data")}, "event.json")
    assert front(run_json("chain", "what-if", chain, path)["planSet"]) == [(4, 8)]
    assert "Critical path" in run("chain", "what-if", chain, path, "--explain").stdout
    assert run_json("chain", "get", chain)["revision"] == 1


def test_exposure_prices_the_loss_of_each_enterprise(chain):
    (exposure,) = run_json("chain", "exposure", chain, "--by", 4)["exposures"]
    assert (exposure["enterprise"], exposure["delay"]) == (f"{chain}-fast", 4)
    assert "+4" in run("chain", "exposure", chain, "--by", 4).stdout


def test_a_live_chain_is_exported(chain, tmp_path):
    cheapest = run_json("chain", "export", chain, tmp_path / "plan.xml", "--by", 8)["planId"]
    assert cheapest in (tmp_path / "plan.xml").read_text(encoding="utf-8")
    printed = run_json("chain", "get", chain, "--export", tmp_path / "plan.csv", "--report", tmp_path / "plan.html")
    assert "T4" in (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")
    assert recommended(printed["planSet"])["id"] in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_chain_with_no_plan_is_shown_with_its_reason(chain, tmp_path):
    send([slow_one_closes(chain), outage(f"{chain}-fast", 0)])
    assert "No plan." in run("chain", "get", chain).stdout
    assert "no plan" in run("chain", "history", chain).stdout
    for command in (["plan"], ["commit", "recommended"], ["export", tmp_path / "plan.csv"]):
        assert "T1" in run("chain", command[0], chain, *command[1:], status=2).stderr


def test_an_absent_service_exits_with_1_and_says_how_to_start_one():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{unused.getsockname()[1]}"
        result = run("chain", "list", "--server", server, "--retry-for", 0, "--json", status=1)
    assert result.stdout == ""
    assert server in result.stderr
    assert "chainplan serve" in result.stderr


@pytest.mark.parametrize("chain_id", ["has space", "链", "bad\udcff"])
def test_a_malformed_chain_id_is_bad_input(service, ladder, tmp_path, chain_id):
    run("chain", "create", chain_id, saved(tmp_path, ladder), status=2)


def test_commands_that_use_a_service_never_import_numba(chain, tmp_path):
    command = ["chain", "get", chain, "--knee", "--export", tmp_path / "a.xlsx", "--report", tmp_path / "a.html"]
    run("chain", "commit", chain, "recommended")
    traced = subprocess.run(
        [sys.executable, "-X", "importtime", *PROCESS[1:], *command], capture_output=True, text=True
    )
    assert traced.returncode == 0, traced.stderr
    assert "chainplan_client" in traced.stderr
    assert "numba" not in traced.stderr


def test_a_plan_is_committed_just_in_time(service, name, ladder, tmp_path):
    run("chain", "create", name, saved(tmp_path, ladder | {"deadline": 100}), "--clock", "events", "--auto-commit")
    run("chain", "commit", name, "recommended", "--just-in-time", 5)
    send(outage(ladder["enterprises"][0]["id"], None, endTime="2099-01-01T00:00:01Z", startTime="2099-01-01T00:00:00Z"))
    printed = run_json("chain", "get", name)
    check(printed["problem"], printed["planSet"])
    assert (printed["revision"], printed["committedPlan"]["makespan"]) == (3, 95)
    assert "justInTime" in run("chain", "commit", name, "recommended", "--just-in-time", -1, status=2).stderr


def test_a_kept_buffer_follows_a_new_unit_when_another_setting_changes_too(service, name, ladder, tmp_path):
    run("chain", "create", name, saved(tmp_path, ladder), "--just-in-time", 2)
    updated = run_json("chain", "update", name, saved(tmp_path, ladder | {"timeUnit": "hour"}), "--seed", 1)
    assert updated["settings"]["options"]["justInTime"] == 48
