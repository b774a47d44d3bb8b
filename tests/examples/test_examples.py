"""The programs that integrators copy, run as they are against the real service."""

import json
import os
import subprocess
import sys

import pytest

from chainplan_client import Client
from tests.support.problems import ROOT
from tests.support.service import service_in_thread
from tests.support.tools import required_tool

NODE_EXAMPLE = ROOT / "clients" / "node"
GEARBOX = json.loads((ROOT / "examples" / "gearbox.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with service_in_thread(tmp_path_factory.mktemp("service")) as service:
        yield service


def output_of(service, *command):
    """Also checks that the program leaves no chain behind, and no outage for later chains."""
    environment = os.environ | {"CHAINPLAN_SERVER": service.grpc_address, "CHAINPLAN_NATS_URL": service.nats_url}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stdout + result.stderr
    with Client(service.grpc_address) as client:
        assert client.list_chains() == []
        later = client.create_chain("later", GEARBOX)
        client.delete_chain("later")
    assert not any(enterprise.capacity_windows for enterprise in later.problem.enterprises)
    return result.stdout


def test_the_mes_loop_ends_with_a_plan_that_avoids_the_outage(service):
    before, _, after = output_of(service, sys.executable, ROOT / "examples" / "mes_loop.py").partition("is down")
    assert "machine at mill" in before
    assert "A second order could be ready" in before
    assert "no longer holds" in after
    assert "machine at workshop" in after
    assert "machine at mill" not in after


def test_the_node_example_works_from_the_proto_files_alone(service):
    node = required_tool("node", "nodejs")
    if not (NODE_EXAMPLE / "node_modules").is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("run `npm ci` in clients/node")
    before, _, after = output_of(service, node, NODE_EXAMPLE / "replan.js").partition("Without the mill")
    assert "at mill" in before
    assert "machine at" in after
    assert "at mill" not in after


def test_the_node_lock_file_names_no_registry():
    packages = json.loads((NODE_EXAMPLE / "package-lock.json").read_text(encoding="utf-8"))["packages"]
    assert all("integrity" in package and "resolved" not in package for path, package in packages.items() if path)
