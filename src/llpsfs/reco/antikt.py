"""Anti-kT clustering (arXiv:0802.1189) with the jets that FastJet finds, in a fraction of its time.

Pseudojets lie in tiles at least one radius wide, so only nine tiles can hold a partner. Each
remembers the smallest distance that it saw when it last looked, and a tree of minima gives the
smallest of all. That is a lower bound on the true one, since the newer of any two pseudojets has
seen the older. If the partner has changed meanwhile, the pseudojet looks again.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._jit import inlined, kernel
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.reco.table import Table

#: For larger jets the tiles are crowded, and FastJet is as fast.
MAX_RADIUS = 1.2
#: The label of a particle whose jet is too soft.
NO_JET = -1

_NONE = -1
_TINY = 1e-100
# The outermost tiles take in all that lies beyond this rapidity.
_TILED_RAPIDITY = 8.0
_MIN_TILE = 0.2

# `weight` is 1 / pT². `seen_at` and `changed_at` count the steps of the clustering.
_PSEUDOJET = np.dtype(
    [(name, np.float64) for name in ("y", "phi", "weight", *MOMENTUM)]
    + [(name, np.int32) for name in ("next", "tile", "partner", "seen_at", "changed_at", "parent")],
    align=True,
)


def label_jets(inputs: Table, offsets: Ints, radius: float, pt_min: float) -> Ints:
    """Label all particles of each jet above `pt_min` with the position in the event of one."""
    largest = int(np.diff(offsets).max(initial=1))
    columns = int(2 * math.pi / max(radius, _MIN_TILE))
    # An empty row at either end spares the kernel a test.
    rows = int(_TILED_RAPIDITY * columns / math.pi) + 2
    labels = np.empty(len(inputs), np.int64)
    px, py, pz, energy = (frozen(inputs[name], np.float64) for name in MOMENTUM)
    _cluster(
        frozen(offsets, np.int64),
        (px, py, pz, energy),
        float(radius),
        float(pt_min),
        columns,
        np.empty(largest, _PSEUDOJET),
        np.full(rows * columns, _NONE, np.int32),
        np.empty(4 * largest),
        labels,
    )
    return labels


@inlined
def _locate(jet: Any, columns: int, rows: int) -> None:
    """Work out the rapidity, azimuth, weight and tile from the four-momentum."""
    pt_squared = max(jet.px * jet.px + jet.py * jet.py, _TINY)
    # As in FastJet, a negative squared mass counts as zero.
    mt_squared = max((jet.E + jet.pz) * (jet.E - jet.pz), pt_squared)
    size = 0.5 * math.log(max((jet.E + abs(jet.pz)) ** 2, _TINY) / mt_squared)
    jet.y = size if jet.pz > 0 else -size
    jet.phi = math.atan2(jet.py, jet.px) + math.pi
    jet.weight = 1 / pt_squared
    per_unit = columns / (2 * math.pi)
    height = jet.y * per_unit + rows / 2
    row = int(min(height, rows - 2.0)) if height > 1 else 1
    jet.tile = row * columns + min(int(jet.phi * per_unit), columns - 1)


@inlined
def _look(jets: Array, first: Ints, columns: int, i: int, radius: float) -> float:
    """Find the partner of a pseudojet that is in no tile. Return the distance, times radius²."""
    jet = jets[i]
    y, phi, weight = jet.y, jet.phi, jet.weight
    limit = radius * radius
    nearest, partner = weight * limit, _NONE
    column = np.uint32(jet.tile) % np.uint32(columns)
    left = columns - 1 if column == 0 else -1
    right = 1 - columns if column == columns - 1 else 1
    for middle in range(jet.tile - columns, jet.tile + columns + 1, columns):
        for tile in (middle + left, middle, middle + right):
            j = first[np.uint32(tile)]
            while j != _NONE:
                other = jets[np.uint32(j)]
                turn = abs(other.phi - phi)
                squared = (other.y - y) ** 2 + min(turn, 2 * math.pi - turn) ** 2
                distance = squared * min(weight, other.weight)
                is_nearer = (distance < nearest) & (squared < limit)
                nearest = distance if is_nearer else nearest
                partner = j if is_nearer else partner
                j = other.next
    jet.partner = partner
    return nearest


@inlined
def _link(jets: Array, first: Ints, i: int) -> None:
    """Put a pseudojet into its tile, which is a linked list that starts at `first[tile]`."""
    jets[i].next = first[jets[i].tile]
    first[jets[i].tile] = i


@inlined
def _unlink(jets: Array, first: Ints, i: int) -> None:
    j = first[jets[i].tile]
    if j == i:
        first[jets[i].tile] = jets[i].next
        return
    while jets[j].next != i:
        j = jets[j].next
    jets[j].next = jets[i].next


@inlined
def _store(tree: Floats, leaf: int, distance: float) -> None:
    """Change a leaf of the tree, in which node n holds the smaller of nodes 2n and 2n + 1."""
    node = np.uint64(leaf)
    tree[node] = distance
    while node > np.uint64(1):
        distance = min(distance, tree[node ^ np.uint64(1)])
        node >>= np.uint64(1)
        tree[node] = distance


@kernel
def _cluster(
    offsets: Ints,
    momenta: tuple[Floats, Floats, Floats, Floats],
    radius: float,
    pt_min: float,
    columns: int,
    jets: Array,
    first: Ints,
    tree: Floats,
    labels: Ints,
) -> None:
    px, py, pz, energy = momenta
    rows = len(first) // columns
    for event in range(len(offsets) - 1):
        start, size = offsets[event], offsets[event + 1] - offsets[event]
        leaves = 1
        while leaves < size:
            leaves *= 2
        for i in range(size):
            jet, k = jets[i], start + i
            jet.px, jet.py, jet.pz, jet.E = px[k], py[k], pz[k], energy[k]
            jet.seen_at, jet.changed_at, jet.parent = 0, 0, _NONE
            _locate(jet, columns, rows)
        for i in range(size):
            tree[leaves + i] = _look(jets, first, columns, i, radius)
            _link(jets, first, i)
        for i in range(size, leaves):
            tree[leaves + i] = np.inf
        for node in range(leaves - 1, 0, -1):
            tree[node] = min(tree[2 * node], tree[2 * node + 1])

        step = 0
        while step < size:
            node = 1
            while node < leaves:
                node = 2 * node + (tree[np.uint64(2 * node)] != tree[1])
            i = node - leaves
            jet = jets[i]
            _unlink(jets, first, i)
            if jet.partner == _NONE:
                step += 1
                jet.changed_at = step
                _store(tree, node, np.inf)
                is_hard = jet.px * jet.px + jet.py * jet.py >= pt_min * pt_min
                labels[start + i] = i if is_hard else NO_JET
                continue
            other = jets[jet.partner]
            if other.changed_at <= jet.seen_at:
                step += 1
                jet.changed_at = other.changed_at = step
                other.parent = i
                _unlink(jets, first, jet.partner)
                _store(tree, leaves + jet.partner, np.inf)
                jet.px, jet.py = jet.px + other.px, jet.py + other.py
                jet.pz, jet.E = jet.pz + other.pz, jet.E + other.E
                _locate(jet, columns, rows)
            jet.seen_at = step
            _store(tree, node, _look(jets, first, columns, i, radius))
            _link(jets, first, i)

        for i in range(size):
            root = i
            while jets[root].parent != _NONE:
                root = jets[root].parent
            labels[start + i] = labels[start + root]
