"""Driving the HepMC kernel over a stream, and explaining what it finds wrong."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from llpsfs._buffers import BufferPool, lasting_pool
from llpsfs._errors import InputError, TruncatedError
from llpsfs.events.assemble import MAX_PARTICLES, Assembler
from llpsfs.events.batch import Batch
from llpsfs.io.hepmc import kernel, outcomes
from llpsfs.io.hepmc.buffers import INTEGER_COLUMNS, REAL_COLUMNS, Graph, Output
from llpsfs.io.hepmc.madgraph import Normalisation
from llpsfs.io.options import PARTICLES_PER_BATCH, ReadOptions
from llpsfs.io.stream import Stream
from llpsfs.io.text import TextChunks

_LISTING = re.compile(rb"^HepMC::(IO_GenEvent|Asciiv3)-START_EVENT_LISTING", re.MULTILINE)
_UNITS = re.compile(rb"^U[ \t]+(\w+)[ \t]+(\w+)", re.MULTILINE)
_MAX_EVENTS_PER_BATCH = 100_000
_SMALL_BYTES = 2**22
_COPY_BELOW = 100_000
_CAUSES = {
    outcomes.BAD_LINE: "this line has a missing, extra or unreadable field",
    outcomes.UNKNOWN_LINE: "this is not a HepMC line",
    outcomes.TOO_LARGE: f"the event has more than {MAX_PARTICLES:,} particles or vertices",
    outcomes.TOO_FEW: "the event has fewer particles or vertices than it declares",
    outcomes.TOO_MANY: "this particle or vertex is not among those that an event declares",
    outcomes.BAD_LINK: "a particle refers to a vertex or mother that is missing or listed twice",
}


def version_of(head: bytes) -> int | None:
    """Return 2 or 3 if the bytes start a HepMC ASCII file."""
    listing = _LISTING.search(head)
    return listing and (2 if listing[1] == b"IO_GenEvent" else 3)


def declared_units(head: bytes) -> tuple[str, str] | None:
    """Return the momentum and length units of the first event, as the file spells them."""
    units = _UNITS.search(head)
    return units and (units[1].decode(), units[2].decode())


def read(stream: Stream, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of a HepMC2 or HepMC3 stream."""
    return _Reader(stream, options).batches()


