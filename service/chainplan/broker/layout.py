"""The streams and subjects that make up a store, and the check that a broker has them."""

import asyncio
import contextlib
import secrets
from typing import NamedTuple

from chainplan.broker import quota
from chainplan.broker.connection import Connection
from chainplan.broker.errors import BrokerError
from chainplan.broker.stream import Json, Stream
from chainplan.model.errors import PreconditionError, UnavailableError

STORE_FORMAT = 2
"""Raise it once in a release that adds anything stored, or any event type or field. See upgrade.py."""

EVENTS = "CHAINPLAN_EVENTS"
PLANS = "CHAINPLAN_PLANS"
STATE = "CHAINPLAN_STATE"
RECORDS = "CHAINPLAN_RECORDS"
LEASES = "CHAINPLAN_LEASES"
COPIES = "CHAINPLAN_COPIES"

EVENT_SUBJECTS = "chainplan.events"
ANNOUNCEMENT_SUBJECTS = "chainplan.plans"
STORE_SUBJECTS = "chainplan.store"
HEAD_SUBJECTS = f"{STORE_SUBJECTS}.heads"
CHUNK_SUBJECTS = f"{STORE_SUBJECTS}.chunks"
RECORD_SUBJECTS = f"{STORE_SUBJECTS}.records"
LEASE_SUBJECTS = f"{STORE_SUBJECTS}.leases"
COPY_SUBJECTS = f"{STORE_SUBJECTS}.copies"
CHECKPOINT_SUBJECT = f"{STORE_SUBJECTS}.ledger"
NOTIFICATION_SUBJECTS = f"{STORE_SUBJECTS}.bell"
"""Every running replica listens here."""
PRESENCE_SUBJECT = f"{NOTIFICATION_SUBJECTS}.replicas"
HEARTBEAT_SUBJECT = f"{STORE_SUBJECTS}.heartbeats"
RECEIPT_SUBJECTS = f"{NOTIFICATION_SUBJECTS}.events"
"""The broker publishes each event's sequence and time here, once it has stored the event."""

NOTE_HEADER = "Chainplan-Store"
"""Holds what the store says about a message, as JSON."""

KEPT_REVISIONS = 100
KEPT_RECORD_BATCHES = 1_000
LEASE_SECONDS = 6
MAX_WAITING_EVENTS = 250_000

_FORMAT_KEY = "chainplan.format"
_FIRST_FORMAT_KEY = "chainplan.first-format"
_IDENTITY_KEY = "chainplan.identity"
_ORIGINAL_KEY = "chainplan.copy-of"
_SECOND = 10**9

