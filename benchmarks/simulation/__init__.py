"""A synthetic factory that follows a plan while things go wrong."""
