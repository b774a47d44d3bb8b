"""A typed client for the chainplan service, blocking (`Client`) and for asyncio (`AsyncClient`).

The names in `__all__` and the messages in `chainplan.v1` are public. Modules that begin with an underscore are not.
"""

from chainplan.model.errors import (
    AlreadyExistsError,
    ChainplanError,
    InvalidInputError,
    LimitExceededError,
    NotFoundError,
    PreconditionError,
    StaleRevisionError,
    Violation,
)
from chainplan_client._clients import AsyncClient, Client
from chainplan_client._connection import Tls
from chainplan_client._errors import AccessDeniedError, NoAnswerError, ServiceError

__all__ = [
    "AccessDeniedError",
    "AlreadyExistsError",
    "AsyncClient",
    "ChainplanError",
    "Client",
    "InvalidInputError",
    "LimitExceededError",
    "NoAnswerError",
    "NotFoundError",
    "PreconditionError",
    "ServiceError",
    "StaleRevisionError",
    "Tls",
    "Violation",
]
