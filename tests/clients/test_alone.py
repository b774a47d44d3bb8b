"""The client's own distribution, built as pip builds it, and run with none of the service's code or libraries."""

import os
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder

from tests.support.problems import ROOT
from tests.support.service import service_in_thread

CLIENT = ROOT / "clients" / "python"
ALONE = """
import importlib.abc, runpy, sys

class OnlyDeclared(importlib.abc.MetaPathFinder):
    def find_spec(self, name, path, target=None):
        declared = {"chainplan", "chainplan_client", "google", "grpc", "nats", "typing_extensions"}
        if name.partition(".")[0] not in declared | sys.stdlib_module_names and not name.startswith("_"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, OnlyDeclared())
import chainplan
assert chainplan.__file__.startswith(sys.argv[1]), chainplan.__file__
"""


def built(builder, project, folder):
    (path,) = builder(str(project)).build(directory=str(folder), versions=["standard"])
    return path


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """By way of the source distribution, which must hold all that the wheel needs."""
    folder = tmp_path_factory.mktemp("client")
    with tarfile.open(built(SdistBuilder, CLIENT, folder)) as archive:
        archive.extractall(folder / "source", filter="data")
    (source,) = (folder / "source").iterdir()
    zipfile.ZipFile(built(WheelBuilder, source, folder)).extractall(folder / "site")
    return folder / "site"


def run_alone(installed, code, **environment):
    command = [sys.executable, "-c", ALONE + code, str(installed)]
    environment = os.environ | environment | {"PYTHONPATH": str(installed)}
    return subprocess.run(command, env=environment, cwd=installed, capture_output=True, text=True, timeout=200)


def test_the_mes_loop_runs_on_the_client_alone(installed, tmp_path):
    with service_in_thread(tmp_path) as service:
        code = f"runpy.run_path({str(ROOT / 'examples' / 'mes_loop.py')!r}, run_name='__main__')"
        result = run_alone(installed, code, CHAINPLAN_SERVER=service.grpc_address, CHAINPLAN_NATS_URL=service.nats_url)
    assert result.returncode == 0, result.stdout + result.stderr


def test_asking_it_to_solve_says_what_is_missing(installed):
    assert "needs the whole of chainplan" in run_alone(installed, "chainplan.solve").stderr


def test_it_has_the_version_of_the_whole():
    versions = {tomllib.loads((home / "pyproject.toml").read_text())["project"]["version"] for home in (ROOT, CLIENT)}
    assert len(versions) == 1
