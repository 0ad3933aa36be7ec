"""From an event's graph of vertices to each particle's mothers and end points."""

from __future__ import annotations

from llpsfs._arrays import Floats, Ints
from llpsfs._jit import helper, inlined
from llpsfs.events.batch import BEAM, NEVER, NO_MOTHER
from llpsfs.io.hepmc.buffers import (
    BARCODE,
    DECAY,
    END,
    FIRST_IN,
    IS_PLACED,
    MOTHER,
    PRODUCTION,
    SECOND_IN,
    SECOND_MOTHER,
    START,
    STATUS,
    UPSTREAM,
    Graph,
    Output,
)

_DOCUMENTATION = 3
_VISITING = -1


@inlined
def new_vertex(vertices: Ints, vertex: int, barcode: int, is_placed: bool) -> None:
    """Start a row of the vertex table."""
    vertices[vertex, BARCODE] = barcode
    vertices[vertex, IS_PLACED] = is_placed
    vertices[vertex, FIRST_IN] = NO_MOTHER
    vertices[vertex, SECOND_IN] = NO_MOTHER


@inlined
def _slot(barcode: int, mask: int) -> int:
    return (barcode * 2654435761 >> 12) & mask


@helper
def resolve_barcodes(
    vertices: Ints, n_vertices: int, links: Ints, n_particles: int, end: int, slots: Ints
) -> bool:
    """Replace the negative barcodes at one end of the particles by vertex rows.

    A positive number names a mother particle, and is negated. False if a barcode is unknown.
    """
    mask = 3
    while mask < 2 * n_vertices:
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        slots[slot] = 0
    for vertex in range(1, n_vertices):
        slot = _slot(vertices[vertex, BARCODE], mask)
        while slots[slot] and vertices[slots[slot], BARCODE] != vertices[vertex, BARCODE]:
            slot = (slot + 1) & mask
        if slots[slot]:
            return False
        slots[slot] = vertex
    for i in range(n_particles):
        barcode = links[i, end]
        if barcode >= 0:
            links[i, end] = -barcode
            continue
        slot = _slot(barcode, mask)
        while slots[slot] and vertices[slots[slot], BARCODE] != barcode:
            slot = (slot + 1) & mask
        if not slots[slot]:
            return False
        links[i, end] = slots[slot]
    return True


@helper
def add_implied_vertices(vertices: Ints, n_vertices: int, links: Ints, n_particles: int) -> int:
    """Make the vertices that HepMC3 leaves out. Return the new count, or -1 for a bad mother."""
    for i in range(n_particles):
        mother = -links[i, START] - 1
        if mother >= n_particles:
            return -1
        if mother >= 0:
            if links[mother, END] == 0:
                new_vertex(vertices, n_vertices, 0, False)
                links[mother, END] = n_vertices
                n_vertices += 1
            links[i, START] = links[mother, END]
    return n_vertices


@helper
def _inherit_positions(vertices: Ints, n_vertices: int, positions: Floats) -> None:
    """Put each vertex without a position where its first incoming particle was made."""
    for vertex in range(1, n_vertices):
        source = vertex
        while vertices[source, IS_PLACED] == 0:
            vertices[source, IS_PLACED] = _VISITING
            source = vertices[source, UPSTREAM]
        if vertices[source, IS_PLACED] == _VISITING:
            source = 0  # A cycle of vertices without positions.
        heir = vertex
        while vertices[heir, IS_PLACED] == _VISITING:
            vertices[heir, IS_PLACED] = 1
            for axis in range(4):
                positions[heir, axis] = positions[source, axis]
            heir = vertices[heir, UPSTREAM]


@helper
def start_event(event: int, output: Output, graph: Graph) -> None:
    """Put vertex 0 at the origin, and the cross section to unknown."""
    new_vertex(graph.vertices, 0, 0, True)
    for axis in range(4):
        graph.positions[0, axis] = 0.0
    output.xsec_pb[event] = 0.0


@helper
def write_ends(
    vertices: Ints,
    n_vertices: int,
    positions: Floats,
    links: Ints,
    n_particles: int,
    mm_per_unit: float,
    reals: Floats,
    integers: Ints,
    first: int,
) -> None:
    """Write the mothers and end points of the particles, which start at column `first`."""
    for vertex in range(n_vertices):
        vertices[vertex, UPSTREAM] = 0
    for i in range(n_particles - 1, -1, -1):
        vertex = links[i, END]
        vertices[vertex, SECOND_IN] = vertices[vertex, FIRST_IN]
        vertices[vertex, FIRST_IN] = i
        vertices[vertex, UPSTREAM] = links[i, START]
    vertices[0, FIRST_IN] = vertices[0, SECOND_IN] = NO_MOTHER
    _inherit_positions(vertices, n_vertices, positions)
    for i in range(n_particles):
        start, end = links[i, START], links[i, END]
        column = first + i
        integers[MOTHER, column] = vertices[start, FIRST_IN]
        integers[SECOND_MOTHER, column] = vertices[start, SECOND_IN]
        if start == 0 and integers[STATUS, column] in (BEAM, _DOCUMENTATION):
            start = end  # A beam has no flight, wherever the collision is.
        for axis in range(4):
            reals[PRODUCTION + axis, column] = positions[start, axis] * mm_per_unit
            reals[DECAY + axis, column] = positions[end, axis] * mm_per_unit if end else NEVER


@helper
def finish_event(
    event: int,
    n_vertices: int,
    n_particles: int,
    units: tuple[float, float],
    output: Output,
    graph: Graph,
) -> None:
    """Write the mothers and end points of the particles, and convert to GeV and mm."""
    reals, integers, first = output.reals, output.integers, output.offsets[event]
    (vertices, positions, links, _), (per_gev, mm_per_unit) = graph, units
    write_ends(
        vertices, n_vertices, positions, links, n_particles, mm_per_unit, reals, integers, first
    )
    for row in range(0 if per_gev == 1 else PRODUCTION):
        for column in range(first, first + n_particles):
            reals[row, column] /= per_gev
    output.offsets[event + 1] = first + n_particles
