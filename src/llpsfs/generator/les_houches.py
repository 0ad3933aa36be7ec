"""Les Houches files on their way to the shower: a survey of the whole, and a copy of each block."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from llpsfs._arrays import Ints
from llpsfs._caveats import Caveat, gathering
from llpsfs._errors import InputError, TruncatedError
from llpsfs.events import pdg
from llpsfs.events.batch import BEAM, FINAL, Batch, concatenate
from llpsfs.events.census import Census
from llpsfs.generator import slha
from llpsfs.generator.model import EventFile
from llpsfs.io import formats
from llpsfs.io.lhe.header import INIT, run_card, tagged
from llpsfs.io.lhe.reader import COMMENT
from llpsfs.io.number_lines import whole_lines
from llpsfs.io.options import ReadOptions
from llpsfs.io.stream import open_stream

_EVENT = re.compile(rb"<event[\s>](?:[^<]++|<(?!/event\s*+>))*+</event\s*+>")
_EVENT_START = re.compile(rb"<event[\s>]")
_WEIGHTS = re.compile(rb"<(rwgt|weights|initrwgt)\b.*?</\1\s*>\s*", re.DOTALL)
# The weighting strategy is the ninth number of the init block.
_STRATEGY = re.compile(rb"((?:(?:\s|#[^\n]*+)*+\S++){8}\s++)\S++")
_DECAYED = 2
_CLOSING = b"</LesHouchesEvents>\n"


def survey(path: Path) -> tuple[EventFile, list[Caveat]]:
    """Read a file with llpsfs's own reader, which unlike Pythia's refuses a damaged one."""
    census, xsec_pb, counts = Census(), 0.0, set()
    header, decayed = "", set()
    card: dict[str, str] = {}
    with gathering() as caveats:
        try:
            with open_stream(path) as stream:
                for batch in formats.LHE.read(stream, ReadOptions()):
                    header = header or next(_pieces(str(path))).decode(errors="replace")
                    card = card or run_card(header) or {}
                    heaviest = 5 if card.get("maxjetflavor") == "5" else 4
                    census, xsec_pb = census + Census.of(batch), float(batch.xsec_pb[-1])
                    p = batch.particles
                    decayed.update(abs(p.pdg_id[p.status == _DECAYED]).tolist())
                    counts.update(_n_partons(batch, heaviest).tolist())
        except TruncatedError as error:
            raise InputError(f"{path}: is cut off, and is not showered ({error})") from None
    if not census.n_events:
        raise InputError(f"{path}: the file holds no events")
    found = EventFile(
        path=str(path.resolve()),
        n_events=census.n_events,
        xsec_pb=xsec_pb,
        codes=frozenset(census.species),
        decayed=frozenset(decayed),
        flying={code: x.ctau for code, x in census.long_lived.items()},
        masses={code: x.mass[0] for code, x in census.species.items() if not x.mass[1]},
        slha=tagged(header, "slha") or "",
        run_card=card,
        n_partons=(min(counts), max(counts)),
        facts=census.facts,
    )
    return found, [caveat for caveat in caveats if caveat.kind != "unshowered"]


def write_block(file: EventFile, block: range, path: Path) -> Batch:
    """Copy some events for Pythia, and return them as llpsfs reads them.

    Pythia renames, reorders and rescales weights. So the copy has one named weight, which is the
    event's position in the block, from 1, times its nominal weight.
    """
    pieces = _pieces(source := file.path)
    header = next(pieces)
    events = list(itertools.islice(pieces, block.start, block.stop))
    path.write_bytes(b"\n".join([header, *events, _CLOSING]))
    with gathering():  # The survey has given them.
        batch = concatenate(list(formats.read_batches(path, ReadOptions())))
    if len(batch) != len(block):
        raise InputError(f"{source}: has changed since llpsfs.generate looked at it")
    positions = (batch.weight * (1 + np.arange(len(batch)))).tolist()
    tagged_events = (
        _WEIGHTS.sub(b"", event[: event.rindex(b"</event")]).rstrip()
        + b"\n<rwgt>\n<wgt id='position'> %.15e </wgt>\n</rwgt>\n</event>" % position
        for event, position in zip(events, positions, strict=True)
    )
    path.write_bytes(b"\n".join([_header_for_pythia(header, file.slha), *tagged_events, _CLOSING]))
    return batch


def _header_for_pythia(header: bytes, tables: str) -> bytes:
    text = _WEIGHTS.sub(b"", header).decode("latin-1")
    card = tagged(text, "slha") or ""
    if slha.STATEMENT.search(card):
        text = text.replace(
            card, slha.for_pythia(tables).encode("latin-1", "replace").decode("latin-1")
        )
    else:  # Pythia does not start with an empty card.
        text = re.sub(r"(?is)<slha\b.*?</slha\s*>", "", text)
    # Only in version 3 does Pythia read named weights, and only with -4 keep every event's own.
    text = re.sub(
        r"(?is)\A.*?<LesHouchesEvents[^<>]*>", '<LesHouchesEvents version="3.0">', text, count=1
    )
    header = text.encode("latin-1")
    init = INIT.search(header)
    assert init
    return (
        header[: init.start(1)] + _STRATEGY.sub(rb"\1-4", header[init.start(1) :], count=1).rstrip()
    )


def _pieces(source: str) -> Iterator[bytes]:
    """Yield all that comes before the first event, and then each event."""
    text, has_header = b"", False
    with open_stream(source) as stream:
        for chunk in whole_lines(stream):
            text += chunk
            if not has_header:
                init = INIT.search(text)
                if not (
                    first := init and _EVENT_START.search(COMMENT.sub(_blank, text), init.end())
                ):
                    continue
                yield text[: first.start()]
                text, has_header = text[first.start() :], True
            text = COMMENT.sub(b"", text)
            end = 0
            for event in _EVENT.finditer(text.partition(b"<!--")[0]):
                end = event.end()
                yield event[0]
            text = text[end:]


def _blank(comment: re.Match[bytes]) -> bytes:
    return b" " * len(comment[0])


def _n_partons(batch: Batch, heaviest: int) -> Ints:
    """Count each event's light partons that come from no decay."""
    p = batch.particles
    light = batch.where(lambda code: abs(code) <= heaviest or code == pdg.GLUON)
    light = light[p.status[light] == FINAL]
    event = batch.event_of(light)
    is_direct = (p.mother[light] < 0) | (p.status[batch.offsets[event] + p.mother[light]] == BEAM)
    return np.bincount(event[is_direct], minlength=len(batch))
