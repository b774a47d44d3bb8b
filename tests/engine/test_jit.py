"""The cache of compiled code, tried on a toy package in processes of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from chainplan import engine
from chainplan.engine import jit, startup
from chainplan.timing import compiling

CALLEE = "from chainplan.timing.compiling import routine\n@routine\ndef answer():\n    return {}\n"
CALLER = """from chainplan.callee import answer
from chainplan.engine.jit import is_cached, kernel
@kernel
def ask():
    return answer()
def main():
    print(is_cached(ask), ask(), len(ask.stats.cache_hits))
"""


@pytest.fixture
def ask(tmp_path):
    package = tmp_path / "chainplan"
    (package / "engine").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "timing").mkdir()
    shutil.copy(jit.__file__, package / "engine")
    shutil.copy(compiling.__file__, package / "timing")

    def run(answer, cache=tmp_path / "cache"):
        (package / "callee.py").write_text(CALLEE.format(answer))
        environment = os.environ | {"CHAINPLAN_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(tmp_path / "home")}
        command = [sys.executable, "-B", "-c", "from chainplan.caller import main; main()"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return run


def test_the_cache_is_used_until_a_callee_in_another_file_changes(ask):
    assert [ask(1), ask(1), ask(2)] == ["False 1 0", "True 1 1", "False 2 0"]


def test_an_unusable_folder_or_a_damaged_file_only_costs_a_compile(ask, tmp_path):
    assert ask(1, cache=os.devnull) == "False 1 0"
    (damaged,) = (tmp_path / "home").rglob("*.nbc")
    damaged.write_bytes(b"not code")
    assert ask(1, cache=os.devnull) == "True 1 0"


def test_warming_up_leaves_no_kernel_for_a_timed_search_to_compile():
    engine.warm_up()
    assert {each.__name__: len(each.signatures) for each in startup.kernels() if len(each.signatures) != 1} == {}
    assert engine.is_compiled()