# In order of creation. The smallest is first, since it shows how many copies the broker can keep.
_CONFIGS: dict[str, Json] = {
    LEASES: {"subjects": [f"{LEASE_SUBJECTS}.*"], "max_msgs_per_subject": 1, "max_age": LEASE_SECONDS * _SECOND},
    EVENTS: {
        "subjects": [f"{EVENT_SUBJECTS}.>"],
        "max_msgs": MAX_WAITING_EVENTS,
        "discard": "new",
        "republish": {"src": f"{EVENT_SUBJECTS}.>", "dest": f"{RECEIPT_SUBJECTS}.>", "headers_only": True},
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
    COPIES: {"subjects": [f"{COPY_SUBJECTS}.>", f"{RECEIPT_SUBJECTS}.>"], "discard": "new", "allow_rollup_hdrs": True},
}
STREAMS = tuple(_CONFIGS)
ESSENTIAL = (EVENTS, STATE, PLANS, COPIES)
"""The streams that must never discard a message by themselves."""

# Percent of the account's storage, where every stream must have a size. A tenth stays free for a restore's trial.
_SHARES = {EVENTS: 14, STATE: 50, PLANS: 8, RECORDS: 6, LEASES: 1, COPIES: 11}


class Layout(NamedTuple):
    """What the broker says of each of the store's streams that exists."""

    streams: dict[str, Json]

    @property
    def missing(self) -> list[str]:
        return [name for name in _CONFIGS if name not in self.streams and (name != COPIES or self.format > 1)]

    @property
    def format(self) -> int:
        """The oldest of any stream."""
        return min((int(self.metadata(name, _FORMAT_KEY)) for name in self.streams), default=STORE_FORMAT)

    @property
    def was_upgraded(self) -> bool:
        return any(self.metadata(name, _FIRST_FORMAT_KEY) for name in self.streams)

    @property
    def identity(self) -> str:
        """Tells this store from any that replaces it."""
        return "-".join(self.metadata(name, _IDENTITY_KEY) for name in (EVENTS, STATE, PLANS))

    @property
    def replicas(self) -> int | None:
        """The most copies that any stream has."""
        return max((info["config"]["num_replicas"] for info in self.streams.values()), default=None)

    def metadata(self, name: str, key: str) -> str:
        return str(self.streams[name]["config"]["metadata"].get(key, "")) if name in self.streams else ""

    def state(self, name: str) -> Json:
        state: Json = self.streams[name]["state"]
        return state

    def leader(self, name: str) -> str:
        return str(self.streams[name].get("cluster", {}).get("leader", ""))

    def is_replicated(self, name: str) -> bool:
        return bool(self.streams[name]["config"]["num_replicas"] > 1)


async def describe(connection: Connection) -> Layout:
    """Changes nothing. Refuses streams that are newer, foreign, or set to discard."""
    found: dict[str, Json] = {}
    # The last to be created is looked at first, so that a store being created does not seem to have lost a stream.
    for name in reversed(_CONFIGS):
        if info := await Stream(connection, name).info():
            _check(name, info["config"])
            found[name] = info
    return Layout(found)


async def provision(connection: Connection) -> Layout:
    """Creates what is missing, and raises the streams' format, at which replicas of an older release stop."""
    layout = await describe(connection)
    if layout.format == STORE_FORMAT and not layout.missing:
        return layout
    streams, plans = layout.streams, layout.metadata(PLANS, _IDENTITY_KEY)
    if layout.format == 1 and PLANS in streams:
        # Format 1 keeps no copies, so nothing could say what a lost stream held.
        if lost := next((name for name in (EVENTS, STATE) if name not in streams), None):
            raise BrokerError(f"the store is damaged: the stream {lost} is gone; restore a backup with --replace")
        if layout.metadata(COPIES, _ORIGINAL_KEY) not in ("", plans) and not layout.was_upgraded:
            # The release that restored this store did not know the stream, and left that of an earlier store.
            await Stream(connection, COPIES).delete()
            del streams[COPIES]
    # All that may be refused for lack of room comes before the older replicas are stopped.
    for name in (name for name in _CONFIGS if name not in streams):
        await _create(connection, name)
    for name, info in streams.items():
        if (version := layout.metadata(name, _FORMAT_KEY)) != str(STORE_FORMAT):
            metadata = {_FIRST_FORMAT_KEY: version, **info["config"]["metadata"], _FORMAT_KEY: str(STORE_FORMAT)}
            republish = {key: value for key, value in _CONFIGS[name].items() if key == "republish"}
            await Stream(connection, name).update(info["config"] | republish | {"metadata": metadata})
    return await provision(connection)


async def has_running_replicas(connection: Connection, *, seconds: float | None = None) -> bool:
    """A replica that does not answer in time is taken for dead."""
    with contextlib.suppress(UnavailableError, TimeoutError):
        async with asyncio.timeout(seconds):
            await connection.request(PRESENCE_SUBJECT, b"")
        return True
    return False


async def check_no_replicas(connection: Connection) -> None:
    if await has_running_replicas(connection):
        raise PreconditionError("chainplan is running on this broker; stop every replica first")


async def erase(connection: Connection) -> None:
    """Refuses while a replica runs, since it would go on for a moment with what it remembers of the old store."""
    await check_no_replicas(connection)
    for name in reversed(_CONFIGS):
        await Stream(connection, name).delete()


async def size_limits(connection: Connection, layout: Layout) -> dict[str, int]:
    """The `max_bytes` that each new stream gets; none unless the account requires it."""
    configs = [info["config"] for info in layout.streams.values()]
    total = await quota.required_bytes(connection, connection.settings.replicas or layout.replicas, configs)
    return {name: total.share(percent) for name, percent in _SHARES.items()} if total else {}


def is_chain_id(name: str) -> bool:
    """The store's own subjects stand beside the chains', under names that begin with an underscore."""
    return not name.startswith("_")


def check_format(version: int, what: str) -> None:
    if version > STORE_FORMAT:
        raise BrokerError(
            f"{what} has store format {version}, and this chainplan reads formats up to {STORE_FORMAT}: upgrade it"
        )


async def _create(connection: Connection, name: str) -> None:
    metadata = {_FORMAT_KEY: str(STORE_FORMAT), _IDENTITY_KEY: secrets.token_hex(8)}
    config, present = _CONFIGS[name] | {"metadata": metadata}, await describe(connection)
    if name == COPIES:
        metadata[_ORIGINAL_KEY] = present.metadata(PLANS, _IDENTITY_KEY)
    if limits := await size_limits(connection, present):
        config |= {"max_bytes": limits[name], "discard": "new" if name in ESSENTIAL else "old"}
    await Stream(connection, name).create(config, connection.settings.replicas or present.replicas)


def _check(name: str, config: Json) -> None:
    version = config.get("metadata", {}).get(_FORMAT_KEY, "")
    if not version.isdecimal():
        raise BrokerError(f"the stream {name} was not made by chainplan; delete it, or use another NATS account")
    check_format(int(version), f"the stream {name}")
    if name in ESSENTIAL and (setting := _lossy_setting(name, config)):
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
