"""What a plan means: changes, slack, reasons, risk and choice. Only `simulation` and its importers load Numba."""
