"""Text that is mostly lines of numbers, turned into arrays a chunk at a time."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs._jit import kernel
from llpsfs.io.numbers import LINE_FEED, PADDING, byte_at, next_line, parse_any_float, skip_blanks
from llpsfs.io.stream import Stream
from llpsfs.io.text import TextChunks

_COMMENT = ord("#")
_LARGEST_INTEGER = 2**31 - 1


class NumberLines(NamedTuple):
    """The lines of a text, apart from blank ones and # comments."""

    #: The numbers of all lines, in order.
    values: Floats
    #: Where each line's numbers start in `values`, and then their total.
    first: Ints
    #: Where each line starts in the text.
    start: Ints
    #: Whether the line holds nothing else. Its numbers stop at the first word that is not one.
    is_clean: Bools


def parse_lines(text: bytes) -> NumberLines:
    """Read the numbers on every line."""
    padded = np.frombuffer(text + b"\n" + bytes(PADDING), np.uint8)
    # A number or a line takes two bytes or more. Only the memory that is written is claimed.
    room = len(text) // 2 + 2
    first, start = np.empty((2, room), np.int32)
    lines = NumberLines(np.empty(room), first, start, np.empty(room, np.bool_))
    count = _parse(padded.ctypes.data, len(text), *lines)
    return NumberLines(
        lines.values[: first[count]], first[: count + 1], start[:count], lines.is_clean[:count]
    )


def whole_lines(stream: Stream) -> Iterator[bytes]:
    """Yield the text in chunks that end with a line, but for the last. Lines end in line feeds."""
    chunks = TextChunks(stream, b"\n")
    line = 1
    while chunks.advance(line):
        text = ctypes.string_at(
            chunks.address, chunks.end - chunks.address - chunks.is_unterminated
        )
        text = with_line_feeds(text)
        line += text.count(b"\n")
        yield text
    if chunks.failure:
        raise chunks.failure


def with_line_feeds(text: bytes) -> bytes:
    """Replace the line ends of Windows and the old Mac OS."""
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def are_integers(values: Array) -> Bools:
    """Say which values are whole numbers that fit 32 bits."""
    return (np.abs(values) <= _LARGEST_INTEGER) & (values == np.rint(values))


def quote_line(text: bytes, start: int) -> str:
    """Show the line that starts at a position, for a message."""
    return repr(text[start : start + 200].partition(b"\n")[0].decode(errors="replace").strip())


@kernel
def _parse(address: int, size: int, values: Floats, first: Ints, start: Ints, clean: Bools) -> int:
    n_lines = n_values = 0
    position = address
    while position < address + size:
        position = skip_blanks(position)
        if byte_at(position) != LINE_FEED and byte_at(position) != _COMMENT:
            first[n_lines], start[n_lines], clean[n_lines] = n_values, position - address, True
            while byte_at(position) != LINE_FEED and byte_at(position) != _COMMENT:
                value, after, success = parse_any_float(position)
                if not success:
                    clean[n_lines] = False
                    break
                values[n_values] = value
                n_values += 1
                position = skip_blanks(after)
            n_lines += 1
        position = next_line(position)
    first[n_lines] = n_values
    return n_lines
