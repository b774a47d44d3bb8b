"""Reads and writes users' files, turning the system's errors into messages that name the path."""

import os
import secrets
from pathlib import Path

from chainplan.model import limits
from chainplan.model.errors import InvalidInputError, invalid

_OPEN_ELSEWHERE = "; if it is open in a spreadsheet program, close it there"


def read_bytes(path: Path) -> bytes:
    """Stops at the size limit, so that a huge file or an endless device is refused at once."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise disk_error(path, "read", error) from None
    check_size(str(path), len(data))
    return data


def check_size(name: str, size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise invalid(name, f"is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MiB")


def write_bytes(path: Path, data: bytes) -> None:
    """Replaces a file in one step, so that a failed write leaves the old one whole."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise disk_error(path, "written", error) from None


def disk_error(path: Path, action: str, error: OSError) -> InvalidInputError:
    hint = _OPEN_ELSEWHERE if isinstance(error, PermissionError) and os.name == "nt" else ""
    return invalid(str(path), f"cannot be {action}: {(error.strerror or str(error)).lower()}{hint}")


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".chainplan-{secrets.token_hex(4)}.tmp")
    try:
        draft.write_bytes(data)
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
