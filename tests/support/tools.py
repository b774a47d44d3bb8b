"""Programs that some tests need and pip cannot install."""

import os
import shutil

import pytest


def required_tool(name, package):
    """Skips the test when the program is missing, except in CI, where a skip would hide that nothing was checked."""
    if (path := shutil.which(name)) is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"{name} is not installed; Debian's package `{package}` has it")
    return path
