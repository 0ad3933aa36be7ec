"""The stored columns of truth events, and the steps between them and a batch.

Every column is a number or a list of numbers for each event, which is all that coffea reads.
Production and decay points would be half of the bytes, so each distinct one is stored once in the
event's list of vertices, and particles hold positions in that list.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import awkward as ak
import numpy as np
from isal import isal_zlib

from llpsfs._arrays import Array, Floats, Ints, flat, frozen, offsets_from_counts
from llpsfs._buffers import BufferPool
from llpsfs._jit import kernel
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import NEVER, PARTICLE_DTYPES, Batch, concatenate
from llpsfs.events.random import mix

#: The flat values of every stored column, for consecutive events.
Block = dict[str, Array]

_AXES = "xyzt"
_ENDS = ("production", "decay")
_NO_VERTEX = -1
_PLAIN = {name: dtype for name, dtype in PARTICLE_DTYPES.items() if not name.startswith(_ENDS)}

#: The columns with one number for each event.
SCALARS: dict[str, type] = {
    "key": np.uint64,
    "number": np.int64,
    "weight": np.float64,
    "xsec_pb": np.float64,
    "weight_set": np.int32,
    "n_weights": np.int32,
    "n_particles": np.int32,
    "n_vertices": np.int32,
}
#: The columns with a list for each event.
LISTS: dict[str, type] = (
    {"weights": np.float64}
    | {f"particles_{name}": dtype for name, dtype in _PLAIN.items()}
    | {f"particles_{end}_vertex": np.int32 for end in _ENDS}
    | {f"vertices_{axis}": np.float64 for axis in _AXES}
)
DTYPES = SCALARS | LISTS


def counter(name: str) -> str:
    """Name the column that holds the lengths of a list column."""
    return f"n_{name.partition('_')[0]}"


def pack(batch: Batch, weight_set: int) -> Block:
    """Return the stored columns of a batch."""
    particles = batch.particles._asdict()
    block = {name: getattr(batch, name) for name in ("key", "number", "weight", "xsec_pb")}
    block["weight_set"] = np.full(len(batch), weight_set)
    block["n_weights"] = np.full(len(batch), len(batch.weight_names))
    block["n_particles"] = np.diff(batch.offsets)
    block["weights"] = batch.weights.ravel()
    block |= {f"particles_{name}": particles[name] for name in _PLAIN}

    points = np.array([[particles[f"{end}_{axis}"] for axis in _AXES] for end in _ENDS])
    index = np.empty((len(_ENDS), points.shape[2]), np.int32)
    table = np.empty((len(_AXES), index.size), np.uint64)
    slots = np.empty(8 * block["n_particles"].max(initial=1), np.int32)
    block["n_vertices"] = np.empty(len(batch), np.int32)
    never = np.float64(NEVER).view(np.uint64)
    size = _tabulate(
        batch.offsets, points.view(np.uint64), never, slots, table, index, block["n_vertices"]
    )
    block |= {f"particles_{end}_vertex": index[i] for i, end in enumerate(_ENDS)}
    block |= {f"vertices_{axis}": table[i, :size].view(np.float64) for i, axis in enumerate(_AXES)}
    return {name: np.ascontiguousarray(block[name], dtype) for name, dtype in DTYPES.items()}


def unpack(
    block: Block, weight_sets: Sequence[Sequence[str]], assembler: Assembler, pool: BufferPool
) -> Iterator[Batch]:
    """Yield the events of a block, as one batch for each run of events with the same weights."""
    offsets = {
        name: frozen(offsets_from_counts(block[name]), np.int64) for name in {*map(counter, LISTS)}
    }
    if any(block[name].min(initial=0) < 0 for name in offsets) or any(
        len(block[name]) != offsets[counter(name)][-1] for name in LISTS
    ):
        raise assembler.error(0, "the lengths of the stored lists do not match their counts")
    columns = {name: block[f"particles_{name}"] for name in _PLAIN}
    table = tuple(frozen(block[f"vertices_{axis}"], np.float64) for axis in _AXES)
    rows = np.empty((block["n_vertices"].max(initial=0) + 1, len(_AXES)))
    for end in _ENDS:
        point = pool.empty((len(_AXES), len(columns["px"])))
        index = frozen(block[f"particles_{end}_vertex"], np.int32)
        event = _expand(offsets["n_particles"], offsets["n_vertices"], index, table, rows, point)
        if event >= 0:
            raise assembler.error(event, f"a particle's {end} vertex is not in the event")
        columns |= {f"{end}_{axis}": values for axis, values in zip(_AXES, point, strict=True)}

    sets, n_weights = block["weight_set"], block["n_weights"]
    changes = np.flatnonzero(np.diff(sets) | np.diff(n_weights)) + 1
    for start, stop in itertools.pairwise([0, *changes, len(sets)] if len(sets) else []):
        particles = offsets["n_particles"][start : stop + 1]
        weights = block["weights"][offsets["n_weights"][start] : offsets["n_weights"][stop]]
        yield assembler.batch(
            particles - particles[0],
            {name: values[particles[0] : particles[-1]] for name, values in columns.items()},
            weights=weights.reshape(stop - start, n_weights[start]),
            weight_names=weight_sets[sets[start]] if 0 <= sets[start] < len(weight_sets) else (),
            key=block["key"][start:stop],
            number=block["number"][start:stop],
            weight=block["weight"][start:stop],
            xsec_pb=block["xsec_pb"][start:stop],
        )


def checksum(block: Block) -> int:
    """Return the CRC-32 of a block's values."""
    total = 0
    for name in DTYPES:
        total = isal_zlib.crc32(np.ascontiguousarray(block[name]).data, total)
    return total


