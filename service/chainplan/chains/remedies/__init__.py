"""What would help a chain that is late or at risk."""

from chainplan.chains.remedies.trials import find_remedies

__all__ = ["find_remedies"]
