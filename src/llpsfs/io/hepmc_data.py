"""HepMC3's GenEventData, the flat form of an event that ROOT trees and pyhepmc both give."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, offsets_from_counts, owners
from llpsfs._jit import kernel
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import NO_MOTHER, Batch
from llpsfs.io.hepmc.buffers import (
    END,
    INTEGER_COLUMNS,
    IS_PLACED,
    PDG_ID,
    REAL_COLUMNS,
    START,
    STATUS,
    UPSTREAM,
)
from llpsfs.io.hepmc.linking import write_ends
from llpsfs.io.hepmc.madgraph import Normalisation

# By the numbers of HepMC3's enumerations: MEV and GEV, MM and CM.
MOMENTUM_UNITS = ("MeV", "GeV")
LENGTH_UNITS = ("mm", "cm")
_UNITS_PER_GEV = np.array([1000.0, 1.0])
_MM_PER_UNIT = np.array([1.0, 10.0])


class EventData(NamedTuple):
    """Consecutive events, with the lists of all of them joined."""

    number: Ints
    momentum_unit: Ints
    length_unit: Ints
    #: The position of each event, with shape (4, events).
    origin: Floats
    n_particles: Ints
    pdg_id: Ints
    status: Ints
    #: px, py, pz and E, with shape (4, particles).
    momentum: Floats
    mass: Floats
    is_mass_set: Array
    n_vertices: Ints
    #: x, y, z and t, with shape (4, vertices).
    position: Floats
    n_links: Ints
    #: The edges of the graph. Particles count from 1 upwards and vertices from -1 downwards.
    link_from: Ints
    link_to: Ints
    #: With shape (events, weights).
    weights: Floats
    weight_names: Sequence[str]
    #: Each event's GenCrossSection attribute, or "".
    cross_sections: Sequence[str]


def event_data_batches(chunks: Iterable[EventData], assembler: Assembler) -> Iterator[Batch]:
    """Yield batches in GeV and mm. An event without a cross section keeps the one before."""
    xsec_pb, merging = [0.0], Normalisation(assembler.source, may_stop_early=False)
    for data in chunks:
        stated = map(_cross_section_pb, data.cross_sections)
        xsec_pb = [*itertools.accumulate(stated, lambda old, new: new or old, initial=xsec_pb[-1])]
        offsets = offsets_from_counts(data.n_particles)
        weight, so_far = merging.of(data.weight_names, data.weights, np.array(xsec_pb[1:]))
        yield assembler.batch(
            offsets,
            _columns(data, offsets, assembler),
            number=data.number,
            weights=data.weights,
            weight_names=data.weight_names,
            weight=weight,
            xsec_pb=so_far,
        )


def _columns(data: EventData, offsets: Ints, assembler: Assembler) -> dict[str, Array]:
    unknown = ~np.isin(data.momentum_unit, (0, 1)) | ~np.isin(data.length_unit, (0, 1))
    if unknown.any():
        raise assembler.error(int(unknown.argmax()), "its units are not HepMC's")
    reals = np.empty((len(REAL_COLUMNS), offsets[-1]))
    units_per_gev = np.repeat(_UNITS_PER_GEV[data.momentum_unit], data.n_particles)
    invariant = np.sqrt(np.maximum(data.momentum[3] ** 2 - (data.momentum[:3] ** 2).sum(0), 0))
    reals[:4] = data.momentum / units_per_gev
    reals[4] = np.where(data.is_mass_set, data.mass, invariant) / units_per_gev
    integers = np.empty((len(INTEGER_COLUMNS), offsets[-1]), np.int32)
    integers[PDG_ID], integers[STATUS] = data.pdg_id, data.status

    # Each event's origin goes before its vertices, as row 0. A vertex at zero has no position.
    starts = offsets_from_counts(data.n_vertices)
    positions = np.insert(data.position.T, starts[:-1], data.origin.T, axis=0)
    vertices = np.full((len(positions), UPSTREAM + 1), NO_MOTHER, np.int64)
    vertices[:, IS_PLACED] = np.insert(data.position.any(axis=0), starts[:-1], True)
    _link_events(
        offsets,
        starts + np.arange(len(starts)),
        vertices,
        np.ascontiguousarray(positions, np.float64),
        _ends(data, offsets, assembler),
        _MM_PER_UNIT[data.length_unit],
        reals,
        integers,
    )
    return dict(zip(REAL_COLUMNS + INTEGER_COLUMNS, [*reals, *integers], strict=True))


def _ends(data: EventData, offsets: Ints, assembler: Assembler) -> Ints:
    """Return the vertices at which each particle starts and ends, counted from 1; 0 for none."""
    event = owners(offsets_from_counts(data.n_links))
    particle = np.maximum(data.link_from, data.link_to).astype(np.int64)
    vertex = -np.minimum(data.link_from, data.link_to).astype(np.int64)
    broken = (particle < 1) | (particle > data.n_particles[event])
    broken |= (vertex < 1) | (vertex > data.n_vertices[event])
    if broken.any():
        raise assembler.error(int(event[broken.argmax()]), "a link leads out of the event")
    ends = np.zeros((offsets[-1], 2), np.int64)
    ends[offsets[event] + particle - 1, np.where(data.link_from > 0, END, START)] = vertex
    return ends


@kernel
def _link_events(
    offsets: Ints,
    vertex_offsets: Ints,
    vertices: Ints,
    positions: Floats,
    ends: Ints,
    mm_per_unit: Floats,
    reals: Floats,
    integers: Ints,
) -> None:
    for event in range(len(mm_per_unit)):
        first, low, high = offsets[event], vertex_offsets[event], vertex_offsets[event + 1]
        write_ends(
            vertices[low:high],
            high - low,
            positions[low:high],
            ends[first : offsets[event + 1]],
            offsets[event + 1] - first,
            mm_per_unit[event],
            reals,
            integers,
            first,
        )


def _cross_section_pb(text: str) -> float:
    try:
        value = float(text.split()[0])
    except (IndexError, ValueError):
        return 0.0
    return value if 0 < value < np.inf else 0.0
