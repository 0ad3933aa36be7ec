"""How many events a file has, without reading them."""

from __future__ import annotations

import re
from pathlib import Path

from llpsfs._errors import InputError
from llpsfs.io import delphes, formats, hepmc_tree, store
from llpsfs.io.rootfile import open_root
from llpsfs.io.stream import Stream, open_stream

_HEPMC = re.compile(rb"\nE -?\d")
_EVENT_STARTS = {"HepMC2": _HEPMC, "HepMC3": _HEPMC, "LHE": re.compile(rb"<event[\s>]")}
# Compressed input is taken in pieces, so enough has to be read for those to be small beside it.
_SAMPLE_BYTES = 2**24


def count_events(path: Path) -> int:
    """Return the count, which for a long text file is an estimate; 0 if there is none."""
    try:
        with open_stream(path) as stream:
            kind = formats.detect(stream)
            if kind in (formats.PARQUET_STORE, formats.ROOT_STORE):
                return store.count_events(path)
            if kind.name in _EVENT_STARTS:
                return _estimate(stream, _EVENT_STARTS[kind.name])
            if stream.head.startswith(b"root"):
                with open_root(str(path)) as directory:
                    tree = delphes.TREE if kind is formats.DELPHES else hepmc_tree.TREE
                    return int(directory[tree].num_entries)
    except InputError:  # The run itself says what is wrong.
        pass
    return 0


def _estimate(stream: Stream, start: re.Pattern[bytes]) -> int:
    text = stream.read(_SAMPLE_BYTES)
    share = 1.0 if len(text) < _SAMPLE_BYTES else stream.file.tell() / stream.size
    return round(len(start.findall(text)) / share)
