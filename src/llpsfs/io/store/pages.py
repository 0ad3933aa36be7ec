"""A short cut through the Parquet column chunks that llpsfs writes.

pyarrow spends most of its time on the repetition and definition levels of a list column. The store
has the lengths of its lists in columns of their own, so the levels can be skipped: plain values
are used where they lie in the page, and a kernel looks up dictionary indices. Any other layout is
left to pyarrow, and the block's checksum vouches for the result either way. The layout is described
at https://parquet.apache.org/docs/file-format/data-pages/.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from llpsfs._arrays import Array
from llpsfs._jit import kernel

#: The bytes that `decode` needs after a chunk, since bits are fetched several bytes at a time.
PADDING = 8

# Thrift's compact protocol, and the numbers of the fields of Parquet's PageHeader.
_STOP, _TRUE, _FALSE, _INT32, _STRUCT = 0, 1, 2, 5, 12
_SIZE, _DATA_PAGE, _DICTIONARY_PAGE = 3, 5, 7
_ENCODING, _PLAIN, _RLE_DICTIONARY = 2, 0, 8


def decode(padded: Array, dtype: type, count: int, spare: Array) -> Array | None:
    """Return the values of an uncompressed list column of one data page, or else None.

    `padded` holds the chunk and `PADDING` more bytes, and ends on a multiple of eight. Values
    that come from a dictionary are put in `spare`, which has room for `count` of them.
    """
    chunk = memoryview(padded)[:-PADDING]  # type: ignore[arg-type]
    try:
        page, start = _struct(chunk, 0)
        dictionary = None
        if _DICTIONARY_PAGE in page:
            dictionary = np.frombuffer(chunk[start : start + page[_SIZE]], dtype).copy()
            page, start = _struct(chunk, start + page[_SIZE])
        if start + page[_SIZE] != len(chunk):
            return None
        encoding = page[_DATA_PAGE][_ENCODING]
        for _levels in range(2):
            start += 4 + int.from_bytes(chunk[start : start + 4], "little")
    except (LookupError, TypeError, ValueError, RecursionError):
        return None
    if encoding == _PLAIN and len(chunk) - start == count * np.dtype(dtype).itemsize:
        return padded[start:-PADDING].view(dtype)
    if encoding == _RLE_DICTIONARY and dictionary is not None and start < len(chunk):
        # As bit patterns, integers and floats of one size share the compiled kernel.
        bits = np.dtype(f"u{dictionary.itemsize}")
        if _look_up(padded[start:], dictionary.view(bits), spare.view(bits)):
            return spare.view(dtype)
    return None


def _struct(data: memoryview, at: int) -> tuple[dict[int, Any], int]:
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
    end = len(data) - PADDING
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
