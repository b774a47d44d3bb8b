"""What only a real process shows: its imports, its signals, its pipes and its terminal."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from chainplan import planning
from tests.cli.running import GEARBOX, PROCESS, saved
from tests.support.checker import check
from tests.support.problems import PROBLEMS, document, example, task


@pytest.fixture(scope="module")
def compiled():
    planning.warm_up()


def test_help_imports_nothing_heavy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *PROCESS[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "grpc", "google", "rich", "aiohttp", "nats", "xlsxwriter", "babel"}
    assert all(command in result.stdout for command in ("solve", "convert", "serve", "chain", "event"))


def test_a_closed_pipe_is_quiet_and_the_export_is_still_written(compiled, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    export = tmp_path / "out.csv"
    result = subprocess.run([*PROCESS, "solve", GEARBOX, "--export", export], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr.decode()) == (141, f"Wrote {export}\n")
    assert "machine" in export.read_text(encoding="utf-8-sig")


def test_json_survives_an_output_that_is_not_utf_8(compiled, tmp_path):
    path = saved(tmp_path, document(task("缸体 é", offers={"铸造厂": (1, 1)})))
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.run(
        [*PROCESS, "solve", path, "--json"], capture_output=True, env=environment, check=True
    ).stdout
    assert json.loads(output)["plans"][0]["assignments"][0]["task"] == "缸体 é"


def test_a_terminal_sees_progress_and_ctrl_c_prints_the_best_plans_so_far(compiled, tmp_path):
    keyboard, terminal = pty.openpty()
    command = [*PROCESS, "solve", PROBLEMS / "network-100.json", "--json", "--generations", "9999999", "--threads", "1"]
    with (
        (tmp_path / "plans.json").open("w") as plans,
        subprocess.Popen(
            command,
            stdout=plans,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
            # A test run in the background has SIGINT ignored, and would pass that on.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        try:
            os.close(terminal)
            shown = b""
            while b"fastest" not in shown:
                shown += os.read(keyboard, 4096)
            process.send_signal(signal.SIGINT)
            while b"Interrupted" not in shown:
                shown += os.read(keyboard, 4096)
            assert process.wait(120) == 130
        finally:
            process.kill()
            os.close(keyboard)
    plan_set = json.loads((tmp_path / "plans.json").read_text())
    check(example("network-100"), plan_set)
    assert plan_set["plans"]
    assert plan_set["stats"]["stopReason"] == "STOP_REASON_CANCELLED"


def test_closed_standard_streams_count_as_empty():
    result = subprocess.run(["sh", "-c", '"$@" <&- >&-', "sh", *PROCESS, "solve", "-"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (2, "Error: standard input: is empty\n")
