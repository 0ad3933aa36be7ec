"""HEPEVT text files: a line that counts an event's particles, then a line or more for each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, offsets_from_counts, owners
from llpsfs._errors import InputError, TruncatedError
from llpsfs.events.assemble import MAX_PARTICLES, Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.common_block import FIELDS, LINKS, MOMENTUM, POSITION, common_block_batch
from llpsfs.io.number_lines import (
    NumberLines,
    are_integers,
    parse_lines,
    quote_line,
    whole_lines,
    with_line_feeds,
)
from llpsfs.io.options import ReadOptions
from llpsfs.io.stream import Stream

MAX_EVENT_BYTES = 2**25

_INTEGERS = ("status", "pdg_id", *LINKS)
_SHORT = ("status", "pdg_id", "first_daughter", "last_daughter", "px", "py", "pz", "generated_mass")
# What an event's first line holds, by its number of entries. HepMC3 puts an E before them.
_HEADERS = {1: ("count",), 2: ("number", "count"), 4: ("count", "", "", "weight")}
# What a particle's lines hold, by their numbers of entries.
_PARTICLES = {
    (8,): _SHORT,  # Geant4
    (15,): FIELDS,  # DD4hep
    (11, 4): FIELDS,  # HepMC3
    (7, 5, 5): (*_INTEGERS, "", *MOMENTUM, *POSITION, ""),  # WHIZARD
}
_ENTRY = re.compile(rb"^[ \t]*+[^\s#]", re.MULTILINE)
_EVENT_LETTER = re.compile(rb"\n[ \t]*E(?=[ \t])")
_LAST_WORD = re.compile(rb"(\.[^\s.]*+)[ \t]*+$", re.MULTILINE)


class _Dialect(NamedTuple):
    header: tuple[str, ...]
    widths: tuple[int, ...]


def recognises(stream: Stream) -> bool:
    """Say whether a stream starts like one of the dialects."""
    return _dialect(stream.head) is not None


def read(stream: Stream, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of a HEPEVT stream."""
    return _Reader(stream).batches()


def _without_letters(text: bytes) -> bytes:
    return _EVENT_LETTER.sub(b"\n", b"\n" + text)[1:]


def _dialect(head: bytes) -> _Dialect | None:
    text = _without_letters(with_line_feeds(head))
    # Other files should not have to wait for the kernel to load.
    if not re.match(rb"(?:\s|#[^\n]*+)*+[-+]?\d", text):
        return None
    lines = parse_lines(text)
    header, *widths = np.diff(lines.first[:5]).tolist()
    for shape in _PARTICLES:
        matches = tuple(widths[: len(shape)]) == shape and lines.is_clean[: len(shape) + 1].all()
        if matches and header in _HEADERS and header not in shape:
            return _Dialect(_HEADERS[header], shape)
    return None


