"""Cutting a plain HepMC file into byte ranges that workers can read on their own."""

from __future__ import annotations

import itertools
import mmap
import re

from llpsfs.io.hepmc import madgraph
from llpsfs.io.stream import Stream

_EVENT = re.compile(rb"\nE (-?\d+)")
_MAX_REPEATS = 64
_SEARCH_BYTES = 2**26


def spans(stream: Stream, count: int) -> list[tuple[int, int]]:
    """Return up to `count` ranges of whole events that cover a plain file."""
    if not _EVENT.search(stream.head):
        return []  # Each part would need the whole header, for the names of the weights.
    with mmap.mmap(stream.file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        is_whole = text.rfind(madgraph.FOOTER, max(0, len(text) - 4096)) >= 0
        if (
            madgraph.MERGED.encode() in stream.head
            or madgraph.SHOWERED.fullmatch(stream.name)
            or not is_whole
        ):
            return []  # The cross section may depend on all events, or on the file's end.
        starts = {_event_start(text, len(text) * part // count) for part in range(1, count)}
        return list(itertools.pairwise(sorted(starts | {0, len(text)})))


def _event_start(text: mmap.mmap, after: int) -> int:
    """Find an event whose number differs from the one before, as keys count repeats; else 0."""
    events = itertools.islice(_EVENT.finditer(text, after, after + _SEARCH_BYTES), _MAX_REPEATS)
    for before, event in itertools.pairwise(events):
        if before[1] != event[1]:
            return event.start() + 1
    return 0
