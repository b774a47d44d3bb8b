import json

import pytest

from tests.cli.running import run, run_json, saved, slow_one_closes
from tests.support import events


def deadlines(chain, *days):
    return [events.event("deadline.changed", 0, chain=chain, deadline=day) for day in days]


@pytest.mark.parametrize(
    "encode",
    [
        lambda sent: json.dumps(sent, indent=2).encode(),
        lambda sent: "\r\n\r\n".join(map(json.dumps, sent)).encode("utf-16"),
    ],
    ids=["a list", "one on each line"],
)
def test_a_file_of_events_is_sent_in_order(chain, tmp_path, encode):
    sent, path = deadlines(chain, 9, 7), tmp_path / "events.json"
    path.write_bytes(encode(sent))
    receipts = run_json("event", "send", path, "--wait")["events"]
    assert [receipt["id"] for receipt in receipts] == [event["id"] for event in sent]
    assert [receipt["records"][0]["outcome"] for receipt in receipts] == ["OUTCOME_APPLIED"] * 2
    assert run_json("chain", "get", chain)["problem"]["deadline"] == 7


def test_sending_a_file_again_says_that_it_changes_nothing(chain, tmp_path):
    path = saved(tmp_path, slow_one_closes(chain), "event.json")
    assert f"applied at {chain}" in run("event", "send", path, "--wait").stdout
    assert "sent before" in run("event", "send", path, "--wait").stdout
    assert run_json("chain", "get", chain)["revision"] == 2


def test_one_malformed_event_keeps_the_whole_file_back(chain):
    good, nameless, misspelt = deadlines(chain, 9, 8, 7)
    del nameless["id"]
    misspelt["data"]["dedline"] = 1
    errors = run("event", "send", "-", input=json.dumps([good, nameless, misspelt]), status=2).stderr
    assert all(part in errors for part in ("event 2", "event 3", "did you mean 'deadline'"))
    assert run_json("event", "list", "--chain", chain)["events"] == []


@pytest.mark.parametrize(
    ("text", "named"), [("", "empty"), ("[]", "no event"), ('{"a": 1}\n{"b": ', "line 2"), ("5", "object")]
)
def test_a_file_that_holds_no_events_is_bad_input(service, text, named):
    assert named in run("event", "send", "-", input=text, status=2).stderr


def test_a_rejected_event_is_reported_and_can_be_listed_with_its_reason(chain):
    event = events.started("[red]T9", f"{chain}-slow", 0, chain)
    assert "[red]T9" in run("event", "send", "-", "--wait", input=json.dumps(event), status=2).stdout
    (record,) = run_json("event", "list", "--chain", chain, "--outcome", "rejected")["events"]
    assert record["id"] == event["id"]
    assert "[red]T9" in run("event", "list", "--chain", chain).stdout
    assert "no such events" in run("event", "list", "--chain", chain, "--outcome", "applied").stdout


def test_waiting_finds_the_outcome_of_every_event_in_a_long_file(chain):
    receipts = run_json("event", "send", "-", "--wait", input=json.dumps(deadlines(chain, *range(130, 10, -1))))[
        "events"
    ]
    assert [[record["id"] for record in receipt["records"]] for receipt in receipts] == [
        [item["id"]] for item in receipts
    ]
    assert len(run_json("event", "list", "--chain", chain, "--limit", 500)["events"]) == len(receipts) == 120
