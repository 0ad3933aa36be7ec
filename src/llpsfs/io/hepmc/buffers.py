"""The arrays that the HepMC kernels fill."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Array, Floats, Ints
from llpsfs._buffers import BufferPool
from llpsfs.events.assemble import MAX_PARTICLES

# The rows of Output.reals and Output.integers.
REAL_COLUMNS = (
    *("px", "py", "pz", "E", "generated_mass"),
    *(f"{point}_{axis}" for point in ("production", "decay") for axis in "xyzt"),
)
INTEGER_COLUMNS = ("pdg_id", "status", "mother", "second_mother")
PRODUCTION, DECAY = REAL_COLUMNS.index("production_x"), REAL_COLUMNS.index("decay_x")
PDG_ID, STATUS, MOTHER, SECOND_MOTHER = range(4)

# The columns of Graph.vertices and Graph.links.
BARCODE, IS_PLACED, FIRST_IN, SECOND_IN, UPSTREAM = range(5)
START, END = range(2)

MAX_WEIGHTS = 100_000
_WEIGHTS_PER_BATCH = 2_000_000


class Output(NamedTuple):
    """Room for one batch. The memory is only claimed as it is written."""

    reals: Floats
    integers: Ints
    offsets: Ints
    number: Ints
    xsec_pb: Floats
    weights: Floats

    @classmethod
    def allocate(cls, n_events: int, n_particles: int, pool: BufferPool) -> Output:
        """Make room for a batch that ends once it has `n_particles`, or for the largest event."""
        room = max(n_particles + n_particles // 8, MAX_PARTICLES)
        return cls(
            pool.empty((len(REAL_COLUMNS), room)),
            pool.empty((len(INTEGER_COLUMNS), room), np.int32),
            np.zeros(n_events + 1, np.int64),
            np.empty(n_events, np.int64),
            np.empty(n_events),
            pool.empty((_WEIGHTS_PER_BATCH + MAX_WEIGHTS,)),
        )


class Graph(NamedTuple):
    """One event's vertices. Vertex 0 is the event's own origin, and also stands for none."""

    vertices: Ints
    positions: Floats
    #: For each particle, what its lines say about its two ends.
    links: Ints
    #: An open-addressing table from barcodes to vertices.
    slots: Array

    @classmethod
    def allocate(cls, pool: BufferPool) -> Graph:
        """Make room for the largest event, in which each particle may imply a vertex."""
        size = 2 * MAX_PARTICLES + 1
        return cls(
            pool.empty((size, 5), np.int64),
            pool.empty((size, 4)),
            pool.empty((MAX_PARTICLES, 2), np.int64),
            pool.empty((4 * MAX_PARTICLES + 8,), np.int32),
        )
