"""StdHep files: big-endian XDR blocks, as written by Fermilab's MCFio library.

The length at the start of a block is wrong in real files, so every block is read field by field.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from llpsfs._arrays import Array, offsets_from_counts
from llpsfs._errors import InputError, TruncatedError
from llpsfs.events.assemble import MAX_PARTICLES, Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.common_block import FIELDS, common_block_batch
from llpsfs.io.options import ReadOptions
from llpsfs.io.stream import Stream

_FILE_HEADER, _EVENT_TABLE, _RECORD_HEADER = 1, 2, 4
_BEGIN_RUN, _END_RUN = 106, 107
_EVENT, _PILED_UP, _WEIGHTED, _WEIGHTED_PILED_UP = 101, 105, 201, 202

# The arrays of an event: status, code, mothers, daughters, momentum and mass, position.
_ARRAYS = ((1, ">i4"), (1, ">i4"), (2, ">i4"), (2, ">i4"), (5, ">f8"), (4, ">f8"))
_MAX_ARRAY_LENGTH = 5 * MAX_PARTICLES
_MAX_BLOCK_KINDS = 1000
_PARTICLES_PER_BATCH = 2**16
_EVENTS_PER_BATCH = 2**12


class _Event(NamedTuple):
    number: int
    weight: float
    #: One row for each particle, with the columns of `FIELDS`.
    table: Array


def recognises(stream: Stream) -> bool:
    """Say whether a file starts with a header block and its version, such as "2.01"."""
    head = stream.head
    return head[:4] == b"\0\0\0\1" and head[8:11] == b"\0\0\0" and head[13:14] == b"."


def read(stream: Stream, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of a StdHep file."""
    assembler = Assembler(stream.name)
    pending: list[_Event] = []
    size = 0
    try:
        for event in _Blocks(stream).events():
            pending.append(event)
            size += len(event.table)
            if size >= _PARTICLES_PER_BATCH or len(pending) >= _EVENTS_PER_BATCH:
                yield _batch(pending, assembler)
                pending, size = [], 0
    except TruncatedError:
        if pending:
            yield _batch(pending, assembler)
        raise
    if pending:
        yield _batch(pending, assembler)


def _batch(events: list[_Event], assembler: Assembler) -> Batch:
    numbers, weights, tables = zip(*events, strict=True)
    return common_block_batch(
        assembler,
        offsets_from_counts(list(map(len, tables))),
        dict(zip(FIELDS, np.concatenate(tables).T, strict=True)),
        number=np.array(numbers),
        weight=np.array(weights),
    )


