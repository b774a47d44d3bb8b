"""The search for Pareto plans. NumPy and Numba; no I/O, protobuf or asyncio."""
