"""The lines of an event. Each parser starts after the key letter; see `io.numbers`."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Array, Floats, Ints
from llpsfs._jit import helper, inlined
from llpsfs.io.hepmc.buffers import END, MAX_WEIGHTS, PDG_ID, START, STATUS
from llpsfs.io.numbers import (
    LINE_FEED,
    byte_at,
    parse_any_float,
    parse_digits,
    parse_float,
    parse_int,
    skip_blanks,
    skip_word,
    word_at,
)

_AT, _OPEN, _CLOSE, _COMMA = b"@[],"
_GEV, _MEV, _KEV, _MM, _CM = (
    int.from_bytes(unit, "little") for unit in (b"gev", b"mev", b"kev", b"mm", b"cm")
)
_TWO_ZEROS, _NONE_FOLLOW = (int.from_bytes(text, "little") for text in (b" 0 0 ", b" 0\n"))
_CROSS_SECTION = np.frombuffer(b" 0 GenCrossSection ", np.uint8)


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


@inlined
def parse_optional_point(position: int, positions: Floats, vertex: int) -> tuple[bool, int, bool]:
    """Read the "@ x y z ct" that may end a HepMC3 line. Say first whether it is there."""
    position = skip_blanks(position)
    if byte_at(position) != _AT:
        return False, position, byte_at(position) == LINE_FEED
    position, success = parse_point(position + 1, positions, vertex)
    return True, position, success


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
def parse_event_v2(position: int) -> tuple[int, int, int, int, bool]:
    """Read up to the weights. Return the event number and the counts of vertices and weights."""
    number, position, success = rare_int(position)
    for _ in range(6):
        position = skip_word(position)
    n_vertices, position, parsed = rare_int(position)
    success &= parsed
    n_random_states, position, parsed = rare_int(skip_word(skip_word(position)))
    success &= parsed & (0 <= n_random_states < MAX_WEIGHTS)
    for _ in range(n_random_states if success else 0):
        position = skip_word(position)
    n_weights, position, parsed = rare_int(position)
    return number, n_vertices, n_weights, position, success & parsed


@helper
def parse_units(position: int) -> tuple[float, float, bool]:
    """Return how many momentum units make a GeV, and how many mm make a length unit."""
    position = skip_blanks(position)
    momentum = (word_at(position) | 0x202020) & 0xFFFFFF
    position = skip_blanks(skip_word(position))
    length = (word_at(position) | 0x2020) & 0xFFFF
    per_gev = 1.0 if momentum == _GEV else 1e3 if momentum == _MEV else 1e6
    success = momentum in (_GEV, _MEV, _KEV) and length in (_MM, _CM)
    return per_gev, 10.0 if length == _CM else 1.0, success


@helper
def parse_attribute(position: int, xsec_pb: float) -> tuple[float, bool]:
    """Return the cross section if this HepMC3 attribute gives it, and else the one passed."""
    if not has_text(position, _CROSS_SECTION):
        return xsec_pb, True
    xsec_pb, _, success = parse_any_float(position + len(_CROSS_SECTION))
    return xsec_pb, success


@inlined
def _skip_counted_words(position: int, words_each: int) -> tuple[int, bool]:
    """Pass a count and the items that it announces, such as colour flows or vertex weights."""
    if word_at(position) & 0xFFFFFF == _NONE_FOLLOW:
        return position + 2, True
    count, position, success = rare_int(position)
    success &= 0 <= count < MAX_WEIGHTS
    for _ in range(words_each * count if success else 0):
        success &= not at_line_end(position)
        position = skip_word(position)
    return position, success


@inlined
def parse_vertex_v2(
    position: int, positions: Floats, vertex: int
) -> tuple[int, int, int, int, bool]:
    """Return the barcode, and the counts of orphan and of all particles listed below it."""
    barcode, position, success = parse_int(position)
    position, parsed = parse_point(skip_word(position), positions, vertex)
    success &= parsed
    n_orphans, position, parsed = parse_int(position)
    success &= parsed & (n_orphans >= 0)
    n_outgoing, position, parsed = parse_int(position)
    success &= parsed & (n_outgoing >= 0) & (barcode < 0)
    position, parsed = _skip_counted_words(position, 1)
    return (
        barcode,
        n_orphans,
        n_orphans + n_outgoing,
        position,
        success & parsed & at_line_end(position),
    )


@inlined
def parse_incoming_v3(
    position: int, links: Ints, n_particles: int, vertex: int
) -> tuple[int, bool]:
    """Read a list such as [3,4], and end those particles at the vertex."""
    position = skip_blanks(position)
    success = byte_at(position) == _OPEN
    position += success
    while success and byte_at(position) != _CLOSE:
        particle, position, success = parse_digits(skip_blanks(position))
        success &= 0 <= particle <= n_particles
        if success and particle > 0:
            links[particle - 1, END] = vertex
        position += byte_at(position) == _COMMA
    return position + success, success


@inlined
def parse_particle(
    position: int, version: int, reals: Floats, integers: Ints, column: int, links: Ints, i: int
) -> tuple[int, bool]:
    """Read particle `i` of the event into a column of the output."""
    if version == 3:
        serial, position, success = parse_int(position)
        links[i, START], position, parsed = parse_int(position)
        success &= parsed & (serial == i + 1)
    else:
        position, success = skip_word(position), True
    code, position, parsed = parse_int(position)
    success &= parsed & (abs(code) < 2**31)
    for row in range(5):
        reals[row, column], position, parsed = parse_float(position)
        success &= parsed
    status, position, parsed = parse_int(position)
    integers[PDG_ID, column] = code
    integers[STATUS, column] = status
    success &= parsed & (abs(status) < 2**31)
    if version == 2:
        is_unpolarised = word_at(position) & 0xFFFFFFFFFF == _TWO_ZEROS
        position = position + 4 if is_unpolarised else skip_word(skip_word(position))
        links[i, END], position, parsed = parse_int(position)
        success &= parsed & (links[i, END] <= 0)
        position, parsed = _skip_counted_words(position, 2)
        success &= parsed
    # Text left over means that a line feed was lost, or a number was split.
    return position, success & at_line_end(position)
