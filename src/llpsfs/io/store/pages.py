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
from llpsfs.io.store.columns import DTYPES, LISTS, Block, counter

# Bits are fetched several bytes at a time, so a page's buffer goes on a little after its end.
_PADDING = 8
_MAX_HEADER_BYTES = 128
_MAX_VALUES = 2**24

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
            block: Block = {}
            for name in DTYPES:
                count = int(block[counter(name)].sum()) if name in LISTS else n_events
                block[name] = self._column(name, count)
        except (LookupError, ValueError):
            return None
        return block

    def _skip_column(self) -> None:
        if _DICTIONARY_PAGE in self._header():
            self._header()

    def _column(self, name: str, count: int) -> Array:
        dtype = np.dtype(DTYPES[name])
        if not 0 <= count <= _MAX_VALUES:
            raise ValueError("not a count of values")
        header = self._header()
        page = self._content(header)
        if _DICTIONARY_PAGE not in header:
            return page[len(page) - _PADDING - count * dtype.itemsize : -_PADDING].view(dtype)
        # As bit patterns, integers and floats of one size share the compiled kernel.
        dictionary = page[:-_PADDING].view(f"u{dtype.itemsize}")
        page = self._content(self._header())
        for _levels in range(2):
            page = page[4 + int.from_bytes(page[:4].tobytes(), "little") :]
        values = np.empty(count, dictionary.dtype)
        if len(page) <= _PADDING or not _look_up(page, dictionary, values):
            raise ValueError("not a page of dictionary indices")
        return values.view(dtype)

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
def _look_up(data: Array, dictionary: Array, values: Array) -> bool:
    """Undo the hybrid of repeated and bit-packed indices. Say whether they were all valid."""
    width = np.int64(data[0])
    end = len(data) - _PADDING
    if width > 24 or len(dictionary) == 0:
        return len(values) == 0
    mask = np.uint64((1 << width) - 1)
    last = np.uint64(len(dictionary) - 1)
    at, done = 1, 0
    while done < len(values):
        header, shift = 0, 0
        while True:
            if at >= end or shift > 28:
                return False
            header |= np.int64(data[at] & 127) << shift
            at, shift = at + 1, shift + 7
            if data[at - 1] < 128:
                break
        packed = header & 1
        length = (header >> 1) * (8 if packed else 1)
        size = length * width // 8 if packed else (width + 7) // 8
        if at + size > end:
            return False
        # A repeated index is read like packed ones that do not advance.
        step = np.uint64(width * packed)
        bit = np.uint64(8 * at)
        stop = min(done + length, len(values))
        for i in range(np.uint64(done), np.uint64(stop)):
            byte = bit >> np.uint64(3)
            word = np.uint64(0)
            for k in range(4):
                word |= np.uint64(data[byte + np.uint64(k)]) << np.uint64(8 * k)
            values[i] = dictionary[min((word >> (bit & np.uint64(7))) & mask, last)]
            bit += step
        at, done = at + size, stop
    return True