def block_of(arrays: Mapping[str, Any]) -> Block:
    """Flatten stored columns that were read as Awkward arrays, which may be virtual."""
    return {
        name: np.asarray((flat if name in LISTS else ak.to_numpy)(ak.materialize(arrays[name])), dt)
        for name, dt in DTYPES.items()
    }


def to_batch(
    arrays: Mapping[str, Any], weight_sets: Sequence[Sequence[str]] = (), source: str = "the store"
) -> Batch:
    """Turn a chunk of stored columns, as Awkward arrays, into a batch.

    `weight_sets` comes from the store's header. Without it, weights are named by position.
    """
    return concatenate(list(unpack(block_of(arrays), weight_sets, Assembler(source), BufferPool())))


@kernel
def _tabulate(
    offsets: Ints, points: Array, never: Any, slots: Ints, table: Array, index: Ints, counts: Ints
) -> int:
    """List each event's distinct points, compared bit by bit through a hash table."""
    size = 0
    for event in range(len(counts)):
        first = size
        n_slots = 1
        while n_slots < 4 * (offsets[event + 1] - offsets[event]):
            n_slots *= 2
        for slot in range(n_slots):
            slots[slot] = _NO_VERTEX
        for end in range(2):
            for i in range(offsets[event], offsets[event + 1]):
                x, y = points[end, 0, i], points[end, 1, i]
                z, t = points[end, 2, i], points[end, 3, i]
                if x == never and y == never and z == never and t == never:
                    index[end, i] = _NO_VERTEX
                    continue
                slot = int(mix(mix(mix(mix(x) ^ y) ^ z) ^ t) >> np.uint64(32)) & (n_slots - 1)
                while slots[slot] != _NO_VERTEX:
                    j = first + slots[slot]
                    if (table[0, j], table[1, j], table[2, j], table[3, j]) == (x, y, z, t):
                        break
                    slot = (slot + 1) & (n_slots - 1)
                if slots[slot] == _NO_VERTEX:
                    slots[slot] = size - first
                    table[0, size], table[1, size], table[2, size], table[3, size] = x, y, z, t
                    size += 1
                index[end, i] = slots[slot]
        counts[event] = size - first
    return size


@kernel
def _expand(
    offsets: Ints,
    vertex_offsets: Ints,
    index: Ints,
    table: tuple[Floats, ...],
    rows: Floats,
    points: Floats,
) -> int:
    """Look up each particle's point. Return the first event with a bad index, or -1.

    `rows` gets an event's vertices after a first row of NEVER, which spares a branch.
    """
    for event in range(len(offsets) - 1):
        first = vertex_offsets[event]
        count = np.uint64(vertex_offsets[event + 1] - first)
        for axis in range(4):
            rows[0, axis] = NEVER
            for row, value in enumerate(table[axis][first : vertex_offsets[event + 1]]):
                rows[np.uint64(row + 1), axis] = value
        for i in range(np.uint64(offsets[event]), np.uint64(offsets[event + 1])):
            vertex = np.uint64(index[i] - _NO_VERTEX)
            if vertex > count:
                return event
            for axis in range(4):
                points[axis, i] = rows[vertex, axis]
    return -1
