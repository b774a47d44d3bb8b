"""A backup as a file: a zip archive with a manifest, the checkpoint, the chains' revisions and the waiting events."""

import contextlib
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from chainplan.broker.checkpoints import Checkpoint
from chainplan.broker.layout import check_format
from chainplan.broker.stream import Json, Message
from chainplan.broker.tips import Revision
from chainplan.formats.chain_state import state_from_bytes
from chainplan.formats.disk import disk_error
from chainplan.formats.pool_state import decision_from_bytes
from chainplan.model.errors import invalid

_MANIFEST, _CHECKPOINT = "chainplan-backup.json", "ledger"


@dataclass(frozen=True, slots=True)
class SavedChain:
    id: str
    cursor: int
    revisions: Sequence[Revision]
    """Oldest first."""


@dataclass(frozen=True, slots=True)
class Contents:
    """Everything but the chains' states, which are large and are read one at a time."""

    checkpoint: bytes
    chains: Sequence[SavedChain]
    events: Sequence[Message]
    decisions: Mapping[str, bytes] = field(default_factory=dict)
    """By pool, the latest. A chain that has followed it already passes it over."""


class BackupFile:
    def __init__(self, files: zipfile.ZipFile) -> None:
        self._files = files

    def put_state(self, chain_id: str, revision: Revision, state: bytes) -> None:
        self._files.writestr(_name(chain_id, revision.number, "state"), state)

    def state(self, chain_id: str, revision: Revision) -> bytes:
        return self._files.read(_name(chain_id, revision.number, "state"))

    def state_size(self, chain_id: str, revision: Revision) -> int:
        return self._files.getinfo(_name(chain_id, revision.number, "state")).file_size

    def put_contents(self, contents: Contents, store_format: int) -> None:
        self._files.writestr(_CHECKPOINT, contents.checkpoint)
        chains, events = list(map(self._put_chain, contents.chains)), list(map(self._put_event, contents.events))
        for pool, decision in contents.decisions.items():
            self._files.writestr(f"pools/{pool}", decision)
        manifest = {"format": store_format, "chains": chains, "events": events}
        if contents.decisions:
            manifest["pools"] = list(contents.decisions)
        self._files.writestr(_MANIFEST, json.dumps(manifest))

    def contents(self) -> Contents:
        """Reads every file, so that damage is found before anything is restored."""
        manifest = json.loads(self._files.read(_MANIFEST))
        check_format(manifest["format"], "the backup")
        chains, events = list(map(self._chain, manifest["chains"])), list(map(self._event, manifest["events"]))
        for chain in chains:
            for revision in chain.revisions:
                state = self.state(chain.id, revision)
            state_from_bytes(state)
        Checkpoint.from_bytes(checkpoint := self._files.read(_CHECKPOINT))
        decisions = {pool: self._files.read(f"pools/{pool}") for pool in manifest.get("pools", ())}
        for decision in decisions.values():
            decision_from_bytes(decision)
        return Contents(checkpoint, chains, events, decisions)

    def _put_chain(self, chain: SavedChain) -> Json:
        for revision in chain.revisions:
            self._files.writestr(_name(chain.id, revision.number, "json"), revision.announcement)
        return {"id": chain.id, "cursor": chain.cursor, "revisions": [revision.note() for revision in chain.revisions]}

    def _chain(self, listed: Json) -> SavedChain:
        revisions = [
            Revision.from_note(note, self._files.read(_name(listed["id"], note["revision"], "json")))
            for note in listed["revisions"]
        ]
        return SavedChain(listed["id"], listed["cursor"], revisions)

    def _put_event(self, event: Message) -> Json:
        self._files.writestr(f"events/{event.sequence}", event.body)
        return event.note()

    def _event(self, listed: Json) -> Message:
        return Message.from_note(listed, self._files.read(f"events/{listed['sequence']}"))


@contextlib.contextmanager
def reading(path: Path) -> Iterator[tuple[BackupFile, Contents]]:
    with contextlib.ExitStack() as opened:
        try:
            backup = BackupFile(opened.enter_context(zipfile.ZipFile(path)))
            contents = backup.contents()
        except OSError as error:
            raise disk_error(path, "read", error) from None
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, NotImplementedError):
            raise invalid(str(path), "is not a chainplan backup, or is damaged") from None
        yield backup, contents


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BackupFile]:
    """An earlier file of that name is replaced only once the new one is on disk and has been read back."""
    try:
        with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".chainplan-") as folder:
            draft = Path(folder, "backup")
            draft.touch(mode=0o600)
            with draft.open("wb") as stream:
                with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as files:
                    yield BackupFile(files)
                stream.flush()
                os.fsync(stream.fileno())
            with reading(draft):
                draft.replace(path.resolve())
    except OSError as error:
        raise disk_error(path, "written", error) from None


def _name(chain_id: str, revision: int, ending: str) -> str:
    return f"chains/{chain_id}/{revision}.{ending}"
