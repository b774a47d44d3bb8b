"""Runs the manual's `sh` and `python` fences, as a reader would: a page at a time, from top to bottom.

A page gets a scratch folder with copies of examples/ and protos/, and if it talks to a service, an empty one of its
own in place of the default addresses. What blocks, installs or is meant to fail belongs in a `console` fence.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.docs.pages import PAGES, fences
from tests.support.problems import ROOT
from tests.support.service import ServiceProcess

INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
DEFAULT_ADDRESS = re.compile(r"(?:127\.0\.0\.1|localhost):(50051|8080|4222)\b")
NEEDS_A_SERVICE = re.compile(
    "chainplan (chain|pool|event|backup|restore)|chainplan_client|mes_loop|CHAINPLAN_(SERVER|NATS_URL)|"
    + DEFAULT_ADDRESS.pattern
)
# The tutorial's text gives these figures. A minute may pass between its two orders.
TOLD = {
    "tutorial.md": (
        "4 plans, from 23 days for 18,850 to 28 days for 17,300",
        ": 26 days for 17,650",
        "2 plans, from 18 days for 9,550 to 19 days for 9,200",
        r"1\. Rebalance pool plant",
        r"No order late, against 1 order late by (8|7\.99\d*) days in all\. It costs the same",
        "2 chains, (0|no) conflicts",
    )
}


def runnable(page):
    return [fence for fence in fences(page) if fence.language in INTERPRETERS]


def run_page(page, scratch):
    """Returns what the fences printed."""
    folder = scratch / "checkout"
    for name in ("examples", "protos"):
        shutil.copytree(ROOT / name, folder / name)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    # No example may reach the store of whoever runs the tests.
    environment["XDG_DATA_HOME"] = str(scratch / "share")
    environment.pop("CHAINPLAN_DATA_DIR", None)
    addresses, printed = {}, ""
    with ExitStack() as stack:
        if any(NEEDS_A_SERVICE.search(fence.code) for fence in runnable(page)):
            service = stack.enter_context(ServiceProcess(scratch / "service"))
            environment |= {"CHAINPLAN_SERVER": service.grpc_address, "CHAINPLAN_NATS_URL": service.nats_url}
            urls = {"50051": service.grpc_address, "8080": service.http_url, "4222": service.nats_url}
            addresses = {port: url.rpartition("://")[2].rstrip("/") for port, url in urls.items()}
        for fence in runnable(page):
            command = [*INTERPRETERS[fence.language], DEFAULT_ADDRESS.sub(lambda port: addresses[port[1]], fence.code)]
            result = subprocess.run(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=200,
            )
            report = f"{fence.code}\n{result.stdout[-1500:]}\n{result.stderr[-3000:]}"
            assert result.returncode == 0, f"{page.name}:{fence.line} exits with {result.returncode}:\n{report}"
            printed += result.stdout
    return " ".join(printed.split())


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path):
    printed = run_page(page, tmp_path)
    assert [told for told in TOLD.get(page.name, ()) if not re.search(told, printed)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_json_examples_parse_and_no_script_escapes_under_another_tag(page):
    for fence in fences(page):
        assert fence.language not in ("bash", "shell", "py", "python3"), f"{page.name}:{fence.line}"
        if fence.language == "json":
            json.loads(fence.code)


def test_a_failing_line_fails_its_page_even_when_later_lines_succeed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nopen('made', 'w')\n```\n\n```sh\ntest -f made\n```\n\n```sh\nfalse | cat\ntrue\n```\n")
    with pytest.raises(AssertionError, match=r"page\.md:9 exits with 1"):
        run_page(page, tmp_path)
