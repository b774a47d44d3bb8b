import uuid

import pytest

from tests.cli.running import run, saved
from tests.support.problems import document, task
from tests.support.service import ServiceProcess


@pytest.fixture(scope="session")
def command_line_service(tmp_path_factory):
    """A process of its own, or its log would mix with what the commands print."""
    with ServiceProcess(tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture
def service(command_line_service, monkeypatch):
    monkeypatch.setenv("CHAINPLAN_SERVER", command_line_service.grpc_address)
    return command_line_service


@pytest.fixture
def name():
    """A chain id. It is in the ids of the chain's enterprises too, so that tests' outages do not meet."""
    return f"c{uuid.uuid4().hex[:8]}"


@pytest.fixture
def ladder(name):
    offers = {f"{name}-slow": (2, 1), f"{name}-fast": (1, 2)}
    steps = [task("T1", offers=offers), *(task(f"T{n}", f"T{n - 1}", offers=offers) for n in (2, 3, 4))]
    return document(*steps, startTime="2026-03-02T00:00:00Z", deadline=20)


@pytest.fixture
def chain(service, name, ladder, tmp_path):
    """The id of a new ladder chain, whose clock stands still."""
    run("chain", "create", name, saved(tmp_path, ladder), "--clock", "events")
    return name
