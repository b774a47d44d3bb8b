"""The dashboard and the one-file report."""

from pathlib import Path

STATIC = Path(__file__).with_name("static")
