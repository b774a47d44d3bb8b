"""Chains that share their enterprises: what each books, who keeps a slot, and what each sees of the others."""

from chainplan.chains.pools.members import Member, member_of, own_problem
from chainplan.chains.pools.occupancy import Occupancy

__all__ = ["Member", "Occupancy", "member_of", "own_problem"]
