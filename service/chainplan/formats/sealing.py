"""The wrapping of stored data: what it is, its format version, and a checksum around the compressed message."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from google.protobuf.message import DecodeError, Message

from chainplan.formats.messages import MessageType
from chainplan.model.errors import StoredStateError

FORMAT_VERSION = 2
"""Raise it, with the broker's STORE_FORMAT, once in a release that stores anything which the last would drop."""

_MAGIC = b"CHNP"
# Magic and version keep their places in every future format. Then: the message's size, and the checksum.
_HEADER = struct.Struct("<4sHII")


def seal(message: Message) -> bytes:
    return seal_bytes(message.SerializeToString(), type(message))


def seal_bytes(plain: bytes, message_type: type[Message]) -> bytes:
    body = zlib.compress(plain, level=1)
    return _HEADER.pack(_MAGIC, FORMAT_VERSION, len(plain), _checksum(message_type, body)) + body


@contextmanager
def unsealed(data: bytes, message_type: type[MessageType], what: str) -> Iterator[MessageType]:
    """A ValueError raised while the message is being read is reported as damage too."""
    try:
        yield message_type.FromString(_contents(data, message_type, what))
    except (ValueError, DecodeError, zlib.error) as error:
        raise StoredStateError(f"the stored {what} is damaged ({error}); restore it from a backup") from error


def _contents(data: bytes, message_type: type[Message], what: str) -> bytes:
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise ValueError("it does not begin as chainplan's data does")
    _, version, size, checksum = _HEADER.unpack_from(data)
    if version > FORMAT_VERSION:
        raise StoredStateError(
            f"the stored {what} has format version {version}, and this release reads up to version {FORMAT_VERSION}; "
            "upgrade chainplan"
        )
    body = data[_HEADER.size :]
    if version < 1 or checksum != _checksum(message_type, body):
        raise ValueError("its checksum is wrong")
    plain = zlib.decompressobj().decompress(body, size + 1)
    if len(plain) != size:
        raise ValueError("its size is wrong")
    return plain


def _checksum(message_type: type[Message], body: bytes) -> int:
    """It covers the type's name, so that one kind of record is never read as another."""
    return zlib.crc32(body, zlib.crc32(message_type.DESCRIPTOR.full_name.encode()))
