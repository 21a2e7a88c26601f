"""The checkpoint file: named numbers and tables under one checksum. docs/checkpoints.md gives the layout.

A small file is replaced whole at each save. A large one would take too long, so only what is new is appended, and
the header, rewritten last, says how far the file counts.
"""

import contextlib
import hashlib
import json
import math
import os
import struct
import zlib
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from bnb.base.atomic_files import replacing
from bnb.base.errors import InputError

FORMAT = 2  # 1 differs only in the spots of `components`
_MAGIC = b"bnb checkpoint\r\n"
_FIELDS = struct.Struct("<16sIIQQ32s")
_HEADER_BYTES = _FIELDS.size + 4  # with its own CRC
_BLOCK_BYTES = 2**21
_WORTH_APPENDING = 2**22  # bytes that need not be written again
_PLAIN = "value"  # the one field of an array that holds no records


class Table(NamedTuple):
    """Rows, in one or more arrays of one type."""

    parts: Sequence[np.ndarray]
    edition: Hashable = None  # if given, the rows of earlier saves with this edition have not changed


class Contents(NamedTuple):
    """What one save holds: values that go into JSON, and tables."""

    values: dict[str, Any]
    tables: dict[str, Table]


class _Header(NamedTuple):
    magic: bytes
    format: int
    appending: int  # whether bytes past `end` may be those of a save that was cut short
    directory: int  # where that starts; it runs to `end`
    end: int
    digest: bytes  # of all bytes between the header and `end`

    def packed(self) -> bytes:
        fields = _FIELDS.pack(*self)
        return fields + zlib.crc32(fields).to_bytes(4, "little")


class Saved:
    """A checkpoint whose every byte has been checked. Tables stay on disk until they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            header = self._checked_header(file.read(_HEADER_BYTES))
            size = os.fstat(file.fileno()).st_size
            digest = hashlib.sha256()
            if size < header.end or (size > header.end and not header.appending):
                raise self._damaged(f"it has {size:,} bytes, not {header.end:,}")
            for at in range(_HEADER_BYTES, header.end, _BLOCK_BYTES):
                digest.update(file.read(min(_BLOCK_BYTES, header.end - at)))
            if digest.digest() != header.digest:
                raise self._damaged("its checksum is wrong")
            file.seek(header.directory)
            directory = json.loads(file.read(header.end - header.directory))
        self._header = header
        self.format = header.format
        self.values: dict[str, Any] = directory["values"]
        self._tables: dict[str, Any] = directory["tables"]

    def __contains__(self, table: str) -> bool:
        return table in self._tables

    def rows(self, table: str) -> int:
        return sum(rows for _, rows in self._tables[table]["blocks"])

    def array(self, table: str) -> np.ndarray:
        """A table that holds no records."""
        ((_, stored, shape),) = self._tables[table]["fields"]
        return self.fill(table, np.empty((self.rows(table), *shape), np.dtype(stored).newbyteorder("=")))

    def records(self, table: str, layout: np.dtype) -> np.ndarray:
        from geometry.jit import new_records

        return self.fill(table, new_records(layout, self.rows(table)))

    def fill(self, table: str, out: np.ndarray) -> np.ndarray:
        """Read a table into `out`, field by field, so that the layout of its records does not matter."""
        columns = _columns(out)
        first = 0
        for rows, fields in self._blocks(table):
            for name, content in fields.items():
                columns[name][first : first + rows] = content
            first += rows
        return out

    def parts(self, table: str) -> Iterator[np.ndarray]:
        """A table's records, a few at a time, with the fields that they were stored with."""
        stored = self._tables[table]["fields"]
        layout = np.dtype([(name, np.dtype(kind).newbyteorder("="), tuple(shape)) for name, kind, shape in stored])
        for rows, fields in self._blocks(table):
            part = np.empty(rows, (np.record, layout))
            for name, content in fields.items():
                part[name] = content
            yield part

    def _blocks(self, table: str) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        with self._open() as file:
            if file.read(_HEADER_BYTES) != self._header.packed():
                raise InputError("another process has written to this checkpoint; give each its own", str(self.path))
            for offset, rows in self._tables[table]["blocks"]:
                file.seek(offset)
                fields = {}
                for name, stored, shape in self._tables[table]["fields"]:
                    content = file.read(rows * math.prod(shape) * np.dtype(stored).itemsize)
                    fields[name] = np.frombuffer(content, stored).reshape(rows, *shape)
                yield rows, fields

    @contextlib.contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            with open(self.path, "rb") as file:
                yield file
        except OSError as cause:
            raise InputError(f"cannot be read: {cause.strerror or cause}", str(self.path)) from None

    def _checked_header(self, start: bytes) -> _Header:
        if not _MAGIC.startswith(start[: len(_MAGIC)]):
            raise refusal(self.path, "this is no checkpoint, or a damaged one")
        if len(start) < _HEADER_BYTES:
            raise self._damaged("it is cut short" if start else "it is empty")
        header = _Header(*_FIELDS.unpack_from(start))
        if header.packed() != start:
            raise self._damaged("its header's checksum is wrong")
        if not 1 <= header.format <= FORMAT:
            raise refusal(self.path, f"this checkpoint has the format {header.format}, which needs a later release")
        return header

    def _damaged(self, sign: str) -> InputError:
        return refusal(self.path, f"this checkpoint is damaged: {sign}")


