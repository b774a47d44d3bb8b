"""Lower bounds and exhaustive search: all that may call a result proven."""
