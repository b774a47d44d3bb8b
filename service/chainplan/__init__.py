"""Cost/time Pareto plans for multi-enterprise production chains."""
