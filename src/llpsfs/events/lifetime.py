"""Finding the particles that fly, and moving their decays."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from llpsfs._arrays import Floats, Ints, frozen, offsets_from_counts, owners
from llpsfs._jit import kernel
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, last_copies, nearest_ancestor
from llpsfs.events.batch import FINAL, NEVER, Batch
from llpsfs.events.copies import POSITIONS, Copies, Originals
from llpsfs.events.slim import thinned
from llpsfs.events.spans import spans

_DECAY = [f"decay_{axis}" for axis in "xyzt"]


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


class DecayChains:
    """The long-lived particles of a batch, and all that moves with their decay points.

    `factors` multiplies the proper times of each code, so that one lifetime can stand for several.
    """

    def __init__(self, batch: Batch, factors: Mapping[int, float]) -> None:
        particles = batch.particles
        self.batch = batch
        in_family = batch.species.map(lambda code: pdg.constituent(code) in factors)
        family = np.flatnonzero(in_family)
        flying = carriers(batch, family)
        #: The particles that fly, and where each event's begin among them.
        self.flying = flying = flying[rest_mass(batch, flying) > 0]
        self.offsets = np.searchsorted(flying, batch.offsets)
        factor = batch.species.table(lambda x: factors.get(pdg.constituent(x), 0), np.float64)
        scale = factor[batch.species.index[flying]] / rest_mass(batch, flying)
        #: Their flight in x, y, z and t for a proper decay length of 1.
        self.velocity = np.array([column[flying] * scale for column in particles[:4]])

        self._anchor = nearest_ancestor(batch, np.arange(len(in_family)), in_family)
        generation = self._generation(family)
        self._depth = np.maximum(generation[np.searchsorted(family, flying)], 0)
        self._family = family[np.lexsort((generation, batch.event_of(family)))]
        self._family_offsets = np.searchsorted(family, batch.offsets)
        # Copies get no flight, whatever the record gave them.
        place = np.searchsorted(flying, self._family)
        self._place = np.where(np.isin(self._family, flying), place, NONE)

    def _generation(self, family: Ints) -> Ints:
        """Number the family's members so that ancestors come first, and cut any cycle."""
        ancestor = self._anchor[family]
        parent = np.searchsorted(family, ancestor)
        generation = np.where(ancestor == NONE, 0, NONE)
        while (is_next := (generation == NONE) & (generation[parent] != NONE)).any():
            generation[is_next] = generation[parent[is_next]] + 1
        self._anchor[family[generation == NONE]] = NONE
        return generation

    def copies(self, events: Ints, lengths: Floats) -> Copies:
        """Return copies of events, given the proper decay length in mm of each particle that flies.

        An event may be listed many times, in rising order. Flights are straight.
        """
        originals, (rows, offsets) = self._originals, self.rows(events)
        first, copy = offsets + np.arange(len(offsets)), owners(offsets)
        own = np.arange(len(rows)) + copy + 1
        before = first[copy] + originals.shift_numbers[0][self.flying[rows]]
        shifts = np.zeros((4, first[-1]))
        depth = self._depth[rows]
        for level in np.unique(self._depth):
            now = np.flatnonzero(depth == level)
            flight = lengths[now] * self.velocity[:, rows[now]]
            shifts[:, own[now]] = shifts[:, before[now]] + flight
        return Copies(originals, events, first[:-1], shifts)

    @cached_property
    def _originals(self) -> Originals:
        """The events with all flights of zero length."""
        batch = self.moved(np.arange(len(self.batch)), np.zeros(len(self.flying)))
        codes = {batch.species.codes[x] for x in np.unique(batch.species.index[self.flying])}
        if pdg.HIGGS in codes:
            batch = dataclasses.replace(batch, known_species=batch.species.with_private_higgs())
        # The extra place at the end is that of NONE.
        end = np.zeros(batch.offsets[-1] + 1, np.int32)
        end[self.flying] = np.arange(len(self.flying)) - self.offsets[owners(self.offsets)] + 1
        start = end[nearest_ancestor(batch, np.arange(len(end) - 1), end[:NONE] > 0)]
        end = np.where(end[:NONE] > 0, end[:NONE], start)
        return Originals(batch, (frozen(start, np.int32), frozen(end, np.int32)))

    def moved(self, events: Ints, lengths: Floats) -> Batch:
        """Return the same as `copies` does, as events of their own and in any order."""
        batch = self.batch
        size = np.diff(batch.offsets)[events].sum()
        columns = {name: np.empty(size) for name in POSITIONS}
        for axis, velocity in zip("xyzt", self.velocity, strict=True):
            start, end = f"production_{axis}", f"decay_{axis}"
            _move(
                frozen(events, np.int64),
                frozen(lengths, np.float64),
                (batch.offsets, self.offsets, self._family_offsets),
                (self._family, self._place, self._anchor),
                velocity,
                getattr(batch.particles, start),
                getattr(batch.particles, end),
                columns[start],
                columns[end],
                np.empty((2, batch.largest_event)),
            )
        return batch.take(events, **columns)

    def stable(self) -> Batch:
        """Return the events as they would be if the particles that fly never decayed."""
        particles = self.batch.particles
        flies = np.zeros(len(particles.status), np.bool_)
        flies[self.flying] = True
        columns = {x: np.where(flies, NEVER, getattr(particles, x)) for x in _DECAY}
        batch = self.batch.with_particles(
            status=np.where(flies, FINAL, particles.status), **columns
        )
        return thinned(batch, nearest_ancestor(batch, np.arange(len(flies)), flies) == NONE)

    def rows(self, events: Ints) -> tuple[Ints, Ints]:
        """Return the places in `flying` of each listed event's particles, and their offsets."""
        starts, stops = self.offsets[events], self.offsets[events + 1]
        _, rows = spans(starts, stops)
        return rows, offsets_from_counts(stops - starts)


@kernel
def _move(
    events: Ints,
    lengths: Floats,
    all_offsets: tuple[Ints, Ints, Ints],
    links: tuple[Ints, Ints, Ints],
    velocity: Floats,
    production: Floats,
    decay: Floats,
    new_production: Floats,
    new_decay: Floats,
    ends: Floats,
) -> None:
    """Fill one coordinate of the copies."""
    offsets, flying_offsets, family_offsets = all_offsets
    family, place, anchor = links
    old_end, new_end = ends[0], ends[1]
    written = used = 0
    for event in events:
        start, stop = offsets[event], offsets[event + 1]
        members = range(family_offsets[event], family_offsets[event + 1])
        for k in members:
            i, origin = family[k], production[family[k]]
            old_end[i - start] = decay[i] if np.isfinite(decay[i]) else origin
            if anchor[i] != NONE:
                origin = origin - old_end[anchor[i] - start] + new_end[anchor[i] - start]
            if place[k] != NONE:
                origin += lengths[used + place[k] - flying_offsets[event]] * velocity[place[k]]
            new_end[i - start] = origin
        for i in range(start, stop):
            begin, end = production[i], decay[i]
            if anchor[i] != NONE:
                # Subtracting first keeps a daughter exactly at its mother's new end.
                old, new = old_end[anchor[i] - start], new_end[anchor[i] - start]
                begin, end = begin - old + new, end - old + new
            new_production[written + i - start], new_decay[written + i - start] = begin, end
        for k in members:
            if place[k] != NONE or np.isfinite(decay[family[k]]):
                new_decay[written + family[k] - start] = new_end[family[k] - start]
        written += stop - start
        used += flying_offsets[event + 1] - flying_offsets[event]
