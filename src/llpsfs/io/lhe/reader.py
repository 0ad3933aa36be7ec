"""Cutting an LHE stream into events.

Real files are seldom well-formed XML, so tags are found by regular expressions over whole chunks,
and one kernel reads all the numbers.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from llpsfs._arrays import Floats, Ints, offsets_from_counts, owners
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, TruncatedError
from llpsfs.events import pdg
from llpsfs.events.assemble import MAX_PARTICLES, Assembler
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.facts import Facts
from llpsfs.io.lhe.header import INIT, RunInfo, run_info
from llpsfs.io.lhe.particles import PARTICLE_ENTRIES, particle_columns
from llpsfs.io.lhe.weights import WeightTable
from llpsfs.io.number_lines import are_integers, parse_lines, quote_line, whole_lines
from llpsfs.io.options import ReadOptions
from llpsfs.io.stream import Stream

#: The limit on the header, and on any one event.
MAX_PART_BYTES = 2**25

_OPENING = re.compile(rb"<LesHouchesEvents[\s>]", re.IGNORECASE)
_CLOSING = re.compile(rb"</LesHouchesEvents\s*+>", re.IGNORECASE)
_EVENT_START = re.compile(rb"<event[\s>]")
# An event's numbers, and whatever tags follow them.
_EVENT = re.compile(
    rb"<event(?:\s[^<>]*+)?>((?:[^<#]++|#[^\n<]*+(?:<(?![/\w!])[^\n<]*+)*+)*+)"
    rb"((?:<(?!/?event[\s>])[^<]*+)*+)</event\s*+>"
)
COMMENT = re.compile(rb"<!--(?:[^-<]++|-(?!->)|<(?!!--))*+-->")
_PARTICLE_LINE = re.compile(rb"\n[ \t]*+(?:-?\d++[ \t]++){6}(?:[-+.\d]\S*+[ \t]*+){7}\n")
# What must not lie between events: the remains of a broken one, or the start of another file.
_STRAY = re.compile(rb"</?event[\s>]|<init[\s>]|<LesHouchesEvents|" + _PARTICLE_LINE.pattern)
# The number of particles, the process, the weight, the scale and two couplings.
_EVENT_ENTRIES, _WEIGHT = 6, 2
_XSEC_TOLERANCE = 0.1
_SURPLUS = "the event has more numbers than its particles need"


def recognises(stream: Stream) -> bool:
    """Say whether a stream opens with the tag of an LHE file."""
    return _OPENING.search(stream.head) is not None


def read(stream: Stream, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of an LHE stream."""
    return _Reader(stream).batches()


def _facts(run: RunInfo) -> Facts:
    if run.run_card is None:
        writer = "lhe"
    else:
        writer = "madgraph" if run.run_card.get("time_of_flight", "-").startswith("-") else ""
    energies = (run.collision_energy,) if run.collision_energy else ()
    beams = (run.beams,) if run.beams[0] else ()
    return Facts(energies=energies, drops_lifetimes=writer, beams=beams)


def _header_caveats(run: RunInfo, source: str) -> Iterator[Caveat]:
    for code in (code for code in run.charges if abs(code) > 80 and pdg.is_parton(code)):
        message = (
            f"{source} declares a particle with code {code}, which generators keep for their own "
            "records, so it is not seen. Give it another code."
        )
        yield Caveat("reserved code", str(code), message)


