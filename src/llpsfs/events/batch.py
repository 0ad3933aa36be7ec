"""A batch of truth events as flat NumPy buffers, the form that kernels work on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen, offsets_from_counts
from llpsfs._jit import kernel
from llpsfs.events.facts import NO_FACTS, Facts
from llpsfs.events.species import Species

#: The decay point of a particle that does not decay.
NEVER = np.inf
#: The mother of a particle that has none.
NO_MOTHER = -1
#: The status of a final-state particle. Statuses follow HepMC: 2 is decayed and 4 a beam.
FINAL = 1
BEAM = 4


class Particles(NamedTuple):
    """One column per property, over all particles of a batch. Units are GeV and mm."""

    px: Floats
    py: Floats
    pz: Floats
    E: Floats
    generated_mass: Floats
    pdg_id: Ints
    status: Ints
    charge: Array
    #: Positions within the event, or NO_MOTHER. Decay chains follow `mother`.
    mother: Ints
    second_mother: Ints
    #: The position in the original event. It survives slimming and seeds random numbers.
    serial: Ints
    production_x: Floats
    production_y: Floats
    production_z: Floats
    production_t: Floats
    decay_x: Floats
    decay_y: Floats
    decay_z: Floats
    decay_t: Floats

    def take(self, where: Any) -> Particles:
        """Index every column alike. Mother links are left as they are."""
        return Particles(*(column[where] for column in self))


PARTICLE_DTYPES: dict[str, type] = dict.fromkeys(Particles._fields, np.float64) | {
    "pdg_id": np.int32,
    "status": np.int32,
    "charge": np.float32,
    "mother": np.int32,
    "second_mother": np.int32,
    "serial": np.int32,
}

EVENT_DTYPES: dict[str, type] = {
    "key": np.uint64,
    "number": np.int64,
    "weight": np.float64,
    "weights": np.float64,
    "xsec_pb": np.float64,
}


@dataclass(frozen=True)
class Batch:
    """Consecutive events. Kernels trust the offsets and mother links without checking them."""

    offsets: Ints
    particles: Particles
    #: Seeds the event's random numbers.
    key: Array
    number: Ints
    #: The nominal weight.
    weight: Floats
    #: All weights, the nominal one included, with shape (events, len(weight_names)).
    weights: Floats
    weight_names: tuple[str, ...]
    #: The generator's estimate at this event, or 0 if unknown. The sample's is the last one.
    xsec_pb: Floats
    facts: Facts = NO_FACTS
    #: `species`, if the maker of the batch has it already.
    known_species: Species | None = dataclasses.field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        particles = Particles(*map(frozen, self.particles, PARTICLE_DTYPES.values()))
        object.__setattr__(self, "particles", particles)
        for name, dtype in (EVENT_DTYPES | {"offsets": np.int64}).items():
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def species(self) -> Species:
        """The distinct PDG codes of the batch, through which properties are looked up."""
        particles = self.particles
        found = self.known_species or Species.of(particles.pdg_id, particles.generated_mass)
        return found.with_long_lived_higgs(particles)

    @cached_property
    def largest_event(self) -> int:
        """The most particles that one event has."""
        return int(np.diff(self.offsets).max(initial=0))

    def where(self, is_wanted: Callable[[int], bool]) -> Ints:
        """Return the positions of the particles whose PDG code passes a test."""
        return np.flatnonzero(self.species.map(is_wanted))

    def event_of(self, index: Ints) -> Ints:
        """Return the event that holds each of the given particles."""
        return np.searchsorted(self.offsets, index, side="right") - 1

    def with_particles(self, **columns: Array) -> Batch:
        """Return the same events with some particle columns replaced."""
        species = None if "pdg_id" in columns else self.species
        particles = self.particles._replace(**columns)
        return dataclasses.replace(self, particles=particles, known_species=species)

    def slice(self, start: int, stop: int) -> Batch:
        """Return a view of a range of events."""
        offsets = self.offsets[start : stop + 1]
        particles = self.particles.take(slice(offsets[0], offsets[-1]))
        return self._subset(slice(start, stop), offsets - offsets[0], particles)

    def take(self, events: Ints, **given: Array) -> Batch:
        """Return a copy of the events at the given positions, with any ready-made columns."""
        offsets = offsets_from_counts(np.diff(self.offsets)[events])

        def copied(column: Array) -> Array:
            copy = np.empty(offsets[-1], column.dtype)
            _copy_lists(self.offsets, frozen(events, np.int64), column, copy)
            return copy

        columns = self.particles._asdict().items()
        particles = Particles(*(given[x] if x in given else copied(old) for x, old in columns))
        species = Species(self.species.codes, frozen(copied(self.species.index), np.int32))
        return dataclasses.replace(self._subset(events, offsets, particles), known_species=species)

    def _subset(self, where: Any, offsets: Ints, particles: Particles) -> Batch:
        columns = {name: getattr(self, name)[where] for name in EVENT_DTYPES}
        return Batch(
            offsets, particles, weight_names=self.weight_names, facts=self.facts, **columns
        )


def empty_batch() -> Batch:
    """Return a batch of no events."""
    nothing: Array = np.empty(0)
    particles = Particles(*[nothing] * len(Particles._fields))
    offsets = np.zeros(1, np.int64)
    return Batch(offsets, particles, nothing, nothing, nothing, np.empty((0, 0)), (), nothing)


def concatenate(batches: Sequence[Batch]) -> Batch:
    """Join batches, keeping the named weights that all of them have."""
    if len(batches) <= 1:
        return batches[0] if batches else empty_batch()
    shared = set.intersection(*(set(batch.weight_names) for batch in batches))
    names = tuple(name for name in batches[0].weight_names if name in shared)
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(batch, name) for batch in batches])
        for name in EVENT_DTYPES
        if name != "weights"
    }
    columns["weights"] = np.concatenate(
        [batch.weights[:, [batch.weight_names.index(name) for name in names]] for batch in batches]
    )
    offsets = offsets_from_counts(np.concatenate([np.diff(batch.offsets) for batch in batches]))
    particle_columns = zip(*(batch.particles for batch in batches), strict=True)
    particles = Particles(*map(np.concatenate, particle_columns))
    facts = sum((batch.facts for batch in batches[1:]), batches[0].facts)
    return Batch(offsets, particles, weight_names=names, facts=facts, **columns)


@kernel
def _copy_lists(offsets: Ints, lists: Ints, values: Array, copy: Array) -> None:
    written = 0
    for number in lists:
        source = values[offsets[number] : offsets[number + 1]]
        target = copy[written : written + len(source)]
        for i in range(len(source)):
            target[i] = source[i]
        written += len(source)
