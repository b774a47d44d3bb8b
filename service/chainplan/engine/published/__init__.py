"""The published NSGA-II, and the two methods that it is compared with."""
