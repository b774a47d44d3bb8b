"""What `chainplan serve --demo` shows. Its data is synthetic."""

from chainplan.demo.story import run_demo

__all__ = ["run_demo"]
