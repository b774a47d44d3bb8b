import shutil
import subprocess

import pytest

from tests.support.problems import ROOT


@pytest.fixture(scope="session")
def deploy(tmp_path_factory):
    """A copy of deploy/ with secrets of its own."""
    folder = tmp_path_factory.mktemp("checkout") / "deploy"
    shutil.copytree(ROOT / "deploy", folder, ignore=shutil.ignore_patterns("secrets"))
    subprocess.run([folder / "make-secrets"], check=True, capture_output=True)
    return folder
