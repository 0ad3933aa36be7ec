"""One event of HepMC2 text, where each vertex is followed by its particles."""

from __future__ import annotations

from llpsfs._arrays import Array, Floats
from llpsfs._jit import helper, inlined
from llpsfs.events.assemble import MAX_PARTICLES
from llpsfs.io.hepmc import lines, linking, outcomes
from llpsfs.io.hepmc.buffers import BARCODE, END, MAX_WEIGHTS, START, Graph, Output
from llpsfs.io.numbers import (
    byte_at,
    next_line,
    parse_any_float,
    parse_int,
    skip_word,
    word_at,
)

_C, _N, _P, _U, _V = b"CNPUV"
_TWO_ZEROS, _NONE_FOLLOW = (int.from_bytes(text, "little") for text in (b" 0 0 ", b" 0\n"))


@helper
def parse_event(
    position: int, stop: int, names: Array, n_weights: int, event: int, output: Output, graph: Graph
) -> tuple[int, int, int]:
    """Return the outcome, where it stopped, and the lines read (or the new weight count)."""
    reals, integers, offsets, numbers, xsec_pb, weights = output
    vertices, positions, links, slots = graph
    first, units = offsets[event], (1.0, 1.0)
    n_lines, n_particles, n_vertices, orphans, unlisted = 0, 0, 1, 0, 0
    numbers[event], declared, listed, cursor, success = _parse_event_line(position + 1)
    found_weights, cursor, parsed = lines.parse_weights(cursor, weights, event * n_weights)
    if not (success and parsed and declared >= 0 and found_weights == listed):
        return outcomes.BAD_LINE, position, 0
    if declared > MAX_PARTICLES:
        return outcomes.TOO_LARGE, position, 0

    while True:
        position, n_lines = next_line(cursor), n_lines + 1
        if position >= stop:
            break
        key, cursor = byte_at(position), position + 1
        if key == _P:
            if n_particles == MAX_PARTICLES or first + n_particles == reals.shape[1]:
                return (
                    outcomes.TOO_LARGE if n_particles == MAX_PARTICLES else outcomes.FULL,
                    position,
                    n_lines,
                )
            if unlisted == 0:
                return outcomes.TOO_MANY, position, n_lines
            cursor, success = lines.parse_particle(
                skip_word(cursor), reals, integers, first + n_particles
            )
            end, cursor, parsed = _parse_end_vertex(cursor)
            success &= parsed
            links[n_particles, START] = 0 if orphans > 0 else n_vertices - 1
            links[n_particles, END] = vertices[n_vertices - 1, BARCODE] if orphans > 0 else end
            n_particles, orphans, unlisted = n_particles + 1, orphans - 1, unlisted - 1
        elif key == _V:
            if unlisted or n_vertices > declared:
                return outcomes.TOO_FEW if unlisted else outcomes.TOO_MANY, position, n_lines
            barcode, orphans, unlisted, cursor, success = _parse_vertex(
                cursor, positions, n_vertices
            )
            linking.new_vertex(vertices, n_vertices, barcode, True)
            n_vertices += 1
        elif lines.ends_event(position):
            break
        elif key == _U:
            units, success = lines.parse_units(cursor)
        elif key == _C:
            xsec_pb[event], cursor, success = parse_any_float(cursor)
        elif key == _N:
            if not lines.has_text(position, names):
                return outcomes.NEW_NAMES, position, n_lines
        elif lines.is_ignored(position):
            cursor = position
        else:
            return outcomes.UNKNOWN_LINE, position, n_lines
        if not success:
            return outcomes.BAD_LINE, position, n_lines

    if unlisted or declared != n_vertices - 1:
        return outcomes.TOO_FEW, position, n_lines
    if found_weights != n_weights:
        return outcomes.NEW_WEIGHT_COUNT, position, found_weights
    if not linking.resolve_barcodes(vertices, n_vertices, links, n_particles, END, slots):
        return outcomes.BAD_LINK, position, 0
    linking.finish_event(event, n_vertices, n_particles, units, output, graph)
    return outcomes.DONE, position, n_lines


@helper
def _parse_event_line(position: int) -> tuple[int, int, int, int, bool]:
    """Read up to the weights. Return the event number and the counts of vertices and weights."""
    number, position, success = lines.rare_int(position)
    for _ in range(6):
        position = skip_word(position)
    n_vertices, position, parsed = lines.rare_int(position)
    success &= parsed
    n_random_states, position, parsed = lines.rare_int(skip_word(skip_word(position)))
    success &= parsed & (0 <= n_random_states < MAX_WEIGHTS)
    for _ in range(n_random_states if success else 0):
        position = skip_word(position)
    n_weights, position, parsed = lines.rare_int(position)
    return number, n_vertices, n_weights, position, success & parsed


@inlined
def _skip_counted_words(position: int, words_each: int) -> tuple[int, bool]:
    """Pass a count and the items that it announces, such as colour flows or vertex weights."""
    if word_at(position) & 0xFFFFFF == _NONE_FOLLOW:
        return position + 2, True
    count, position, success = lines.rare_int(position)
    success &= 0 <= count < MAX_WEIGHTS
    for _ in range(words_each * count if success else 0):
        success &= not lines.at_line_end(position)
        position = skip_word(position)
    return position, success


@inlined
def _parse_vertex(position: int, positions: Floats, vertex: int) -> tuple[int, int, int, int, bool]:
    """Return the barcode, and the counts of orphan and of all particles listed below it."""
    barcode, position, success = parse_int(position)
    position, parsed = lines.parse_point(skip_word(position), positions, vertex)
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
        success & parsed & lines.at_line_end(position),
    )


@inlined
def _parse_end_vertex(position: int) -> tuple[int, int, bool]:
    """Read the rest of a particle's line, after its status."""
    is_unpolarised = word_at(position) & 0xFFFFFFFFFF == _TWO_ZEROS
    position = position + 4 if is_unpolarised else skip_word(skip_word(position))
    barcode, position, success = parse_int(position)
    position, parsed = _skip_counted_words(position, 2)
    # Text left over means that a line feed was lost, or a number was split.
    return barcode, position, success & parsed & (barcode <= 0) & lines.at_line_end(position)
