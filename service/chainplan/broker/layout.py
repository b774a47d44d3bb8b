"""The streams and subjects that make up a store, and the check that a broker has them."""

import contextlib
import secrets

from chainplan.broker.connection import Connection
from chainplan.broker.errors import BrokerError
from chainplan.broker.stream import Json, Stream
from chainplan.model.errors import PreconditionError, UnavailableError

STORE_FORMAT = 1

EVENTS = "CHAINPLAN_EVENTS"
PLANS = "CHAINPLAN_PLANS"
STATE = "CHAINPLAN_STATE"
RECORDS = "CHAINPLAN_RECORDS"
LEASES = "CHAINPLAN_LEASES"

EVENT_SUBJECTS = "chainplan.events"
ANNOUNCEMENT_SUBJECTS = "chainplan.plans"
HEAD_SUBJECTS = "chainplan.store.heads"
CHUNK_SUBJECTS = "chainplan.store.chunks"
RECORD_SUBJECTS = "chainplan.store.records"
LEASE_SUBJECTS = "chainplan.store.leases"
CHECKPOINT_SUBJECT = "chainplan.store.ledger"
NOTIFICATION_SUBJECTS = "chainplan.store.bell"
"""Not stored. The broker publishes here after it stores an event."""

KEPT_REVISIONS = 100
KEPT_RECORD_BATCHES = 1_000
LEASE_SECONDS = 6
MAX_WAITING_EVENTS = 250_000

_FORMAT_KEY = "chainplan.format"
_IDENTITY_KEY = "chainplan.identity"
_SECOND = 10**9

# In order of creation. The event log comes first, so that producers wait least.
_CONFIGS: dict[str, Json] = {
    EVENTS: {
        "subjects": [f"{EVENT_SUBJECTS}.>"],
        "max_msgs": MAX_WAITING_EVENTS,
        "discard": "new",
        "republish": {"src": f"{EVENT_SUBJECTS}.>", "dest": f"{NOTIFICATION_SUBJECTS}.>", "headers_only": True},
    },
    STATE: {"subjects": [f"{CHUNK_SUBJECTS}.*", CHECKPOINT_SUBJECT], "discard": "new"},
    PLANS: {
        "subjects": [f"{HEAD_SUBJECTS}.*.*"],
        "max_msgs_per_subject": KEPT_REVISIONS,
        "republish": {"src": f"{HEAD_SUBJECTS}.*.revision", "dest": ANNOUNCEMENT_SUBJECTS + ".{{wildcard(1)}}"},
    },
    RECORDS: {
        "subjects": [f"{RECORD_SUBJECTS}.*.*"],
        "max_msgs_per_subject": KEPT_RECORD_BATCHES,
        "max_msgs": 50 * KEPT_RECORD_BATCHES,
    },
    LEASES: {"subjects": [f"{LEASE_SUBJECTS}.*"], "max_msgs_per_subject": 1, "max_age": LEASE_SECONDS * _SECOND},
}
_ESSENTIAL = (EVENTS, STATE, PLANS)


async def provision(connection: Connection) -> str:
    """Creates what is missing and leaves the rest alone. The result tells this store from any that replaces it."""
    found: dict[str, Json] = {}
    # The last to be created is looked at first, so that a store being created does not seem to have lost a stream.
    for name in reversed(_CONFIGS):
        if config := await Stream(connection, name).config():
            _check(name, config)
            found[name] = config
    missing = [name for name in _CONFIGS if name not in found]
    if not missing:
        return "-".join(found[name]["metadata"].get(_IDENTITY_KEY, "") for name in _ESSENTIAL)
    # A new event log would count from 1 again, and chains would take its events for ones that they have seen.
    if PLANS in found and missing[0] in _ESSENTIAL:
        raise BrokerError(f"the stream {missing[0]} is gone; restore a backup with --replace")
    for name in missing:
        metadata = {_FORMAT_KEY: str(STORE_FORMAT), _IDENTITY_KEY: secrets.token_hex(8)}
        await Stream(connection, name).create(_CONFIGS[name] | {"metadata": metadata}, connection.settings.replicas)
    return await provision(connection)


async def exists(connection: Connection) -> bool:
    return await Stream(connection, PLANS).config() is not None


async def erase(connection: Connection) -> None:
    """Refuses while a replica runs, since it would go on for a moment with what it remembers of the old store."""
    with contextlib.suppress(UnavailableError):
        await connection.request(f"{NOTIFICATION_SUBJECTS}.replicas", b"")
        raise PreconditionError("chainplan is running on this broker; stop every replica first")
    for name in reversed(_CONFIGS):
        await Stream(connection, name).delete()


def check_format(version: int, what: str) -> None:
    if version > STORE_FORMAT:
        raise BrokerError(
            f"{what} has store format {version}, and this chainplan reads formats up to {STORE_FORMAT}: upgrade it"
        )


def _check(name: str, config: Json) -> None:
    version = config.get("metadata", {}).get(_FORMAT_KEY, "")
    if not version.isdecimal():
        raise BrokerError(f"the stream {name} was not made by chainplan; delete it, or use another NATS account")
    check_format(int(version), f"the stream {name}")
    if name in _ESSENTIAL and (setting := _lossy_setting(name, config)):
        raise BrokerError(f"the stream {name} could drop what is still needed; undo the change to its {setting}")


def _lossy_setting(name: str, config: Json) -> str | None:
    """An operator may change a stream's copies and limits, as long as a limit refuses and does not discard."""
    limited = config.get("max_bytes", -1) > 0 or config.get("max_msgs", -1) > 0
    faults = {
        "max_age": config.get("max_age", 0) > 0,
        "discard": limited and config.get("discard") != "new",
        "max_msgs_per_subject": name != PLANS and config.get("max_msgs_per_subject", -1) > 0,
    }
    return next((setting for setting, faulty in faults.items() if faulty), None)
