"""Feeding a text stream to a parsing kernel, a few whole events at a time."""

from __future__ import annotations

import numpy as np

from llpsfs._errors import InputError, TruncatedError
from llpsfs.io.numbers import PADDING
from llpsfs.io.stream import Stream

MAX_EVENT_BYTES = 2**28
MAX_LINE_BYTES = 2**24

# Small enough to stay in the processor's cache between being read and being parsed.
_CHUNK_BYTES = 2**21


class TextChunks:
    """A reused buffer that holds the text from `address` up to `end`.

    `marker` is how an event starts, beginning with the line feed before it.
    """

    def __init__(self, stream: Stream, marker: bytes) -> None:
        self._stream = stream
        self._marker = marker
        self._filled = 0
        is_short = stream.is_plain_file and stream.size < _CHUNK_BYTES
        self._allocate(b"", stream.size + 1 if is_short else _CHUNK_BYTES)
        self.end = self.address
        #: Whether this chunk runs to the end of the stream, and so may stop inside an event.
        self.is_last = False
        #: Whether the stream's last line had no line feed. One is added.
        self.is_unterminated = False
        #: Set on the last chunk if the compressed data under the text was cut off.
        self.failure: TruncatedError | None = None

    def advance(self, line: int) -> bool:
        """Load the next chunk, whose first line has the given number. False at the end."""
        if self.is_last:
            return False
        used = self.end - self.address
        self._filled -= used
        self._buffer[: self._filled] = self._buffer[used : used + self._filled]
        while self._fill():
            boundary = self._buffer.rfind(self._marker, 0, self._filled)
            if boundary >= 0:
                self.end = self.address + boundary + 1
                return True
            self._grow(line)
        self.is_last = True
        self.is_unterminated = self._filled > 0 and self._buffer[self._filled - 1] != ord("\n")
        self._buffer[self._filled] = ord("\n")
        self.end = self.address + self._filled + self.is_unterminated
        return True

    def line_at(self, position: int) -> bytes:
        """Return the line that starts at an address, without its line feed."""
        start = position - self.address
        return bytes(self._buffer[start : self._buffer.find(b"\n", start)])

    def tail(self) -> bytes:
        """Return the last lines of the chunk."""
        return bytes(self._buffer[max(0, self._filled - 4096) : self._filled])

    def _fill(self) -> bool:
        """Read until the buffer is full; False if the stream ends first."""
        room = memoryview(self._buffer)[: -1 - PADDING]
        try:
            while count := self._stream.readinto(room[self._filled :]):
                self._filled += count
        except TruncatedError as error:
            self.failure = error
        return self._filled == len(room)

    def _grow(self, line: int) -> None:
        place = f"{self._stream.name}, at or after line {line}"
        if self._filled - self._buffer.rfind(b"\n", 0, self._filled) > MAX_LINE_BYTES:
            raise InputError(f"{place}: a line is longer than {MAX_LINE_BYTES // 2**20} MiB")
        if self._filled >= MAX_EVENT_BYTES:
            raise InputError(f"{place}: an event is longer than {MAX_EVENT_BYTES // 2**20} MiB")
        self._allocate(memoryview(self._buffer)[: self._filled], 2 * self._filled)

    def _allocate(self, content: bytes | memoryview, size: int) -> None:
        self._buffer = bytearray(size + 1 + PADDING)
        memoryview(self._buffer)[: len(content)] = content
        self.address: int = np.frombuffer(self._buffer, np.uint8).ctypes.data