class _Blocks:
    """Walks the blocks of a file. A record is a header and the blocks that it announces."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._position = 0
        self._n_events = 0

    def events(self) -> Iterator[_Event]:
        """Yield the events, and then check that none is missing."""
        self._read(8)
        # The count is filled in when the file is closed, and is 0 until then.
        expected_records = self._file_header(self._version())
        records, blocks_due, run_is_open = 0, 0, False
        while start := self._stream.read(8):
            self._position += len(start)
            kind, _length = struct.unpack(">2i", start + self._read(8 - len(start)))
            if kind in (_EVENT_TABLE, _RECORD_HEADER) and blocks_due:
                raise self._error("a record lacks one of its blocks")
            if kind == _EVENT_TABLE:
                self._event_table(self._version())
            elif kind == _RECORD_HEADER:
                records += 1
                blocks_due = self._record_header(self._version())
            elif kind in (_BEGIN_RUN, _END_RUN):
                self._run_summary(self._version())
                blocks_due, run_is_open = max(blocks_due - 1, 0), kind == _BEGIN_RUN
            elif kind in (_EVENT, _PILED_UP, _WEIGHTED, _WEIGHTED_PILED_UP):
                yield self._event(kind, self._version())
                self._n_events += 1
                blocks_due = max(blocks_due - 1, 0)
            else:
                raise self._error(f"a block of type {kind}, which is not a StdHep event or run")
        if blocks_due or records < expected_records or (run_is_open and not expected_records):
            raise self._cut_off()

    def _file_header(self, version: float) -> int:
        # The title, a comment, the date of opening and, since 2.01, that of closing.
        self._skip_arrays(*[1] * (4 if version > 2 else 3))
        _requested, records, _table, _table_size, n_kinds = self._unpack(">5i")
        if version >= 2 and self._unpack(">i")[0]:
            raise self._error("StdHep files with n-tuples cannot be read")
        if not 0 <= n_kinds <= _MAX_BLOCK_KINDS:
            raise self._error(f"the header lists {n_kinds} kinds of block")
        if n_kinds:
            self._skip_arrays(4, *[1] * n_kinds)
        return records

    def _event_table(self, version: float) -> None:
        pointer = 8 if version >= 2 else 4
        self._read(pointer + 4)
        self._skip_arrays(4, 4, 4, 4, pointer)

    def _record_header(self, version: float) -> int:
        *_, n_blocks, room = self._unpack(">6i")
        tuple_room = self._unpack(">2i")[1] if version >= 2 else 0
        for size in (room, tuple_room):
            if size > 0:
                self._skip_arrays(4, 8 if version >= 3 else 4)
        return max(n_blocks, 0)

    def _run_summary(self, version: float) -> None:
        # Counts, the energy, seeds and a cross section, whose unit depends on the generator.
        self._read(36)
        if version >= 5.01:
            self._skip_arrays(1, 1)
        if version >= 5.02:
            self._read(4)

    def _event(self, kind: int, version: float) -> _Event:
        number, count = self._unpack(">2i")
        if not 0 <= count <= MAX_PARTICLES:
            raise self._error(f"{count:,} particles, where the limit is {MAX_PARTICLES:,}")
        arrays = []
        for width, dtype in _ARRAYS:
            if self._unpack(">i")[0] != width * count:
                raise self._error(f"an array does not have the event's {count} particles")
            data = self._read(width * count * np.dtype(dtype).itemsize)
            arrays.append(np.frombuffer(data, dtype).reshape(count, width))
        if kind in (_PILED_UP, _WEIGHTED_PILED_UP):
            self._read(4)
            self._skip_arrays(*[4] * (4 if version >= 4.04 else 1))
        weight = 1.0
        if kind in (_WEIGHTED, _WEIGHTED_PILED_UP):
            weight, _alpha_qed, _alpha_qcd = self._unpack(">3d")
            self._skip_arrays(8, 8, 4)  # scales, spins and colours
            self._read(4)
        if kind == _WEIGHTED_PILED_UP:
            self._skip_arrays(8, 8, 8, 8, 4)
        return _Event(number, weight, np.hstack(arrays))

    def _version(self) -> float:
        text = self._array(1).rstrip(b"\0")
        try:
            return float(text[:4])
        except ValueError:
            raise self._error("a block does not start with its version") from None

    def _skip_arrays(self, *item_sizes: int) -> None:
        for item_size in item_sizes:
            self._array(item_size)

    def _array(self, item_size: int) -> bytes:
        (length,) = self._unpack(">I")
        if length > _MAX_ARRAY_LENGTH:
            raise self._error(f"an array of {length:,} items")
        return self._read((length * item_size + 3) // 4 * 4)

    def _unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self._read(struct.calcsize(layout)))

    def _read(self, size: int) -> bytes:
        data = self._stream.read(size)
        self._position += len(data)
        if len(data) < size:
            raise self._cut_off()
        return data

    def _cut_off(self) -> TruncatedError:
        return TruncatedError(f"{self._stream.name}: cut off after {self._n_events} whole events")

    def _error(self, cause: str) -> InputError:
        place = f"event {self._n_events + 1}, byte {self._position}"
        return InputError(f"{self._stream.name}, {place}: {cause}")
