"""Walks along mother links, which may form cycles and come in any order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from llpsfs._arrays import Bools, Ints, frozen
from llpsfs._jit import kernel
from llpsfs.events import pdg
from llpsfs.events.batch import FINAL, NO_MOTHER, Batch

#: What the functions here return where there is no such particle.
NONE = -1

_UNSEEN = -2
# The statuses that Pythia 8 and Les Houches files give to partons entering a collision.
_INCOMING = (-1, 21, 31, 41, 42, 45, 46, 53, 54, 61)


def nearest_ancestor(batch: Batch, index: Ints, is_wanted: Callable[[int], bool] | Bools) -> Ints:
    """Return each particle's nearest wanted ancestor along first mothers. `index` is sorted.

    `is_wanted` is a test of the PDG code, or a mask over all particles.
    """
    if callable(is_wanted):
        kind, table = batch.species.index, batch.species.table(is_wanted)
    else:
        kind, table = frozen(is_wanted, np.int32), np.array([False, True])
    found = np.empty(len(index), np.int64)
    scratch = np.empty((2, batch.largest_event), np.int64)
    mother = batch.particles.mother
    _nearest_ancestor(batch.offsets, mother, kind, table, frozen(index, np.int64), found, *scratch)
    return found


def last_copies(batch: Batch, index: Ints, kind: Ints | None = None) -> Ints:
    """Keep the particles with no daughter of their own kind (by default, code) among `index`."""
    particles = batch.particles
    kind = particles.pdg_id[index] if kind is None else kind
    start = batch.offsets[batch.event_of(index)]
    has_copy = np.zeros(len(index), np.bool_)
    for links in (particles.mother[index], particles.second_mother[index]):
        place = np.searchsorted(index, start + links).clip(max=len(index) - 1)
        is_copy = (links != NO_MOTHER) & (index[place] == start + links) & (kind[place] == kind)
        has_copy[place[is_copy]] = True
    return index[~has_copy]


def heavy_quarks(batch: Batch) -> Ints:
    """Return the outgoing b and c quarks at the end of their showers."""
    quarks = batch.where(lambda code: abs(code) in (pdg.CHARM, pdg.BOTTOM))
    return outgoing(batch, last_copies(batch, quarks))


def outgoing(batch: Batch, index: Ints) -> Ints:
    """Keep the particles that do not enter a collision."""
    return index[~np.isin(batch.particles.status[index], _INCOMING)]


def origins(batch: Batch, index: Ints) -> Ints:
    """Return the nearest ancestor that is a new particle or a hadron that decays."""

    def is_origin(code: int) -> bool:
        is_beam_species = abs(code) == pdg.PROTON or abs(code) >= pdg.FIRST_NUCLEUS
        return pdg.is_new_physics(code) or (pdg.is_hadron(code) and not is_beam_species)

    return nearest_ancestor(batch, index, is_origin)


def has_flight(batch: Batch, index: Ints | slice) -> Bools:
    """Say which particles are final, or decay somewhere other than where they were made."""
    p = batch.particles
    moved = (p.decay_x[index] != p.production_x[index]) | (
        p.decay_y[index] != p.production_y[index]
    )
    moved |= p.decay_z[index] != p.production_z[index]
    return (p.status[index] == FINAL) | (moved & np.isfinite(p.decay_x[index]))


@kernel
def _nearest_ancestor(
    offsets: Ints,
    mother: Ints,
    kind: Ints,
    is_wanted: Bools,
    index: Ints,
    found: Ints,
    known: Ints,
    chain: Ints,
) -> None:
    event, start, stop = -1, 0, 0
    for k in range(len(index)):
        if index[k] >= stop:
            while index[k] >= stop:
                event += 1
                start, stop = offsets[event], offsets[event + 1]
            for i in range(stop - start):
                known[i] = _UNSEEN
        length = 0
        i = index[k] - start
        while known[i] == _UNSEEN:
            known[i] = NONE  # The answer if the walk comes back here.
            chain[length] = i
            length += 1
            parent = mother[start + i]
            if parent == NO_MOTHER:
                break
            if is_wanted[kind[start + parent]]:
                known[i] = start + parent
                break
            i = parent
        for link in range(length):
            known[chain[link]] = known[i]
        found[k] = known[i]
