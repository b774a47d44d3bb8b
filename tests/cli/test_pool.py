from tests.cli.running import front, run, run_json, saved
from tests.support.checker import check
from tests.support.problems import document, task


def test_orders_share_a_pool_from_the_quote_to_the_conflict(service, name, tmp_path):
    mill = f"{name}-mill"
    order = saved(tmp_path, document(task("cut", offers={mill: (8, 1)}), startTime="2026-03-02T00:00:00Z"))
    run("chain", "create", name, order, "--clock", "events", "--pool", name)
    run("chain", "commit", name, "recommended")

    quoted = run_json("pool", "quote", name, order)
    check(quoted["problem"], quoted["planSet"])
    assert front(quoted["planSet"]) == [(16, 1)]
    assert f"displaces {name}" in run("pool", "quote", name, order, "--priority", 1).stdout

    run("chain", "create", f"{name}-rush", order, "--clock", "events", "--auto-commit")
    run("chain", "update", f"{name}-rush", "--pool", name, "--priority", 1)
    assert {"id": name, "chainCount": 2, "lateChainCount": 0, "conflictCount": 1} in run_json("pool", "list")["pools"]
    shown = " ".join(run("pool", "get", name).stdout.split())
    assert f"{mill} 1 2 200% 2026-03-10" in shown
    assert f"Task cut of chain {name} has lost its slot" in shown

    run("chain", "update", f"{name}-rush", "--pool", "")
    assert run_json("pool", "get", name)["conflicts"] == []
    assert "a pool id is" in run("pool", "get", "no spaces", status=2).output