class _Reader:
    def __init__(self, stream: Stream, options: ReadOptions) -> None:
        self._stream = stream
        self._version = version_of(stream.head) or 0
        self._start = options.span[0] if options.span else 0
        self._is_part = options.span is not None
        self._names_line = b"\n"
        self._n_weights = self._n_events = 0
        self._line = 1
        self._xsec_pb = 0.0
        self._normalisation = Normalisation(stream.name, may_stop_early=options.may_stop_early)
        self._batch_size = min(options.batch_size, _MAX_EVENTS_PER_BATCH)
        self._max_particles = min(
            options.max_particles, max(PARTICLES_PER_BATCH, stream.size // 20)
        )
        self._output: Output | None = None
        # Fresh buffers would cost a small file several times as much as its text.
        self._pool = lasting_pool() if 0 < stream.size < _SMALL_BYTES else BufferPool()
        self._graph = Graph.allocate(self._pool)
        if self._start:
            header = re.search(
                rb"^W.*\n", stream.head[: stream.head.find(b"\nE ") + 1], re.MULTILINE
            )
            self._names_line = header[0] if header else self._names_line
        if options.span:
            stream.restrict(*options.span)
        self._text = TextChunks(stream, b"\nE ")
        part = f" (counting from byte {self._start:,})" if self._start else ""
        self._assembler = Assembler(stream.name + part)

    def batches(self) -> Iterator[Batch]:
        try:
            while self._text.advance(self._line):
                yield from self._parse_chunk()
            yield from self._flush()
            if self._text.failure:
                raise TruncatedError(f"{self._text.failure} after line {self._line - 1}")
        except TruncatedError:
            self._normalisation.finish(b"")
            raise
        if not self._is_part:
            self._normalisation.finish(self._text.tail())

    def _parse_chunk(self) -> Iterator[Batch]:
        position = self._text.address
        while True:
            self._output = self._output or Output.allocate(
                self._batch_size, self._max_particles, self._pool
            )
            outcome, position, self._line, self._n_events, reached, detail = kernel.parse_events(
                position,
                self._text.end,
                self._line,
                self._version,
                np.frombuffer(self._names_line, np.uint8),
                self._n_weights,
                self._n_events,
                self._max_particles,
                self._output,
                self._graph,
            )
            if outcome == outcomes.DONE:
                return
            yield from self._flush()
            if outcome == outcomes.NEW_NAMES:
                if self._text.line_at(reached) + b"\n" == self._names_line:
                    raise self._error(outcomes.BAD_LINE, position, reached, detail)
                self._names_line = self._text.line_at(reached) + b"\n"
            elif outcome == outcomes.NEW_WEIGHT_COUNT:
                self._n_weights = detail
            elif outcome != outcomes.FULL:
                raise self._error(outcome, position, reached, detail)

    def _flush(self) -> Iterator[Batch]:
        if self._n_events and self._output:
            batch = self._batch(self._output, self._n_events)
            self._output, self._n_events = None, 0
            yield batch

    def _batch(self, output: Output, n_events: int) -> Batch:
        size = output.offsets[n_events]
        reals, integers = output.reals[:, :size], output.integers[:, :size]
        if size < _COPY_BELOW:
            # A small batch should not keep the whole of a large buffer alive.
            reals, integers = reals.copy(), integers.copy()
        xsec_pb = np.r_[self._xsec_pb, output.xsec_pb[:n_events]]
        is_stated = np.isfinite(xsec_pb) & (xsec_pb > 0)
        xsec_pb = xsec_pb[np.maximum.accumulate(np.arange(n_events + 1) * is_stated)]
        self._xsec_pb = xsec_pb[-1]
        weights = (
            output.weights[: n_events * self._n_weights].reshape(n_events, self._n_weights).copy()
        )
        names = self._weight_names()
        weight, xsec_pb = None, xsec_pb[1:]
        if not self._start:
            weight, xsec_pb = self._normalisation.of(names[: self._n_weights], weights, xsec_pb)
        return self._assembler.batch(
            output.offsets[: n_events + 1].copy(),
            dict(zip(REAL_COLUMNS + INTEGER_COLUMNS, [*reals, *integers], strict=True)),
            number=output.number[:n_events].copy(),
            weights=weights,
            weight_names=names,
            weight=weight,
            xsec_pb=xsec_pb,
        )

    def _weight_names(self) -> list[str]:
        line = self._names_line.decode(errors="replace")[1:].strip()
        if self._version == 2:
            return re.findall(r'"([^"]*)"', line)
        # HepMC3 separates names by an escaped line feed, and its reader also by white space.
        return line.split("\\|") if "\\|" in line else line.split()

    def _error(self, outcome: int, event: int, reached: int, lines_in: int) -> InputError:
        text = self._text
        at_end = text.is_last and reached >= text.end
        on_last_line = (
            text.is_last and not at_end and reached + len(text.line_at(reached)) + 1 == text.end
        )
        place = f"{self._stream.name}, line {self._lines_before() + self._line + lines_in - at_end}"
        number = re.match(rb"E\s+(-?\d{1,18})\s", text.line_at(event))
        place += f" (event {int(number[1])})" if number else ""
        if (outcome == outcomes.TOO_FEW and at_end) or (on_last_line and text.is_unterminated):
            return TruncatedError(f"{place}: the file is cut off in the middle of an event")
        if outcome in (outcomes.TOO_FEW, outcomes.BAD_LINK):
            return InputError(f"{place}: {_CAUSES[outcome]}")
        shown = text.line_at(reached)[:200].decode(errors="replace").rstrip()
        return InputError(f"{place}: {_CAUSES[outcome]}: {shown!r}")

    def _lines_before(self) -> int:
        """Count the lines ahead of this part of the file."""
        if not self._start:
            return 0
        self._stream.restrict(0, self._start)
        return sum(chunk.count(b"\n") for chunk in iter(lambda: self._stream.read(2**20), b""))
