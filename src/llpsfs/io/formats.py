"""Choosing a reader by what a file holds, never by its name."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, TruncatedError
from llpsfs._files import PathLike, wide_encoding
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import Batch
from llpsfs.io import delphes, hepevt, hepmc, hepmc_tree, lhe, stdhep, store
from llpsfs.io.batching import regroup
from llpsfs.io.options import ReadOptions
from llpsfs.io.rootfile import ROOT_MAGIC, open_root
from llpsfs.io.store.header import HEADER_KEY
from llpsfs.io.stream import Stream, open_stream

Span = tuple[int, int]

_MODEL_FILES = {
    "an SLHA spectrum": re.compile(rb"^[ \t]*+(?:block|decay)[ \t]++\w", re.I | re.M),
    "a Pythia command file": re.compile(rb"^[ \t]*+\w++:[\w:+-]++[ \t]*+=", re.M),
}


@dataclass(frozen=True)
class Format:
    """How to recognise, read and split one kind of file."""

    name: str
    recognises: Callable[[Stream], bool]
    read: Callable[[Stream, ReadOptions], Iterator[Batch]]
    #: Cuts a plain file into at most this many parts, for `ReadOptions.span`.
    spans: Callable[[Stream, int], list[Span]] | None = None
    #: Gives the units of momentum and length, if the file declares them.
    units: Callable[[Stream], tuple[str, str] | None] = lambda stream: None


def _seekable_path(stream: Stream) -> str:
    if not stream.is_plain_file:
        raise InputError(
            f"{stream.name}: ROOT and Parquet files cannot be read from a pipe or from inside "
            "another compression; unpack it to a file first"
        )
    return stream.name


def _root_holds(key: str, stream: Stream) -> bool:
    if not stream.head.startswith(ROOT_MAGIC):
        return False
    with open_root(_seekable_path(stream)) as directory:
        return key in directory


def _read_root(reader: ModuleType, stream: Stream, options: ReadOptions) -> Iterator[Batch]:
    with open_root(stream.name) as directory:
        yield from reader.read_tree(directory, Assembler(stream.name))


def _tree_units(stream: Stream) -> tuple[str, str] | None:
    with open_root(stream.name) as directory:
        return hepmc_tree.declared_units(directory)


def _read_store(stream: Stream, options: ReadOptions) -> Iterator[Batch]:
    path = _seekable_path(stream)
    warn(*store.read_header(path).caveats)
    return store.read_events(path, *options.span or ())


def _store_spans(stream: Stream, count: int) -> list[Span]:
    n_events = store.count_events(stream.name)
    edges = sorted({n_events * part // count for part in range(count + 1)})
    return list(itertools.pairwise(edges))


def _hepmc(version: int) -> Format:
    return Format(
        f"HepMC{version}",
        lambda stream: hepmc.version_of(stream.head) == version,
        hepmc.read,
        hepmc.spans,
        lambda stream: hepmc.declared_units(stream.head),
    )


PARQUET_STORE = Format(
    "llpsfs Parquet", lambda stream: stream.head.startswith(b"PAR1"), _read_store, _store_spans
)
ROOT_STORE = Format("llpsfs ROOT", partial(_root_holds, HEADER_KEY), _read_store, _store_spans)
DELPHES = Format("Delphes", partial(_root_holds, delphes.TREE), partial(_read_root, delphes))
LHE = Format("LHE", lhe.recognises, lhe.read)

# Binary formats come first, since their bytes may hold any text.
FORMATS = (
    PARQUET_STORE,
    ROOT_STORE,
    Format(
        "HepMC3 ROOT tree",
        partial(_root_holds, hepmc_tree.TREE),
        partial(_read_root, hepmc_tree),
        units=_tree_units,
    ),
    DELPHES,
    Format("StdHep", stdhep.recognises, stdhep.read),
    _hepmc(2),
    _hepmc(3),
    LHE,
    Format("HEPEVT", hepevt.recognises, hepevt.read),
)


def detect(stream: Stream) -> Format:
    """Return the format of a stream."""
    for candidate in FORMATS:
        if candidate.recognises(stream):
            return candidate
    if stream.head.startswith(ROOT_MAGIC):
        raise InputError(
            f"{stream.name}: a ROOT file, but with no tree named {hepmc_tree.TREE} or "
            f"{delphes.TREE}, and not one that llpsfs wrote"
        )
    for kind, pattern in _MODEL_FILES.items():
        if pattern.search(stream.head):
            raise InputError(
                f"{stream.name}: this is {kind}, and holds no events. To generate them from it, "
                "add --pythia, or use llpsfs.generate(path)"
            )
    known = ", ".join(candidate.name for candidate in FORMATS)
    raise InputError(
        f"{stream.name}, line 1: unknown format, starting with {stream.head[:40]!r}. "
        f"The known formats are {known}"
    )


def is_model_file(path: Path) -> bool:
    """Say whether a path is that of a card or a spectrum, from which events can be generated."""
    if not path.is_file():
        return False
    with open_stream(path) as stream:
        has_events = any(candidate.recognises(stream) for candidate in FORMATS)
        text = stream.head.decode(wide_encoding(stream.head) or "latin-1", "replace").encode()
        return not has_events and any(x.search(text) for x in _MODEL_FILES.values())


def split(path: PathLike, count: int) -> list[Span | None]:
    """Return up to `count` spans that cover the file, or [None] if it must be read whole."""
    # Opening a pipe to look at it would use up its first bytes.
    if count == 1 or not Path(path).is_file():
        return [None]
    with open_stream(path) as stream:
        spans = detect(stream).spans
        parts = spans(stream, count) if spans and stream.is_plain_file else []
    return [*parts] or [None]


def read_batches(path: PathLike, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of a file, in batches of at most `options.batch_size`."""
    with open_stream(path) as stream:
        yield from read_stream(stream, detect(stream), options)


def read_stream(stream: Stream, format: Format, options: ReadOptions) -> Iterator[Batch]:
    """Yield the events of an open stream whose format is known."""
    n_events = 0
    try:
        for batch in regroup(
            format.read(stream, options), options.batch_size, options.max_particles
        ):
            n_events += len(batch)
            yield batch
    except TruncatedError as error:
        if not options.allow_truncated:
            raise TruncatedError(
                f"{error}. To use its whole events, pass allow_truncated=True or --allow-truncated"
            ) from None
        warn(Caveat("cut off", stream.name, f"{error}. Only its whole events are used."))
    if not n_events and options.span is None:
        raise InputError(f"{stream.name}: the file holds no events")