def refusal(path: Path, cause: str) -> InputError:
    return InputError(f"{cause}. The file is left untouched; to start afresh, delete it or name another", str(path))


class _Written(NamedTuple):
    """Where the file has the rows of one table."""

    edition: Hashable
    blocks: list[tuple[int, int]]  # offset and rows
    size: int


class Writer:
    """Saves to one path again and again. A save that fails raises InputError, and leaves the last one as it was."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._header = _Header(_MAGIC, FORMAT, 0, 0, 0, b"")
        self._digest = hashlib.sha256()
        self._written: dict[str, _Written] = {}

    def save(self, contents: Contents) -> None:
        editions = {name: table.edition for name, table in contents.tables.items() if table.edition is not None}
        kept = {name: old for name, old in self._written.items() if name in editions and editions[name] == old.edition}
        # Appending also keeps what is out of date, so once that is half the file, it is written anew.
        kept_bytes = sum(old.size for old in kept.values())
        if kept_bytes < max(_WORTH_APPENDING, self._header.end / 2) or not self._is_ours():
            with replacing(self._path) as file:
                file.write(bytes(_HEADER_BYTES))
                header, digest, written = _write(file, contents, {}, hashlib.sha256())
                _put_header(file, header)
        else:
            with self._appending() as file:
                header, digest, written = _write(file, contents, kept, self._digest.copy())
                _sync(file)
                _put_header(file, header)
                _sync(file)
        self._header = header
        self._digest = digest
        self._written = written

    def _is_ours(self) -> bool:
        with contextlib.suppress(OSError), open(self._path, "rb") as file:
            return file.read(_HEADER_BYTES) == self._header.packed()
        return False

    @contextlib.contextmanager
    def _appending(self) -> Iterator[BinaryIO]:
        try:
            with open(self._path, "r+b") as file:
                _put_header(file, self._header._replace(appending=1))
                _sync(file)
                file.seek(self._header.end)
                yield file
        except OSError as cause:
            with contextlib.suppress(OSError), open(self._path, "r+b") as file:
                _put_header(file, self._header._replace(appending=1))
                file.truncate(self._header.end)
                _sync(file)
                _put_header(file, self._header)
            raise InputError(f"cannot be written: {cause.strerror or cause}", str(self._path)) from None


def _write(
    file: BinaryIO, contents: Contents, kept: dict[str, _Written], digest: Any
) -> tuple[_Header, Any, dict[str, _Written]]:
    """Write the rows that `kept` lacks, and then the directory."""

    def put(content: Any) -> None:
        digest.update(content)
        file.write(content)

    written = {}
    described = {}
    for name, table in contents.tables.items():
        old = kept.get(name, _Written(None, [], 0))
        start = file.tell()
        columns = _columns(table.parts[0])
        blocks = list(old.blocks)
        stored = {field: column.dtype.newbyteorder("<") for field, column in columns.items()}
        for parts in _in_blocks(table.parts, skip=sum(rows for _, rows in blocks)):
            blocks.append((file.tell(), sum(map(len, parts))))
            by_part = [_columns(part) for part in parts]
            for field, kind in stored.items():
                put(np.concatenate([part[field] for part in by_part], dtype=kind).tobytes())
        written[name] = _Written(table.edition, blocks, old.size + file.tell() - start)
        fields = [(field, stored[field].str, column.shape[1:]) for field, column in columns.items()]
        described[name] = {"fields": fields, "blocks": blocks}
    directory = file.tell()
    put(json.dumps({"values": contents.values, "tables": described}).encode())
    return _Header(_MAGIC, FORMAT, 0, directory, file.tell(), digest.digest()), digest, written


def _columns(rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: rows[name] for name in rows.dtype.names} if rows.dtype.names else {_PLAIN: rows}


def _in_blocks(parts: Sequence[np.ndarray], skip: int) -> Iterator[list[np.ndarray]]:
    """All rows but the first `skip`, regrouped so that only a little is ever copied at once."""
    most = max(_BLOCK_BYTES // max(parts[0].itemsize * math.prod(parts[0].shape[1:]), 1), 1)
    block = []
    room = most
    for part in parts:
        rest = part[skip:]
        skip = max(skip - len(part), 0)
        while len(rest):
            block.append(rest[:room])
            rest = rest[room:]
            room -= len(block[-1])
            if not room:
                yield block
                block = []
                room = most
    if block:
        yield block


def _put_header(file: BinaryIO, header: _Header) -> None:
    file.seek(0)
    file.write(header.packed())


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())
