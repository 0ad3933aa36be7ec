"""One event of HepMC3 text, where particles are numbered and name their parent or vertex."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs._jit import helper, inlined
from llpsfs.events.assemble import MAX_PARTICLES
from llpsfs.io.hepmc import lines, linking, outcomes
from llpsfs.io.hepmc.buffers import END, START, Graph, Output
from llpsfs.io.numbers import (
    LINE_FEED,
    byte_at,
    next_line,
    parse_any_float,
    parse_digits,
    parse_int,
    skip_blanks,
    skip_word,
)

_A, _P, _U, _V, _W, _AT, _OPEN, _CLOSE, _COMMA = b"APUVW@[],"
_CROSS_SECTION = np.frombuffer(b" 0 GenCrossSection ", np.uint8)


@helper
def parse_event(
    position: int, stop: int, n_weights: int, event: int, output: Output, graph: Graph
) -> tuple[int, int, int]:
    """Return the outcome, where it stopped, and the lines read (or the new weight count)."""
    reals, integers, offsets, numbers, xsec_pb, weights = output
    vertices, positions, links, slots = graph
    first, units = offsets[event], (1.0, 1.0)
    n_lines, n_particles, n_vertices, found_weights = 0, 0, 1, 0
    numbers[event], cursor, success = lines.rare_int(position + 1)
    declared, cursor, is_number = lines.rare_int(skip_word(cursor))
    _, cursor, parsed = _parse_optional_point(cursor, positions, 0)
    if not (success and is_number and parsed and declared >= 0):
        return outcomes.BAD_LINE, position, 0
    if declared > MAX_PARTICLES:
        return outcomes.TOO_LARGE, position, 0
    for i in range(declared):
        links[i, END] = 0

    while True:
        position, n_lines = next_line(cursor), n_lines + 1
        if position >= stop:
            break
        key, cursor = byte_at(position), position + 1
        if key == _P:
            if n_particles == declared or first + n_particles == reals.shape[1]:
                return (
                    outcomes.TOO_MANY if n_particles == declared else outcomes.FULL,
                    position,
                    n_lines,
                )
            serial, cursor, success = parse_int(cursor)
            links[n_particles, START], cursor, is_number = parse_int(cursor)
            cursor, parsed = lines.parse_particle(cursor, reals, integers, first + n_particles)
            n_particles += 1
            # Text left over means that a line feed was lost, or a number was split.
            success &= is_number & parsed & (serial == n_particles) & lines.at_line_end(cursor)
        elif key == _V:
            if n_vertices > MAX_PARTICLES:
                return outcomes.TOO_MANY, position, n_lines
            barcode, cursor, success = parse_int(cursor)
            cursor, is_list = _parse_incoming(skip_word(cursor), links, declared, n_vertices)
            is_placed, cursor, parsed = _parse_optional_point(cursor, positions, n_vertices)
            success &= is_list & parsed
            linking.new_vertex(vertices, n_vertices, barcode, is_placed)
            n_vertices += 1
        elif lines.ends_event(position):
            break
        elif key == _U:
            units, success = lines.parse_units(cursor)
        elif key == _A:
            xsec_pb[event], success = _parse_attribute(cursor, xsec_pb[event])
        elif key == _W:
            found_weights, cursor, success = lines.parse_weights(cursor, weights, event * n_weights)
        elif lines.is_ignored(position):
            cursor = position
        else:
            return outcomes.UNKNOWN_LINE, position, n_lines
        if not success:
            return outcomes.BAD_LINE, position, n_lines

    if n_particles != declared:
        return outcomes.TOO_FEW, position, n_lines
    if found_weights != n_weights:
        return outcomes.NEW_WEIGHT_COUNT, position, found_weights
    if not linking.resolve_barcodes(vertices, n_vertices, links, n_particles, START, slots):
        return outcomes.BAD_LINK, position, 0
    n_vertices = linking.add_implied_vertices(vertices, n_vertices, links, n_particles)
    if n_vertices < 0:
        return outcomes.BAD_LINK, position, 0
    linking.finish_event(event, n_vertices, n_particles, units, output, graph)
    return outcomes.DONE, position, n_lines


@inlined
def _parse_optional_point(position: int, positions: Floats, vertex: int) -> tuple[bool, int, bool]:
    """Read the "@ x y z ct" that may end a HepMC3 line. Say first whether it is there."""
    position = skip_blanks(position)
    if byte_at(position) != _AT:
        return False, position, byte_at(position) == LINE_FEED
    position, success = lines.parse_point(position + 1, positions, vertex)
    return True, position, success


@inlined
def _parse_incoming(position: int, links: Ints, n_particles: int, vertex: int) -> tuple[int, bool]:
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


@helper
def _parse_attribute(position: int, xsec_pb: float) -> tuple[float, bool]:
    """Return the cross section if this HepMC3 attribute gives it, and else the one passed."""
    if not lines.has_text(position, _CROSS_SECTION):
        return xsec_pb, True
    xsec_pb, _, success = parse_any_float(position + len(_CROSS_SECTION))
    return xsec_pb, success
