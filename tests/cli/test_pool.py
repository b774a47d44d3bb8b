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
    assert f"displaces {name}" in " ".join(run("pool", "quote", name, order, "--priority", 1).stdout.split())

    run("chain", "create", f"{name}-rush", order, "--clock", "events", "--auto-commit")
    run("chain", "update", f"{name}-rush", "--pool", name, "--priority", 1)
    assert {"id": name, "chainCount": 2, "lateChainCount": 0, "conflictCount": 1} in run_json("pool", "list")["pools"]
    shown = " ".join(run("pool", "get", name).stdout.split())
    assert f"{mill} 1 2 overbooked 2026-03-10" in shown
    assert f"Task cut of chain {name} has lost its slot" in shown

    run("chain", "update", f"{name}-rush", "--pool", "")
    assert run_json("pool", "get", name)["conflicts"] == []
    assert "a pool id is" in run("pool", "get", "no spaces", status=2).output


def test_a_late_order_is_helped_by_a_rebalance_that_is_previewed_first(service, name, tmp_path):
    mill = f"{name}-mill"
    for chain, deadline in ((f"{name}-a", 30), (f"{name}-b", 8)):
        order = document(task("cut", offers={mill: (8, 1)}), startTime="2026-03-02T00:00:00Z", deadline=deadline)
        run("chain", "create", chain, saved(tmp_path, order), "--clock", "events", "--pool", name, "--auto-commit")
    closure = {"specversion": "1.0", "type": "chainplan.capacity.changed.v1", "data": {"enterprise": mill, "slots": 0}}

    assert run_json("pool", "what-if", name, saved(tmp_path, closure))["after"]["unplannedOrderCount"] == 2
    assert f"{name}-a and {name}-b" in " ".join(run("pool", "exposure", name).stdout.split())
    shown = " ".join(run("pool", "rebalance", name).stdout.split())
    assert f"{name}-b 2026-03-18 00:00Z → 2026-03-10 00:00Z 8 → 0" in shown
    command = shown.partition("To commit it: chainplan ")[2]
    assert command in " ".join(run("chain", "remedies", f"{name}-b").stdout.split())
    assert run_json(*command.split())["committed"]
    assert not run_json("pool", "rebalance", name)["hasChanges"]