class _Reader:
    def __init__(self, stream: Stream) -> None:
        dialect = _dialect(stream.head)
        assert dialect is not None
        self._stream = stream
        self._header, self._widths = dialect
        self._assembler = Assembler(stream.name)
        #: The text that is not yet read, which starts with an event, and its first line's number.
        self._text, self._line = b"", 1

    def batches(self) -> Iterator[Batch]:
        unterminated, gap = b"", 0
        for chunk in whole_lines(self._stream):
            gap = 0 if _ENTRY.search(chunk) else gap + len(chunk)
            if gap > MAX_EVENT_BYTES:
                raise self._error(
                    0, f"over {MAX_EVENT_BYTES // 2**20} MiB of blank or comment lines"
                )
            end = chunk.rfind(b"\n") + 1
            self._text += _without_letters(chunk[:end])
            unterminated = chunk[end:]
            is_cut = self._looks_cut(unterminated)
            yield from self._whole_events()
            if len(self._text) > MAX_EVENT_BYTES:
                raise self._error(0, f"an event is longer than {MAX_EVENT_BYTES // 2**20} MiB")
            if unterminated and not is_cut:
                self._text += _without_letters(unterminated)
                unterminated = b""
                yield from self._whole_events()
        if unterminated.strip() or len(parse_lines(self._text).start):
            raise TruncatedError(
                f"{self._stream.name}, line {self._line}: the file is cut off in the middle of "
                f"event {self._assembler.n_events + 1}"
            )

    def _looks_cut(self, line: bytes) -> bool:
        """Judge a last line with no line feed by its entries, and the digits of its last one."""
        if not line or line.lstrip().startswith(b"#"):
            return False
        if len(line.split()) != self._widths[-1] or not parse_lines(line).is_clean.all():
            return True
        usual = min(map(len, _LAST_WORD.findall(self._stream.head.rpartition(b"\n")[0])), default=0)
        return len(b"".join(_LAST_WORD.findall(line))) < usual

    def _whole_events(self) -> Iterator[Batch]:
        lines = parse_lines(self._text)
        widths = np.diff(lines.first)
        if not len(widths):
            self._consume(len(self._text))
            return
        if not lines.is_clean.all():
            raise self._error(lines.start[lines.is_clean.argmin()], "not a line of numbers")
        is_header = widths == len(self._header)
        if not is_header[0]:
            raise self._error(lines.start[0], "more particles than the event declares")
        headers = np.flatnonzero(is_header)
        event = np.cumsum(is_header) - 1
        place = np.arange(len(widths)) - headers[event] - 1
        wrong = ~is_header & (widths != np.array(self._widths)[place % len(self._widths)])
        if wrong.any():
            raise self._error(lines.start[wrong.argmax()], "a missing or extra entry")

        header = self._table(lines, lines.first[headers], self._header)
        counts = header["count"]
        if not (possible := are_integers(counts) & (counts >= 0) & (counts <= MAX_PARTICLES)).all():
            cause = f"the number of particles must be between 0 and {MAX_PARTICLES:,}"
            raise self._error(lines.start[headers[possible.argmin()]], cause)
        surplus = np.diff(headers, append=len(widths)) - 1 - counts * len(self._widths)
        n_events = len(headers) - int(surplus[-1] < 0)
        if surplus[:n_events].any():
            cause = "the event does not have the particles that it declares"
            raise self._error(lines.start[headers[np.flatnonzero(surplus)[0]]], cause)
        if n_events:
            whole = {name: values[:n_events] for name, values in header.items()}
            yield self._batch(lines, headers[:n_events], whole)
        self._consume(len(self._text) if surplus[-1] == 0 else lines.start[headers[-1]])

    def _batch(self, lines: NumberLines, headers: Ints, header: dict[str, Array]) -> Batch:
        offsets = offsets_from_counts(header["count"].astype(np.int64))
        event = owners(offsets)
        line = headers[event] + 1 + (np.arange(len(event)) - offsets[event]) * len(self._widths)
        columns = self._table(lines, lines.first[line], _PARTICLES[self._widths])
        for name in _INTEGERS:
            columns.setdefault(name, np.zeros(len(line)))
            if not (whole := are_integers(columns[name])).all():
                raise self._error(lines.start[line[whole.argmin()]], "expected a whole number")
        if "E" not in columns:
            columns["E"] = np.sqrt(sum(columns[name] ** 2 for name in MOMENTUM if name != "E"))
        number = np.nan_to_num(header["number"]).clip(-1e18, 1e18) if "number" in header else None
        weight = header.get("weight")
        return common_block_batch(self._assembler, offsets, columns, number=number, weight=weight)

    @staticmethod
    def _table(lines: NumberLines, first: Ints, names: tuple[str, ...]) -> dict[str, Floats]:
        return {name: lines.values[first + i] for i, name in enumerate(names) if name}

    def _consume(self, size: int) -> None:
        self._line += self._text.count(b"\n", 0, size)
        self._text = self._text[size:]

    def _error(self, start: int, cause: str) -> InputError:
        line = self._line + self._text.count(b"\n", 0, start)
        shown = quote_line(self._text, start)
        return InputError(f"{self._stream.name}, line {line}: {cause}: {shown}")
