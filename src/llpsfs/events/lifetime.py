"""Giving the long-lived particles of a batch another lifetime."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs.events import pdg, random
from llpsfs.events.ancestry import NONE, last_copies, nearest_ancestor
from llpsfs.events.batch import FINAL, Batch


def constituents(batch: Batch, index: Ints) -> Ints:
    """Return positive codes, with an R-hadron's squark or gluino standing for it."""
    return batch.species.table(pdg.constituent, np.int64)[batch.species.index[index]]


def carriers(batch: Batch, family: Ints) -> Ints:
    """Pick, from all entries of some species, the one entry of each particle that flies.

    That is the R-hadron where the species forms them, and otherwise the last copy.
    """
    particles = batch.particles
    kind = constituents(batch, family)
    is_r_hadron = batch.species.table(pdg.is_r_hadron)[batch.species.index[family]]
    event_and_kind = batch.event_of(family) * 2**32 + kind
    eligible = is_r_hadron | ~np.isin(event_and_kind, event_and_kind[is_r_hadron])
    eligible &= np.isfinite(particles.decay_x[family]) | (particles.status[family] == FINAL)
    return last_copies(batch, family[eligible], kind[eligible])


def rest_mass(batch: Batch, index: Ints) -> Floats:
    """Return the generator's mass, or that of the four-momentum where the generator gave none."""
    p = batch.particles
    squared = p.E[index] ** 2 - p.px[index] ** 2 - p.py[index] ** 2 - p.pz[index] ** 2
    stated = p.generated_mass[index]
    return np.where(stated > 0, stated, np.sqrt(np.maximum(squared, 0)))


class LifetimeDraws:
    """One unit-exponential draw for each long-lived particle, which any lifetime then scales.

    All that does not depend on the lifetime is worked out here, once.
    """

    def __init__(self, batch: Batch, codes: Collection[int], seed: int) -> None:
        particles = batch.particles
        self._batch = batch
        in_family = batch.species.map(lambda code: pdg.constituent(code) in codes)
        self._family = family = np.flatnonzero(in_family)
        flying = carriers(batch, family)
        flying = flying[rest_mass(batch, flying) > 0]

        key = batch.key[batch.event_of(flying)]
        draw = -np.log(random.uniform(seed, key, particles.serial[flying], "lifetime"))
        momentum = np.array([column[flying] for column in particles[:4]])
        # Copies get no flight, whatever the record gave them.
        self._unit_flight = np.zeros((4, len(family)))
        self._unit_flight[:, np.searchsorted(family, flying)] = (
            draw * momentum / rest_mass(batch, flying)
        )
        self._has_end = np.isfinite(particles.decay_x[family]) | np.isin(family, flying)

        ancestor = nearest_ancestor(batch, np.arange(len(in_family)), in_family)
        self._moved = np.flatnonzero(ancestor != NONE)
        self._anchor = np.searchsorted(family, ancestor[self._moved])
        self._generations = self._sort_generations(ancestor[family])

    def _sort_generations(self, ancestor: Ints) -> list[tuple[Ints, Ints]]:
        """Order the family's members (with their parents) so that parents are moved first."""
        parent = np.where(ancestor == NONE, NONE, np.searchsorted(self._family, ancestor))
        placed = parent == NONE
        generations: list[tuple[Ints, Ints]] = []
        while len(members := np.flatnonzero(~placed & placed[parent])):
            generations.append((members, parent[members]))
            placed[members] = True
        return generations

    def at(self, ctau: float) -> Batch:
        """Return the batch with a mean proper decay length of `ctau` mm, along straight lines."""
        particles, family, moved = self._batch.particles, self._family, self._moved
        columns: dict[str, Floats] = {}
        for axis, unit_flight in zip("xyzt", self._unit_flight, strict=True):
            production = getattr(particles, f"production_{axis}").copy()
            decay = getattr(particles, f"decay_{axis}").copy()
            flight = ctau * unit_flight
            old_end = np.where(np.isfinite(decay[family]), decay[family], production[family])
            new_end = production[family] + flight
            for members, parents in self._generations:
                start = production[family[members]] - old_end[parents] + new_end[parents]
                new_end[members] = start + flight[members]
            # Subtracting first keeps a daughter exactly at its mother's new end.
            for column in (production, decay):
                column[moved] = column[moved] - old_end[self._anchor] + new_end[self._anchor]
            decay[family[self._has_end]] = new_end[self._has_end]
            columns |= {f"production_{axis}": production, f"decay_{axis}": decay}
        return self._batch.with_particles(**columns)
