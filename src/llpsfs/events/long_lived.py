"""The long-lived particles of each event, found from the record alone."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from llpsfs._arrays import Bools, Ints, owners
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.events.lifetime import constituents, rest_mass

#: The radius and half-length of a cylinder around the collision point, in mm.
Size = tuple[float, float]
UNBOUNDED: Size = (math.inf, math.inf)
#: The source of a particle that comes from a decay beyond the detector.
BEYOND = -2

#: What a decay may give, from the lightest up. Hadrons stand for the d quark.
FLAVOURS = (0, 22, 21, 11, 2, 1, 3, 13, 4, 15, 5, 24, 23, 25, 6)
# Our judgement: a flight goes on through a decay that changes its momentum by less than this share.
_SOFT_KINK = 0.01


@dataclass(frozen=True)
class LongLived:
    """Positions in a batch, with one entry for each long-lived particle."""

    batch: Batch
    #: The entries on which its flight begins and ends. They differ where it scatters on the way,
    #: or turns softly into another particle.
    first: Ints
    last: Ints
    #: The row of the first long-lived particle in its chain of decays, which may be its own.
    lineage: Ints
    #: All entries that fly, and whose each is.
    legs: Ints
    row_of_leg: Ints
    #: The new particles that decay beyond the detector, and so count as stable.
    escaping: Ints

    @classmethod
    def of(cls, batch: Batch, invisible: Collection[int], size: Size = UNBOUNDED) -> LongLived:
        """Find the new particles that decay in flight, or that are stable and could be seen."""
        new, leaves = _inside(batch, batch.where(pdg.is_new_physics), size)
        legs = _legs(batch, new, leaves, invisible)
        ancestor = nearest_ancestor(batch, legs, _mask(batch, legs))
        before, has_ancestor = np.searchsorted(legs, ancestor), ancestor != NONE
        goes_on = has_ancestor.copy()
        goes_on[has_ancestor] = _is_same_flight(batch, ancestor[has_ancestor], legs[has_ancestor])
        first, row_of_leg = np.unique(_starts(batch, before, goes_on), return_inverse=True)
        is_end = ~np.isin(np.arange(len(legs)), before[goes_on], kind="table")
        last = legs[first]
        last[row_of_leg[is_end]] = legs[is_end]
        lineage = row_of_leg[_starts(batch, before, has_ancestor)[first]]
        return cls(batch, legs[first], last, lineage, legs, row_of_leg, new[leaves])

    def sources_of_daughters(self) -> Ints:
        """Return for each particle the row of the nearest one that is or gave it, once it decays.

        That is NONE if there is none, and BEYOND if the decay lies beyond the detector.
        """
        index, is_end = np.arange(self.batch.offsets[-1]), _mask(self.batch, self.legs)
        is_end[self.escaping] = True
        # The extra place at the end is that of NONE.
        rows = np.full(len(index) + 1, NONE, np.int32)
        rows[self.last], rows[self.escaping] = np.arange(len(self.last)), BEYOND
        return rows[np.where(is_end, index, nearest_ancestor(self.batch, index, is_end))]


def _inside(batch: Batch, new: Ints, size: Size) -> tuple[Ints, Bools]:
    """Keep the particles that come from no decay beyond a cylinder, and say which decay there."""
    x, y, z = (getattr(batch.particles, f"decay_{axis}")[new] for axis in "xyz")
    leaves = np.isfinite(x) & ((np.hypot(x, y) > size[0]) | (np.abs(z) > size[1]))
    if not leaves.any():
        return new, leaves
    is_inside = nearest_ancestor(batch, new, _mask(batch, new[leaves])) == NONE
    return new[is_inside], leaves[is_inside]


def _legs(batch: Batch, new: Ints, leaves: Bools, invisible: Collection[int]) -> Ints:
    p, species = batch.particles, batch.species
    is_final = (p.status[new] == FINAL) | leaves
    flight = kinematics.momentum(
        *(getattr(p, f"decay_{x}")[new] - getattr(p, f"production_{x}")[new] for x in "xyz")
    )
    momentum = kinematics.momentum(p.px[new], p.py[new], p.pz[new])
    ends = np.isfinite(flight) & ~leaves
    # A massless particle has no proper time, so its flight itself is judged.
    mass = np.where((mass := rest_mass(batch, new)) > 0, mass, momentum)
    flies = ends & (np.where(ends, flight, 0.0) * mass > PROMPT_CTAU * momentum)

    is_strong = species.table(lambda code: pdg.is_r_hadron(code) or pdg.is_coloured(code))
    is_hidden = species.table(lambda code: code in invisible)
    kind = species.index[new]
    is_seen = (is_strong[kind] | (p.charge[new] != 0)) & ~is_hidden[kind]
    # A neutral one is told from dark matter by another of its kind that decays.
    kinds, kind = np.unique(species.table(pdg.constituent, np.int64), return_inverse=True)
    group = owners(batch.offsets)[new] * len(kinds) + kind[species.index[new]]
    return new[flies | (is_final & (is_seen | np.isin(group, group[flies], kind="table")))]


def _is_same_flight(batch: Batch, before: Ints, after: Ints) -> Bools:
    """Say where a particle only scatters, or turns softly into another of the same charge."""
    p = batch.particles
    kick = kinematics.momentum(*(column[after] - column[before] for column in p[:3]))
    is_soft = kick < _SOFT_KINK * kinematics.momentum(*(column[before] for column in p[:3]))
    is_same = constituents(batch, before) == constituents(batch, after)
    return is_same | (is_soft & (p.charge[before] == p.charge[after]))


def _starts(batch: Batch, before: Ints, is_linked: Bools) -> Ints:
    """Follow links to the start of each chain."""
    start = np.where(is_linked, before, np.arange(len(before)))
    # Each round doubles the reach, and a fixed number of them ends on a cycle too.
    for _ in range(batch.largest_event.bit_length() * is_linked.any()):
        start = start[start]
    return start


def _mask(batch: Batch, index: Ints) -> Bools:
    mask = np.zeros(batch.offsets[-1], np.bool_)
    mask[index] = True
    return mask


def flavour_rank(code: int) -> int:
    """Return the place in FLAVOURS that a daughter of a new particle stands for."""
    if abs(code) in FLAVOURS:
        return FLAVOURS.index(abs(code))
    return FLAVOURS.index(1) if pdg.is_hadron(code) or pdg.is_diquark(code) else 0
