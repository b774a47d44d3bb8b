"""What a plan means: changes, slack, reasons, risk and choice. Only `risk` and `simulation` import Numba."""
