"""Finds the plan that is nearest to the committed one."""
