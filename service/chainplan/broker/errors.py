"""What the store can refuse, beyond the failures of the model."""

from chainplan.model.errors import ChainplanError, LimitExceededError


class ConflictError(Exception):
    """A conditional write lost to another writer, and stored nothing."""


class StoreFullError(LimitExceededError):
    """The broker has no room. What it acknowledged before is kept."""


class BrokerError(ChainplanError):
    """The broker cannot be used as it is set up, and waiting will not help."""
