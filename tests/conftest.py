import logging
import os
import subprocess
import sys

import pytest
import structlog

# A service that runs inside the tests would otherwise print a line for every call.
structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.INFO))


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compiles the engine once for a whole or parallel run, so that its workers and services do not each compile it.

    A run of a few named files compiles only if one of its tests solves.
    """
    config = session.config
    is_large = config.args_source is not config.ArgsSource.ARGS or config.getoption("numprocesses", None)
    if is_large and "PYTEST_XDIST_WORKER" not in os.environ and not config.option.collectonly:
        subprocess.run([sys.executable, "-m", "chainplan", "compile", "--quiet"], check=True)
