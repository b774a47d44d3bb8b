"""The only code that knows when work can run. It does not import Numba; see compiling.py."""
