"""What the store can refuse, beyond the failures of the model."""

from chainplan.model.errors import ChainplanError, LimitExceededError, StoredStateError, UnavailableError


class ConflictError(Exception):
    """A conditional write lost to another writer, and stored nothing."""


class StoreFullError(LimitExceededError):
    """The broker has no room. What it acknowledged before is kept."""


class BrokerError(ChainplanError):
    """The broker cannot be used as it is set up, and waiting will not help."""


class StoreReplacedError(UnavailableError):
    """The store has been replaced or repaired, so no remembered sequence can be trusted."""

    def __init__(self) -> None:
        super().__init__("the store has just been replaced or repaired; try again")


class DamagedError(StoredStateError):
    """Something that the broker had acknowledged is gone."""

    def __init__(self, what: str) -> None:
        self.what = what
        super().__init__(
            f"the store is damaged: {what}. `chainplan verify` names the ways out: mending it, restoring a backup, or "
            "accepting the loss"
        )
