"""Where each event's collision took place, and what collided."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs.events import pdg
from llpsfs.events.batch import BEAM, FINAL, NO_MOTHER, Batch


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


def centred(batch: Batch) -> Batch:
    """Return the events with positions and times measured from each one's collision point."""
    sizes = np.diff(batch.offsets)
    shifted = {
        name: getattr(batch.particles, name) - np.repeat(origin, sizes)
        for axis, origin in collision_points(batch).items()
        if origin.any()
        for name in (f"production_{axis}", f"decay_{axis}")
    }
    return batch.with_particles(**shifted) if shifted else batch


@dataclass(frozen=True)
class Collisions:
    """What some events, or the header of their file, show of their beams. Those of batches add."""

    #: The codes of each pair of beams. The second is 0 for a lone particle that decays at rest.
    beams: frozenset[tuple[int, int]] = frozenset()
    #: The lowest and highest collision energy, in GeV.
    energy_range: tuple[float, float] = (math.inf, -math.inf)

    @classmethod
    def of(cls, batch: Batch) -> Collisions:
        """Look at one batch."""
        # A Les Houches event may start from leptons within protons, so its header counts.
        beams, energies = set(batch.facts.beams), list(batch.facts.energies)
        if not beams:
            p, index = batch.particles, _incoming(batch)
            event = batch.event_of(index)
            count = np.bincount(event)[event]
            pairs = index[count == 2].reshape(-1, 2)
            is_at_rest = (p.px[index] == 0) & (p.py[index] == 0) & (p.pz[index] == 0)
            beams = {(a, b) for a, b in np.unique(p.pdg_id[pairs], axis=0).tolist()}
            beams |= {(code, 0) for code in p.pdg_id[index[(count == 1) & is_at_rest]].tolist()}
            energies += (2 * np.sqrt(np.abs(p.E[pairs].prod(axis=1)))).tolist()
        ends = min(energies, default=math.inf), max(energies, default=-math.inf)
        return cls(frozenset(beams), ends)

    @property
    def energy(self) -> float:
        """The collision energy in GeV, or 0 if it is unknown or varies."""
        low, high = self.energy_range
        return float(f"{high:.4g}") if 0.99 * high <= low <= high else 0.0

    def __add__(self, other: Collisions) -> Collisions:
        lows, highs = zip(self.energy_range, other.energy_range, strict=True)
        return Collisions(self.beams | other.beams, (min(lows), max(highs)))


def _incoming(batch: Batch) -> Ints:
    """Return the beams. Some generators give them no status of their own."""
    p, species = batch.particles, batch.species
    index = np.flatnonzero((p.mother == NO_MOTHER) | (p.status == BEAM))
    is_new = species.table(pdg.is_new_physics)[species.index[index]]
    is_along = (p.px[index] == 0) & (p.py[index] == 0) & (p.pz[index] != 0)
    index = index[(p.status[index] == BEAM) | (is_along & ~is_new & (p.status[index] != FINAL))]
    # Partons and photons carry only a part of the beams' energy.
    is_part = species.table(lambda code: pdg.is_parton(code) or code == pdg.PHOTON)
    return index[~is_part[species.index[index]]]
