"""What the lines of both versions share. Parsers start after the key letter; see `io.numbers`."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Array, Floats, Ints
from llpsfs._jit import helper, inlined
from llpsfs.io.hepmc.buffers import MAX_WEIGHTS, PDG_ID, STATUS
from llpsfs.io.numbers import (
    LINE_FEED,
    SPACE,
    byte_at,
    parse_any_float,
    parse_float,
    parse_int,
    skip_blanks,
    skip_word,
    word_at,
)

_GEV, _MEV, _KEV, _MM, _CM = (
    int.from_bytes(unit, "little") for unit in (b"gev", b"mev", b"kev", b"mm", b"cm")
)
_E, _F, _H, _T, _COMMENT, _RETURN = b"EFHT#\r"
_LISTING = np.frombuffer(b"HepMC::", np.uint8)


@inlined
def at_line_end(position: int) -> bool:
    """Say whether only blanks remain on the line."""
    return byte_at(skip_blanks(position)) == LINE_FEED


@helper
def has_text(position: int, text: Array) -> bool:
    """Say whether the given bytes, of which only the last may be a line feed, stand here."""
    matched = 0
    while matched < len(text) and byte_at(position + matched) == text[matched]:
        matched += 1
    return matched == len(text)


@helper
def starts_event(position: int) -> bool:
    """Say whether this is an event's first line."""
    return byte_at(position) == _E and byte_at(position + 1) <= SPACE


@helper
def ends_event(position: int) -> bool:
    """Say whether this line no longer belongs to the event before it."""
    return starts_event(position) or has_text(position, _LISTING)


@helper
def is_ignored(position: int) -> bool:
    """Say whether this line is blank or a comment, or gives PDFs, heavy ions or tools."""
    key = byte_at(position)
    if key in (_RETURN, _COMMENT) or at_line_end(position):
        return True
    return key in (_F, _H, _T) and byte_at(position + 1) <= SPACE


@helper
def rare_int(position: int) -> tuple[int, int, bool]:
    """`parse_int` as a call, which compiles faster, for lines that come once an event."""
    return parse_int(position)


@inlined
def parse_point(position: int, positions: Floats, vertex: int) -> tuple[int, bool]:
    """Read x, y, z and ct."""
    success = True
    for axis in range(4):
        positions[vertex, axis], position, parsed = parse_float(position)
        success &= parsed
    return position, success


@helper
def parse_weights(position: int, weights: Floats, first: int) -> tuple[int, int, bool]:
    """Read numbers up to the end of the line. Return their count first."""
    count = 0
    success = True
    while success and not at_line_end(position):
        weights[first + count], position, success = parse_any_float(position)
        count += 1
        success &= count < MAX_WEIGHTS
    return count, position, success


@helper
def parse_units(position: int) -> tuple[tuple[float, float], bool]:
    """Return how many momentum units make a GeV, and how many mm make a length unit."""
    position = skip_blanks(position)
    momentum = (word_at(position) | 0x202020) & 0xFFFFFF
    position = skip_blanks(skip_word(position))
    length = (word_at(position) | 0x2020) & 0xFFFF
    per_gev = 1.0 if momentum == _GEV else 1e3 if momentum == _MEV else 1e6
    success = momentum in (_GEV, _MEV, _KEV) and length in (_MM, _CM)
    return (per_gev, 10.0 if length == _CM else 1.0), success


@inlined
def parse_particle(position: int, reals: Floats, integers: Ints, column: int) -> tuple[int, bool]:
    """Read a particle's code, momentum, mass and status into a column of the output."""
    code, position, success = parse_int(position)
    success &= abs(code) < 2**31
    for row in range(5):
        reals[row, column], position, parsed = parse_float(position)
        success &= parsed
    status, position, parsed = parse_int(position)
    integers[PDG_ID, column] = code
    integers[STATUS, column] = status
    return position, success & parsed & (abs(status) < 2**31)
