"""The kernel that reads whole events from HepMC text."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Array
from llpsfs._jit import helper, kernel
from llpsfs.events.assemble import MAX_PARTICLES
from llpsfs.io.hepmc import lines, linking
from llpsfs.io.hepmc.buffers import BARCODE, END, MAX_WEIGHTS, START, Graph, Output
from llpsfs.io.numbers import (
    LINE_FEED,
    SPACE,
    byte_at,
    next_line,
    parse_any_float,
    parse_int,
    skip_word,
)

# Why the kernel returned: first the ordinary reasons, then the faults.
DONE, FULL, NEW_NAMES, NEW_WEIGHT_COUNT = range(4)
BAD_LINE, UNKNOWN_LINE, TOO_LARGE, TOO_FEW, TOO_MANY, BAD_LINK = range(4, 10)

_A, _C, _E, _F, _H, _N, _P, _T, _U, _V, _W, _COMMENT, _RETURN = b"ACEFHNPTUVW#\r"
_LISTING = np.frombuffer(b"HepMC::", np.uint8)


@helper
def _starts_event(position: int) -> bool:
    return byte_at(position) == _E and byte_at(position + 1) <= SPACE


@helper
def _parse_event(
    position: int,
    stop: int,
    version: int,
    names: Array,
    n_weights: int,
    event: int,
    output: Output,
    graph: Graph,
) -> tuple[int, int, int]:
    """Return the outcome, where it stopped, and the lines read (or the new weight count)."""
    reals, integers, offsets, numbers, xsec_pb, weights = output
    vertices, positions, links, slots = graph
    first, first_weight = offsets[event], event * n_weights
    per_gev = mm_per_unit = 1.0
    n_lines = n_particles = found_weights = orphans = unlisted = 0
    n_vertices = 1
    linking.new_vertex(vertices, 0, 0, True)
    for axis in range(4):
        positions[0, axis] = 0.0
    xsec_pb[event] = 0.0

    # HepMC2 declares its number of vertices, and HepMC3 that of particles.
    if version == 2:
        numbers[event], declared, listed, cursor, success = lines.parse_event_v2(position + 1)
        found_weights, cursor, parsed = lines.parse_weights(cursor, weights, first_weight)
        success &= found_weights == listed
    else:
        numbers[event], cursor, success = lines.rare_int(position + 1)
        declared, cursor, parsed = lines.rare_int(skip_word(cursor))
        success &= parsed
        _, cursor, parsed = lines.parse_optional_point(cursor, positions, 0)
    if not (success and parsed and declared >= 0):
        return BAD_LINE, position, 0
    if declared > MAX_PARTICLES:
        return TOO_LARGE, position, 0
    for i in range(declared if version == 3 else 0):
        links[i, END] = 0

    while True:
        position = next_line(cursor)
        n_lines += 1
        if position >= stop:
            break
        key, cursor = byte_at(position), position + 1
        if key == _P:
            if n_particles == MAX_PARTICLES or first + n_particles == reals.shape[1]:
                return TOO_LARGE if n_particles == MAX_PARTICLES else FULL, position, n_lines
            if unlisted == 0 if version == 2 else n_particles == declared:
                return TOO_MANY, position, n_lines
            cursor, success = lines.parse_particle(
                cursor, version, reals, integers, first + n_particles, links, n_particles
            )
            if version == 2:
                links[n_particles, START] = 0 if orphans > 0 else n_vertices - 1
                if orphans > 0:
                    links[n_particles, END] = vertices[n_vertices - 1, BARCODE]
                orphans -= 1
                unlisted -= 1
            n_particles += 1
        elif key == _V:
            if unlisted:
                return TOO_FEW, position, n_lines
            if n_vertices > (declared if version == 2 else MAX_PARTICLES):
                return TOO_MANY, position, n_lines
            if version == 2:
                barcode, orphans, unlisted, cursor, success = lines.parse_vertex_v2(
                    cursor, positions, n_vertices
                )
                is_placed = True
            else:
                barcode, cursor, success = parse_int(cursor)
                cursor, parsed = lines.parse_incoming_v3(
                    skip_word(cursor), links, declared, n_vertices
                )
                success &= parsed
                is_placed, cursor, parsed = lines.parse_optional_point(
                    cursor, positions, n_vertices
                )
                success &= parsed
            linking.new_vertex(vertices, n_vertices, barcode, is_placed)
            n_vertices += 1
        elif _starts_event(position) or lines.has_text(position, _LISTING):
            break
        elif key == _U:
            per_gev, mm_per_unit, success = lines.parse_units(cursor)
        elif key == _C and version == 2:
            xsec_pb[event], cursor, success = parse_any_float(cursor)
        elif key == _A and version == 3:
            xsec_pb[event], success = lines.parse_attribute(cursor, xsec_pb[event])
        elif key == _W and version == 3:
            found_weights, cursor, success = lines.parse_weights(cursor, weights, first_weight)
        elif key == _N and version == 2:
            if not lines.has_text(position, names):
                return NEW_NAMES, position, n_lines
        elif key in (LINE_FEED, _RETURN, _COMMENT) or lines.at_line_end(position):
            cursor = position
        elif not (key in (_F, _H, _T) and byte_at(cursor) <= SPACE):
            return UNKNOWN_LINE, position, n_lines
        if not success:
            return BAD_LINE, position, n_lines

    if unlisted or declared != (n_vertices - 1 if version == 2 else n_particles):
        return TOO_FEW, position, n_lines
    if found_weights != n_weights:
        return NEW_WEIGHT_COUNT, position, found_weights
    named_end = END if version == 2 else START
    if not linking.resolve_barcodes(vertices, n_vertices, links, n_particles, named_end, slots):
        return BAD_LINK, position, 0
    if version == 3:
        n_vertices = linking.add_implied_vertices(vertices, n_vertices, links, n_particles)
        if n_vertices < 0:
            return BAD_LINK, position, 0
    linking.write_ends(
        vertices, n_vertices, positions, links, n_particles, mm_per_unit, reals, integers, first
    )
    for row in range(0 if per_gev == 1 else 5):
        for column in range(first, first + n_particles):
            reals[row, column] /= per_gev
    offsets[event + 1] = first + n_particles
    return DONE, position, n_lines


@kernel
def parse_events(
    position: int,
    stop: int,
    line: int,
    version: int,
    names: Array,
    n_weights: int,
    n_events: int,
    max_particles: int,
    output: Output,
    graph: Graph,
) -> tuple[int, int, int, int, int, int]:
    """Append events to the output, until the text ends or Python has to step in.

    `names` is the line that names the weights. Returns the outcome; the position, line number
    and event count from which to go on; and the position and detail that `_parse_event` gave.
    """
    while position < stop:
        if _starts_event(position):
            if (
                n_events == len(output.number)
                or output.offsets[n_events] >= max_particles
                or n_events * n_weights + MAX_WEIGHTS > len(output.weights)
            ):
                return FULL, position, line, n_events, position, 0
            outcome, reached, detail = _parse_event(
                position, stop, version, names, n_weights, n_events, output, graph
            )
            if outcome != DONE:
                return outcome, position, line, n_events, reached, detail
            position, line, n_events = reached, line + detail, n_events + 1
            continue
        key = byte_at(position)
        if key == _W and version == 3 and not lines.has_text(position, names):
            return NEW_NAMES, position, line, n_events, position, 0
        if key in (_P, _V) and byte_at(position + 1) == SPACE:
            return TOO_MANY, position, line, n_events, position, 0
        position, line = next_line(position), line + 1
    return DONE, position, line, n_events, position, 0
