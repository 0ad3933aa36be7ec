"""The bytes of a file, pipe or standard input, whatever its compression and encoding."""

from __future__ import annotations

import codecs
import contextlib
import os
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from llpsfs._errors import InputError, TruncatedError
from llpsfs._files import PathLike, wide_encoding

#: The path that stands for standard input.
STDIN = "-"
HEAD_BYTES = 2**16

_INPUT_BYTES = 2**18
# Zstandard's decompressor has no output limit, and one input byte can become 32 kB.
_ZSTD_INPUT_BYTES = 2**12
_XZ_MEMORY_LIMIT = 2**29


def _gzip() -> Any:
    from isal import igzip_lib

    return igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP)


def _bzip2() -> Any:
    import bz2

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor(memlimit=_XZ_MEMORY_LIMIT)


class _Zstd:
    """Zstandard behind the interface of the standard library's decompressors."""

    def __init__(self) -> None:
        import zstandard

        self._frame = zstandard.ZstdDecompressor().decompressobj()
        self._input = memoryview(b"")
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        pending = memoryview(data) if data else self._input
        output = self._frame.decompress(pending[:_ZSTD_INPUT_BYTES])
        self._input = pending[_ZSTD_INPUT_BYTES:]
        self.eof, self.needs_input = self._frame.eof, not self._input
        if self.eof:
            self.unused_data = self._frame.unused_data + bytes(self._input)
        return output


_COMPRESSIONS: dict[str, tuple[tuple[bytes, ...], Callable[[], Any]]] = {
    "gzip": ((b"\x1f\x8b",), _gzip),
    "zstd": ((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"), _Zstd),
    "xz": ((b"\xfd7zXZ\x00",), _xz),
    "bzip2": ((b"BZh",), _bzip2),
}


class Stream:
    """Decompressed bytes, with text in UTF-8, LF or CRLF line ends and no byte-order mark.

    Where compressed data is cut off, reading gives all that came before the cut and then raises
    TruncatedError.
    """

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name = name
        self.file = file
        status = os.fstat(file.fileno())
        #: The bytes on disk; 0 for a pipe.
        self.size = status.st_size
        #: "gzip", "zstd", "xz", "bzip2" or None.
        self.compression: str | None = None
        #: Whether `file` is a regular file that holds exactly these bytes, and so can seek.
        self.is_plain_file = stat.S_ISREG(status.st_mode) and name != STDIN
        self._pending = memoryview(b"")
        self._chunks: Iterator[bytes] | None = None
        self._failure: TruncatedError | None = None
        self._remaining = sys.maxsize
        #: The first bytes, by which a format is recognised. Reading starts before them.
        self.head = self._peek()
        for compression, (signatures, decompressor) in _COMPRESSIONS.items():
            if self.head.startswith(signatures):
                self.compression = compression
                self._filter(self._decompress(decompressor, self._rest()))
                break
        if encoding := wide_encoding(self.head):
            self._filter(self._transcode(encoding, self._rest()))
        if self.head.startswith(codecs.BOM_UTF8):
            self.head = self.head[len(self.read(len(codecs.BOM_UTF8))) :]
            self.is_plain_file = False
        if b"\r" in self.head and b"\n" not in self.head and b"\0" not in self.head:
            self._filter(chunk.replace(b"\r", b"\n") for chunk in self._rest())
        if not self.head:
            raise self._failure or InputError(f"{name}: the file is empty")

    def readinto(self, buffer: Any) -> int:
        """Fill a buffer as far as the data goes, and return the number of bytes; 0 at the end."""
        view = memoryview(buffer).cast("B")[: self._remaining]
        filled = 0
        while filled < len(view):
            if self._pending:
                count = min(len(self._pending), len(view) - filled)
                view[filled : filled + count] = self._pending[:count]
                self._pending = self._pending[count:]
            elif self._chunks is not None:
                self._pending = memoryview(self._next_chunk(self._chunks))
                if not self._pending:
                    break
                continue
            elif not (count := self.file.readinto(view[filled:])):  # type: ignore[attr-defined]
                break
            filled += count
        if self._failure and len(view) and not filled:
            raise self._failure
        self._remaining -= filled
        return filled

    def read(self, size: int) -> bytes:
        """Return `size` bytes, or fewer at the end."""
        buffer = bytearray(size)
        return bytes(memoryview(buffer)[: self.readinto(buffer)])

    def restrict(self, start: int, stop: int) -> None:
        """Go on with a range of bytes only. This needs a plain file."""
        self.file.seek(start)
        self._pending, self._remaining = memoryview(b""), stop - start

    def _next_chunk(self, chunks: Iterator[bytes]) -> bytes:
        try:
            return next(filter(None, chunks), b"")
        except TruncatedError as error:
            self._failure = error
            return b""

    def _peek(self) -> bytes:
        with contextlib.suppress(TruncatedError):
            head = self.read(HEAD_BYTES)
            self._pending = memoryview(head + self._pending)
            return head
        return b""

    def _rest(self) -> Iterator[bytes]:
        """Hand over all unread bytes as chunks."""
        pending, chunks, failure = bytes(self._pending), self._chunks, self._failure
        self._pending, self._failure = memoryview(b""), None

        def generate() -> Iterator[bytes]:
            yield pending
            yield from chunks or iter(lambda: self.file.read(_INPUT_BYTES), b"")
            if failure:
                raise failure

        return generate()

    def _filter(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self.is_plain_file = chunks, False
        self.head = self._peek()

    def _decompress(self, new: Callable[[], Any], chunks: Iterator[bytes]) -> Iterator[bytes]:
        data = next(chunks)
        # Each pass reads one member; concatenated files have several, perhaps padded with zeros.
        while data := data.lstrip(b"\0") or next(
            filter(None, (c.lstrip(b"\0") for c in chunks)), b""
        ):
            decompressor = new()
            while not decompressor.eof:
                starved = decompressor.needs_input and not (data := data or next(chunks, b""))
                try:
                    output = decompressor.decompress(data, _INPUT_BYTES)
                except Exception as error:  # Each library has its own exception class.
                    raise InputError(
                        f"{self.name}: corrupt {self.compression} data ({error})"
                    ) from error
                if starved and not output and not decompressor.eof:
                    raise TruncatedError(f"{self.name}: the {self.compression} data is cut off")
                data = b""
                yield output
            data = decompressor.unused_data

    def _transcode(self, encoding: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
        try:
            for text in codecs.iterdecode(chunks, encoding):
                yield text.encode()
        except UnicodeError as error:
            raise InputError(f"{self.name}: not valid {encoding} text ({error})") from error


@contextlib.contextmanager
def open_stream(path: PathLike) -> Iterator[Stream]:
    """Open a file, a FIFO or (as "-") standard input."""
    name = os.fspath(path)
    with contextlib.ExitStack() as stack:
        try:
            file = sys.stdin.buffer if name == STDIN else stack.enter_context(Path(name).open("rb"))
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from error
        yield Stream(name, file)
