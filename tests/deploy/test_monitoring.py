import json
import re
import subprocess

import pytest
import yaml

from chainplan_client import Client
from tests.deploy.prometheus import FOLDER, running_prometheus
from tests.support.calls import eventually, http_get
from tests.support.events import outage, stamp
from tests.support.problems import ROOT, ladder
from tests.support.service import service_in_thread
from tests.support.tools import required_tool

RULES = [rule for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"] for rule in group["rules"]]
DASHBOARD = json.loads((ROOT / "deploy" / "grafana" / "dashboards" / "chainplan.json").read_text())
WRITER, READER = "writer-0123456789abcdef", "reader-0123456789abcdef"


def test_the_alerts_fire_when_they_should_and_only_then():
    command = [required_tool("promtool", "prometheus"), "test", "rules", FOLDER / "alerts.test.yml"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("alert", [rule["alert"] for rule in RULES])
def test_every_alert_has_a_case_that_fires_and_a_remedy(alert):
    cases = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]
    assert any(
        step["alertname"] == alert and step.get("exp_alerts") for case in cases for step in case["alert_rule_test"]
    )
    assert f"`{alert}`" in (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")


def queries():
    """A rule's threshold is taken off: what it is compared with must have data even while all is well."""
    yield from (re.sub(r"(==|>) [\d.]+\s*$", "", rule["expr"]) for rule in RULES)
    for target in (target for panel in DASHBOARD["panels"] for target in panel.get("targets", ())):
        yield target["expr"].replace("$__rate_interval", "5m").replace("$chain", ".+")
    for variable in DASHBOARD["templating"]["list"]:
        yield from re.findall(r"label_values\((\w+),", variable["query"])


@pytest.fixture
def service(tmp_path):
    (tmp_path / "write-token").write_text(WRITER)
    (tmp_path / "read-token").write_text(READER)
    tokens = {"write_token_file": tmp_path / "write-token", "read_token_file": tmp_path / "read-token"}
    with service_in_thread(tmp_path / "store", **tokens) as running:
        yield running


@pytest.fixture
def prometheus(tmp_path, service):
    """The shipped configuration, pointed at the service."""
    config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    (job,) = config["scrape_configs"]
    job["authorization"]["credentials_file"] = str(tmp_path / "read-token")
    job["static_configs"] = [{"targets": [service.http_url.removeprefix("http://")]}]
    with running_prometheus(tmp_path, config) as query:
        yield query


def test_every_query_of_the_dashboard_and_the_rules_has_data_from_the_running_service(service, prometheus):
    with Client(service.grpc_address, token=WRITER) as client:
        client.list_chains()
        # A rate needs a sample from before the work.
        eventually(lambda: prometheus("chainplan_ready") == [1])
        client.create_chain(
            "order", ladder(startTime=stamp(0), deadline=6), settings={"clock": "CLOCK_EVENTS", "pool": "plant"}
        )
        client.wait_for_event(client.publish_event(outage("E2", 0)).sequence, chain_id="order")
        client.list_chains()
    eventually(lambda: prometheus('chainplan_chain_outlook{chain="order", outlook="late"}') == [1])
    eventually(lambda: prometheus('increase(chainplan_events_total{outcome="applied"}[5m]) > 0'))
    assert [query for query in queries() if not prometheus(query)] == []
    assert prometheus("chainplan_chain_deadline_slack") == [-2]
    assert prometheus("chainplan_chain_least_cost") == [4]


def test_the_manual_lists_every_metric(service):
    manual = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    names = re.findall(r"^# TYPE chainplan_(\w+)", http_get(f"{service.http_url}/metrics", READER)[1], re.MULTILINE)
    own = [name for name in names if not name.endswith("_created") and not name.startswith("process_")]
    assert own
    assert [name for name in own if f"`{name}`" not in manual] == []
