"""A short cut through the Parquet files that llpsfs writes.

pyarrow spends most of its time on the repetition and definition levels of a list column. The store
has the lengths of its lists in columns of their own, so the levels can be skipped: plain values
are used where they lie in the page, and a kernel looks up dictionary indices.

This assumes that every column of a block is one uncompressed data page, and that the pages follow
one another. The block's checksum tells whether that held; if not, pyarrow reads the file. The pages
are described at https://parquet.apache.org/docs/file-format/data-pages/.
"""

from __future__ import annotations

import io
import os
from typing import Any

import numpy as np

from llpsfs._arrays import Array
from llpsfs._jit import kernel
from llpsfs.io.numbers import byte_at, word_at
from llpsfs.io.store.columns import DTYPES, LISTS, SCALARS, Block, counter

# Bits are fetched several bytes at a time, so a page's buffer goes on a little after its end.
_PADDING = 8
_MAX_HEADER_BYTES = 128
_MAX_VALUES = 2**24
_MAX_WIDTH = 32
# The particles' columns of four bytes.
_NARROW = [name for name, dtype in LISTS.items() if np.dtype(dtype).itemsize == 4]

# Thrift's compact protocol, and the numbers of the fields of Parquet's PageHeader.
_STOP, _TRUE, _FALSE, _INT32, _STRUCT = 0, 1, 2, 5, 12
_SIZE, _DICTIONARY_PAGE = 3, 7


class PageReader:
    """Walks forward through the pages of an open file."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        self._position = len(b"PAR1")
        self._next_block = 0

    def block(self, number: int, n_events: int) -> Block | None:
        """Return what should be a block, or None if the pages are not as assumed."""
        try:
            for _ in range((number - self._next_block) * len(DTYPES)):
                self._skip_column()
            self._next_block = number + 1
            block = {name: self._column(np.empty(n_events, SCALARS[name])) for name in SCALARS}
            counts = {name: int(block[counter(name)].sum()) for name in LISTS}
            if not all(0 <= count <= _MAX_VALUES for count in counts.values()):
                return None
            # One large array gets huge pages from the system, which saves many page faults.
            rows = dict(
                zip(_NARROW, np.empty((len(_NARROW), counts[_NARROW[0]]), "u4"), strict=True)
            )
            room: Array
            for name, dtype in LISTS.items():
                room = rows[name].view(dtype) if name in rows else np.empty(counts[name], dtype)
                block[name] = self._column(room)
        except (LookupError, ValueError):
            return None
        return block

    def _skip_column(self) -> None:
        if _DICTIONARY_PAGE in self._header():
            self._header()

    def _column(self, room: Array) -> Array:
        """Return values of the type and number that `room` has, using it if need be."""
        header = self._header()
        page = self._content(header)
        if _DICTIONARY_PAGE not in header:
            return page[len(page) - _PADDING - room.nbytes : -_PADDING].view(room.dtype)
        # As bit patterns, integers and floats of one size share the compiled kernel.
        dictionary = page[:-_PADDING].view(f"u{room.itemsize}")
        page = self._content(self._header())
        for _levels in range(2):
            page = page[4 + int.from_bytes(page[:4].tobytes(), "little") :]
        values = room.view(dictionary.dtype)
        size = len(page) - _PADDING
        if size <= 0 or not _look_up(page.ctypes.data, size, dictionary, values):
            raise ValueError("not a page of dictionary indices")
        return room

    def _header(self) -> dict[int, Any]:
        """Read the next page's header, which leaves the file at its content."""
        self._file.seek(self._position)
        header, length = _struct(self._file.read(_MAX_HEADER_BYTES), 0)
        self._file.seek(self._position + length)
        if not isinstance(header[_SIZE], int) or header[_SIZE] > self._size:
            raise ValueError("not the size of a page")
        self._position += length + header[_SIZE]
        return header

    def _content(self, header: dict[int, Any]) -> Array:
        """Read a page so that its end, and hence the values before that, are aligned."""
        size = header[_SIZE] + _PADDING
        page = np.empty((size + 7) // 8 * 8, np.uint8)[-size:]
        self._file.readinto(page[:-_PADDING].data)
        return page


def _struct(data: bytes, at: int) -> tuple[dict[int, Any], int]:
    """Read a Thrift structure of integers and flags. Return its fields and where it ends."""
    fields: dict[int, Any] = {}
    number = 0
    while data[at] != _STOP:
        step, kind = divmod(data[at], 16)
        number += step
        at += 1
        if step == 0 or kind not in (_TRUE, _FALSE, _INT32, _STRUCT):
            raise ValueError("not a page header that llpsfs writes")
        if kind == _STRUCT:
            fields[number], at = _struct(data, at)
        elif kind == _INT32:
            zigzag = 0
            for shift in range(0, 35, 7):
                zigzag |= (data[at] & 127) << shift
                at += 1
                if data[at - 1] < 128:
                    break
            fields[number] = zigzag >> 1
    return fields, at + 1


@kernel
def _look_up(address: int, size: int, dictionary: Array, values: Array) -> bool:
    """Undo the hybrid of repeated and bit-packed indices. Say whether they were all there."""
    width = byte_at(address)
    if width > _MAX_WIDTH or len(dictionary) == 0:
        return len(values) == 0
    mask, last = (1 << width) - 1, len(dictionary) - 1
    at, end, done = address + 1, address + size, 0
    while done < len(values):
        header, shift = 0, 0
        while True:
            if at >= end or shift > 28:
                return False
            header |= (byte_at(at) & 127) << shift
            at, shift = at + 1, shift + 7
            if byte_at(at - 1) < 128:
                break
        is_packed, length = header & 1, header >> 1
        after = at + (length * width if is_packed else (width + 7) // 8)
        if after > end:
            return False
        stop = min(done + (8 * length if is_packed else length), len(values))
        if is_packed:
            bit = 0
            for i in range(np.uint64(done), np.uint64(stop)):
                index = (word_at(at + (bit >> 3)) >> (bit & 7)) & mask
                values[i] = dictionary[np.uint64(min(index, last))]
                bit += width
        else:
            value = dictionary[min(word_at(at) & mask, last)]
            for i in range(np.uint64(done), np.uint64(stop)):
                values[i] = value
        at, done = after, stop
    return True
