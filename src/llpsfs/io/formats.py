"""Choosing a reader by what a file holds, never by its name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from llpsfs._errors import InputError, InputWarning, TruncatedError
from llpsfs._files import PathLike
from llpsfs.events.batch import Batch
from llpsfs.io import hepmc
from llpsfs.io.options import ReadOptions
from llpsfs.io.stream import Stream, open_stream

Span = tuple[int, int]


@dataclass(frozen=True)
class Format:
    """How to recognise, read and split one kind of file."""

    name: str
    recognises: Callable[[Stream], bool]
    read: Callable[[Stream, ReadOptions], Iterator[Batch]]
    #: Cuts a plain file into at most this many parts, for `ReadOptions.span`.
    spans: Callable[[Stream, int], list[Span]] | None = None


FORMATS = (
    Format("HepMC2", lambda stream: hepmc.version_of(stream.head) == 2, hepmc.read, hepmc.spans),
    Format("HepMC3", lambda stream: hepmc.version_of(stream.head) == 3, hepmc.read, hepmc.spans),
)


def detect(stream: Stream) -> Format:
    """Return the format of a stream."""
    for candidate in FORMATS:
        if candidate.recognises(stream):
            return candidate
    known = ", ".join(candidate.name for candidate in FORMATS)
    raise InputError(
        f"{stream.name}, line 1: unknown format, starting with {stream.head[:40]!r}. "
        f"The known formats are {known}"
    )


def split(path: PathLike, count: int) -> list[Span | None]:
    """Return up to `count` spans that cover the file, or [None] if it must be read whole."""
    # Opening a pipe to look at it would use up its first bytes.
    if count == 1 or not Path(path).is_file():
        return [None]
    with open_stream(path) as stream:
        spans = detect(stream).spans
        return [*spans(stream, count)] if spans and stream.is_plain_file else [None]


def read_batches(path: PathLike, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of a file, in batches of any size."""
    n_events = 0
    with open_stream(path) as stream:
        try:
            for batch in detect(stream).read(stream, options):
                n_events += len(batch)
                yield batch
        except TruncatedError as error:
            if not options.allow_truncated:
                raise TruncatedError(
                    f"{error}. To use its whole events, pass allow_truncated=True or --allow-truncated"
                ) from None
            warnings.warn(f"{error}. Only its whole events are used.", InputWarning, stacklevel=2)
    if not n_events and options.span is None:
        raise InputError(f"{os.fspath(path)}: the file holds no events")
