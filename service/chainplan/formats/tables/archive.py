"""Zip files and the XML in them, read within limits."""

import io
import struct
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from chainplan.model import limits
from chainplan.model.errors import InvalidInputError, invalid
from chainplan.model.paths import shorten

_MOST_ENTRIES = 10_000
_MOST_UNPACKED_BYTES = 4 * limits.MAX_FILE_BYTES
# Real sheets pack to a tenth or a twentieth.
_HIGHEST_RATIO = 100
_HARMLESS_BYTES = 4 << 20
_DEEPEST_XML = 64
_MOST_ELEMENTS = 12_000_000
_LARGEST_RECORD = 100_000
_CHUNK_BYTES = 1 << 16
_ENCRYPTED_FLAG = 1
_ENTRY_SIGNATURE = b"PK\x01\x02"
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, expat.ExpatError, EOFError, OSError, NotImplementedError)
# What reading a part raises when a reference or a number in it is missing or malformed.
_NONSENSE = (LookupError, ValueError, OverflowError)


class ZipArchive:
    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        if data.count(_ENTRY_SIGNATURE) > _MOST_ENTRIES:
            raise invalid(name, f"holds more than {_MOST_ENTRIES:,} files")
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in self._zip.infolist()}
        self._unpacked_bytes = 0
        self._packed_bytes = len(data)
        self._elements = 0

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._entries

    @property
    def entries(self) -> list[zipfile.ZipInfo]:
        return list(self._entries.values())

    def read(self, entry: zipfile.ZipInfo) -> bytes:
        return b"".join(self._chunks(entry))

    def records(self, part: str, tags: Collection[str], *, whole: bool = True) -> Iterator[Element]:
        """The part's outermost elements with these tags, one at a time, with no namespaces in their names.

        A part that will not be read `whole` counts against the limits only as far as it is read.
        """
        collector = _Collector(tags)
        for chunk in self._chunks(self._entries[part.lower()], whole=whole):
            collector.parser.Parse(chunk, False)
            if self._elements + collector.count > _MOST_ELEMENTS:
                raise invalid(self.name, "holds more cells than can be read; delete unused rows and columns")
            yield from collector.take()
        collector.parser.Parse(b"", True)
        self._elements += collector.count
        yield from collector.take()

    def _chunks(self, entry: zipfile.ZipInfo, *, whole: bool = True) -> Iterator[bytes]:
        if entry.flag_bits & _ENCRYPTED_FLAG:
            raise invalid(self.name, "is protected by a password; save a copy without one")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise invalid(self.name, "is packed by an unusual method; pack it as an ordinary zip file")
        # zipfile stops at the declared size, so a false one gains nothing.
        self._count_unpacked(entry.file_size if whole else 0)
        with self._zip.open(entry) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                self._count_unpacked(0 if whole else len(chunk))
                yield chunk

    def _count_unpacked(self, size: int) -> None:
        self._unpacked_bytes += size
        if self._unpacked_bytes > min(_MOST_UNPACKED_BYTES, _HARMLESS_BYTES + _HIGHEST_RATIO * self._packed_bytes):
            raise invalid(self.name, f"would unpack to {self._unpacked_bytes >> 20:,} MiB, which is too much to read")


@contextmanager
def open_archive(name: str, data: bytes) -> Iterator[ZipArchive]:
    """Whatever damage comes to light while it is open is reported as such."""
    with damage_reported(name):
        yield ZipArchive(name, data)


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InvalidInputError:
        raise
    except _DAMAGE + _NONSENSE as error:
        raise invalid(name, f"is damaged or incomplete ({shorten(str(error))}); save it again") from None


class _Collector:
    def __init__(self, tags: Collection[str]) -> None:
        self.count = 0
        self._tags = tags
        self._depth = 0
        self._record_depth = 0
        self._record_start = 0
        self._builder = TreeBuilder()
        self._records: list[Element] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def take(self) -> list[Element]:
        records, self._records = self._records, []
        return records

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.count += 1
        self._depth += 1
        if self._depth > _DEEPEST_XML:
            raise ValueError("its XML is nested too deeply")
        tag = name.rpartition(":")[2]
        if not self._record_depth and tag in self._tags:
            self._record_depth, self._record_start, self._builder = self._depth, self.count, TreeBuilder()
            self.parser.CharacterDataHandler = self._builder.data
        if self._record_depth:
            if self.count - self._record_start > _LARGEST_RECORD:
                raise ValueError("one of its rows or texts is absurdly large")
            self._builder.start(tag, attributes)

    def _end(self, name: str) -> None:
        if self._record_depth:
            element = self._builder.end(name.rpartition(":")[2])
            if self._depth == self._record_depth:
                self._records.append(element)
                self._record_depth = 0
                self.parser.CharacterDataHandler = None
        self._depth -= 1

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("its XML declares entities")
