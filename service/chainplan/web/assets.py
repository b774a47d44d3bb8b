"""Where the front end's files are."""

import importlib.util
from pathlib import Path

STATIC = Path(__file__).with_name("static")


def plotly_script() -> Path:
    """Found without importing the package, which is slow."""
    package = importlib.util.find_spec("plotly")
    assert package is not None and package.origin is not None, "plotly is a declared dependency"
    return Path(package.origin).with_name("package_data") / "plotly.min.js"
