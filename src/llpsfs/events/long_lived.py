"""The long-lived particles of each event, found from the record alone."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import BEAM, FINAL, NO_MOTHER, Batch
from llpsfs.events.census import PROMPT_CTAU
from llpsfs.events.lifetime import constituents, rest_mass

# What a decay may give, from the lightest up. Hadrons stand for the d quark.
_FLAVOURS = (0, 22, 21, 11, 2, 1, 3, 13, 4, 15, 5, 24, 23, 25, 6)


@dataclass(frozen=True)
class LongLived:
    """Positions in a batch, with one entry for each long-lived particle."""

    batch: Batch
    #: The entries on which its flight begins and ends. They differ where it scatters on the way.
    first: Ints
    last: Ints
    #: All entries that fly, and whose each is.
    _legs: Ints
    _row_of_leg: Ints

    @classmethod
    def of(cls, batch: Batch, invisible: Collection[int]) -> LongLived:
        """Find the new particles that decay in flight, or that are stable and could be seen."""
        legs = _legs(batch, invisible)
        ancestor = nearest_ancestor(batch, legs, _mask(batch, legs))
        before, kind = np.searchsorted(legs, ancestor), constituents(batch, legs)
        goes_on = (ancestor != NONE) & (kind[before] == kind)
        start = np.where(goes_on, before, np.arange(len(legs)))
        # Each round doubles the reach, and a fixed number of them ends on a cycle too.
        for _ in range(batch.largest_event.bit_length() * goes_on.any()):
            start = start[start]
        first, row_of_leg = np.unique(start, return_inverse=True)
        is_end = ~np.isin(np.arange(len(legs)), before[goes_on])
        last = legs[first]
        last[row_of_leg[is_end]] = legs[is_end]
        return cls(batch, legs[first], last, legs, row_of_leg)

    def sources(self, index: Ints) -> Ints:
        """Return the row of the nearest one that each particle descends from, or NONE."""
        if not len(self._legs):
            return np.full(len(index), NONE)
        leg = nearest_ancestor(self.batch, index, _mask(self.batch, self._legs))
        # The extra place at the end is that of NONE.
        rows = np.empty(self.batch.offsets[-1] + 1, np.int32)
        rows[self._legs], rows[NONE] = self._row_of_leg, NONE
        return rows[leg]

    def flavours(self) -> Ints:
        """Return the code of the heaviest Standard Model particle that each decays to, or 0."""
        batch, mother = self.batch, self.batch.particles.mother
        is_new = batch.species.map(pdg.is_new_physics)
        starts = np.repeat(batch.offsets[:-1], np.diff(batch.offsets))
        daughters = np.flatnonzero((mother != NO_MOTHER) & is_new[starts + mother] & ~is_new)
        rank = batch.species.table(_flavour_rank, np.int64)[batch.species.index[daughters]]
        heaviest = np.zeros(len(self.first) + 1, np.int64)
        np.maximum.at(heaviest, self.sources(daughters), rank)
        return np.array(_FLAVOURS, np.int32)[heaviest[:-1]]


def collision_points(batch: Batch) -> dict[str, Floats]:
    """Return x, y, z and t where each event's beams end.

    Without beams, it is where a new particle and all others without a mother start, or else 0.
    """
    p = batch.particles
    roots = np.flatnonzero(p.mother == NO_MOTHER)
    event = batch.event_of(roots)
    is_new = batch.species.table(pdg.is_new_physics)[batch.species.index[roots]]
    is_beam = (p.status[roots] == BEAM) | ((p.px[roots] == 0) & (p.py[roots] == 0) & ~is_new)
    starts = np.array([x[roots] for x in (p.production_x, p.production_y, p.production_z)])
    is_apart = (starts != starts[:, np.searchsorted(event, event)]).any(axis=0)
    sources = {
        "production": roots[is_new & ~np.isin(event, event[is_apart])],
        "decay": roots[is_beam & np.isfinite(p.decay_x[roots])],
    }
    points = {axis: np.zeros(len(batch)) for axis in "xyzt"}
    for end, index in sources.items():
        events, first = np.unique(batch.event_of(index), return_index=True)
        for axis, values in points.items():
            values[events] = getattr(p, f"{end}_{axis}")[index[first]]
    return points


def _legs(batch: Batch, invisible: Collection[int]) -> Ints:
    p, species = batch.particles, batch.species
    new = batch.where(pdg.is_new_physics)
    is_final = p.status[new] == FINAL
    flight = kinematics.momentum(
        *(getattr(p, f"decay_{x}")[new] - getattr(p, f"production_{x}")[new] for x in "xyz")
    )
    momentum = kinematics.momentum(p.px[new], p.py[new], p.pz[new])
    ends = np.isfinite(flight)
    # A massless particle has no proper time, so its flight itself is judged.
    mass = np.where((mass := rest_mass(batch, new)) > 0, mass, momentum)
    flies = ends & (np.where(ends, flight, 0.0) * mass > PROMPT_CTAU * momentum)

    is_strong = species.table(lambda code: pdg.is_r_hadron(code) or pdg.is_coloured(code))
    is_hidden = species.table(lambda code: code in invisible)
    kind = species.index[new]
    is_seen = (is_strong[kind] | (p.charge[new] != 0)) & ~is_hidden[kind]
    # A neutral one is told from dark matter by another of its kind that decays.
    event_and_kind = batch.event_of(new) * 2**32 + constituents(batch, new)
    return new[flies | (is_final & (is_seen | np.isin(event_and_kind, event_and_kind[flies])))]


def _mask(batch: Batch, index: Ints) -> Bools:
    mask = np.zeros(batch.offsets[-1], np.bool_)
    mask[index] = True
    return mask


def _flavour_rank(code: int) -> int:
    if abs(code) in _FLAVOURS:
        return _FLAVOURS.index(abs(code))
    return _FLAVOURS.index(1) if pdg.is_hadron(code) or pdg.is_diquark(code) else 0