class _Reader:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._assembler = Assembler(stream.name)
        #: The text that is not yet read, and the number of its first line.
        self._text, self._line = b"", 1
        self._weights: WeightTable | None = None
        self._sum_of_weights = self._sum_of_squares = 0.0
        self._has_warned = False

    def batches(self) -> Iterator[Batch]:
        run: RunInfo | None = None
        for chunk in whole_lines(self._stream):
            self._text += chunk
            run = run or self._header()
            if run and (b"</event" in chunk or b"-->" in chunk):
                yield from self._whole_events(run)
            if len(self._text) > MAX_PART_BYTES:
                part = "an event" if run else "the header"
                raise self._error(0, f"{part} is longer than {MAX_PART_BYTES // 2**20} MiB")
        if not _CLOSING.search(self._text):
            line = self._line + self._text.count(b"\n")
            raise TruncatedError(
                f"{self._stream.name}, line {line}: the file is cut off after "
                f"{self._assembler.n_events} whole events, with no </LesHouchesEvents>"
            )
        if run or _EVENT_START.search(self._text):
            self._check_gap(0, len(self._text), has_header=run is not None)
        if run:
            self._check_cross_section(run)

    def _header(self) -> RunInfo | None:
        init = INIT.search(self._text)
        first_event = init and _EVENT_START.search(self._text, init.end())
        if not init or not first_event:
            return None
        run = run_info(self._text[: first_event.start()], init, self._stream.name)
        self._consume(init.end())
        warn(*_header_caveats(run, self._stream.name))
        return run

    def _whole_events(self, run: RunInfo) -> Iterator[Batch]:
        text = self._text
        if b"<!--" in text:
            # A comment may hold anything, even an event. Its lines are kept for their numbers.
            self._text = COMMENT.sub(lambda found: b"\n" * found[0].count(b"\n"), text)
            text = self._text.partition(b"<!--")[0]
        *parts, rest = _EVENT.split(text)
        if not parts:
            return
        gaps, bodies, extras = parts[0::3], parts[1::3], parts[2::3]
        if _STRAY.search(b"\n".join(gaps)):
            edges = [0, *itertools.chain(*map(re.Match.span, _EVENT.finditer(self._text)))]
            for start, stop in zip(edges[0::2], edges[1::2], strict=False):
                self._check_gap(start, stop, has_header=True)
        if any(merged := list(map(_PARTICLE_LINE.search, extras))):
            raise self._blame(list(map(bool, merged)).index(True), _SURPLUS)
        nominal, offsets, table = self._numbers(bodies)
        self._weights = self._weights or WeightTable(run.weight_names, extras[0], self._stream.name)
        batch = self._assembler.batch(
            offsets,
            particle_columns(table, offsets, self._blame),
            weight=nominal,
            weights=self._weights.read(nominal, extras, self._blame),
            weight_names=self._weights.names,
            xsec_pb=self._cross_sections_pb(run, nominal),
            charges=run.charges,
        )
        self._check_first(batch, run)
        self._consume(len(text) - len(rest))
        yield dataclasses.replace(batch, facts=_facts(run))

    def _numbers(self, bodies: list[bytes]) -> tuple[Floats, Ints, Floats]:
        """Return the events' weights and offsets, and the table of their particles' entries."""
        text = b"\n".join(bodies)
        lines = parse_lines(text)
        starts = offsets_from_counts(np.fromiter(map(len, bodies), int) + 1)
        first_line = np.searchsorted(lines.start, starts)
        # Some generators add lines of their own, so an event's numbers end at the first word.
        unclean = np.append(np.flatnonzero(~lines.is_clean), len(lines.start))
        end_line = np.minimum(unclean[np.searchsorted(unclean, first_line[:-1])], first_line[1:])
        first = lines.first[first_line[:-1]]
        available = lines.first[end_line] - first - _EVENT_ENTRIES

        counts = np.where(available >= 0, np.append(lines.values, 0)[first], 0)
        if not (possible := are_integers(counts) & (counts >= 0) & (counts <= MAX_PARTICLES)).all():
            cause = f"the number of particles must be between 0 and {MAX_PARTICLES:,}"
            raise self._blame(int(possible.argmin()), cause)
        counts = counts.astype(np.int64)
        if (lacking := available < counts * PARTICLE_ENTRIES).any():
            event = int(lacking.argmax())
            if end_line[event] < first_line[event + 1]:
                shown = quote_line(text, lines.start[end_line[event]])
                raise self._blame(event, f"not a line of numbers: {shown}")
            raise self._blame(event, "the event has fewer numbers than its particles need")
        # Lines may be wrapped, but the last particle ends one, and no other particle follows.
        end = first + _EVENT_ENTRIES + counts * PARTICLE_ENTRIES
        after = np.searchsorted(lines.first, end)
        particle_lines = offsets_from_counts(np.diff(lines.first) == PARTICLE_ENTRIES)
        follows = particle_lines[first_line[1:]] > particle_lines[after]
        if (surplus := (lines.first[after] != end) | follows).any():
            raise self._blame(int(surplus.argmax()), _SURPLUS)

        offsets = offsets_from_counts(counts)
        row = (first + _EVENT_ENTRIES - offsets[:-1] * PARTICLE_ENTRIES)[owners(offsets)]
        row += np.arange(len(row)) * PARTICLE_ENTRIES
        table = lines.values[row + np.arange(PARTICLE_ENTRIES)[:, None]]
        return lines.values[first + _WEIGHT], offsets, table

    def _cross_sections_pb(self, run: RunInfo, nominal: Floats) -> Floats | float:
        with np.errstate(all="ignore"):
            sums = np.cumsum(np.append(self._sum_of_weights, nominal))[1:]
            self._sum_of_weights = sums[-1]
            self._sum_of_squares += float(nominal @ nominal)
        if run.xsec_pb or not run.weights_are_pb:
            return run.xsec_pb
        # POWHEG, for one, writes -1 in the init block and leaves it to the weights.
        return np.maximum(sums, 0) / (self._assembler.n_events + np.arange(len(sums)) + 1)

    def _check_cross_section(self, run: RunInfo) -> None:
        count, total = self._assembler.n_events, self._sum_of_weights
        if not (count and run.xsec_pb and run.weights_are_pb):
            return
        scatter = math.sqrt(max(self._sum_of_squares - total * total / count, 0))
        # MadGraph can also make the weights add up to the cross section.
        is_sum = (run.run_card or {}).get("event_norm") in ("sum", "unity")
        gaps = [
            abs(total - n * run.xsec_pb) - _XSEC_TOLERANCE * n * run.xsec_pb for n in (count, 1)
        ]
        if min(gaps) > 4 * scatter and not is_sum:
            message = (
                f"{self._stream.name}: the init block states {run.xsec_pb:.4g} pb, which is used, "
                f"but the mean weight is {total / count:.4g} pb. Pass the right one as xsec_pb= or "
                "--xsec-pb."
            )
            warn(Caveat("two cross sections", self._stream.name, message))

    def _check_first(self, batch: Batch, run: RunInfo) -> None:
        if self._has_warned:
            return
        self._has_warned = True
        for code in batch.species.codes:
            if abs(code) in run.charges and pdg.is_hadron(code):
                message = (
                    f"{self._stream.name} declares a particle with code {abs(code)}, but code and "
                    "mass fit a known hadron, for which it is taken. Give it another code."
                )
                warn(Caveat("reserved code", str(abs(code)), message))
        if not batch.species.map(pdg.is_hadron)[batch.particles.status == FINAL].any():
            message = (
                f"{self._stream.name}: these events are unshowered, so jets, isolation and missing "
                "momentum will be wrong, and undecayed particles stay so. To shower them with "
                "Pythia, use llpsfs.generate(path) or --shower"
            )
            warn(Caveat("unshowered", "", message))

    def _check_gap(self, start: int, stop: int, *, has_header: bool) -> None:
        if not has_header:
            raise self._error(0, "the file has no init block before its events")
        if stray := _STRAY.search(self._text, start, stop):
            if stray[0].startswith((b"<init", b"<Les")):
                cause = "a second LHE file starts here; give the files one by one"
            else:
                cause = "an event's opening or closing tag is missing or damaged"
            raise self._error(stray.start(), cause)

    def _consume(self, size: int) -> None:
        self._line += self._text.count(b"\n", 0, size)
        self._text = self._text[size:]

    def _blame(self, event: int, cause: str) -> InputError:
        """Describe a fault in one of the events being read."""
        found = next(itertools.islice(_EVENT.finditer(self._text), event, None))
        return self._error(found.start(), cause, f" (event {self._assembler.n_events + event + 1})")

    def _error(self, position: int, cause: str, event: str = "") -> InputError:
        line = self._line + self._text.count(b"\n", 0, position)
        return InputError(f"{self._stream.name}, line {line}{event}: {cause}")
