"""Turning the columns that a reader or generator has into a whole, checked batch."""

from __future__ import annotations

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._errors import InputError
from llpsfs._jit import kernel
from llpsfs.events import pdg
from llpsfs.events.batch import NEVER, NO_MOTHER, Batch, Particles
from llpsfs.events.charges import conserve_charge
from llpsfs.events.random import combine, hash_momenta
from llpsfs.events.species import Species

#: Events with more particles are refused. A central heavy-ion collision has about 100,000.
MAX_PARTICLES = 1_000_000

# In order of preference, in lower case: HepMC3's standard names, then those generators write.
_NOMINAL_NAMES = ("weight", "default", "nominal", "central", "0", "")

_PRODUCTION = ("production_x", "production_y", "production_z", "production_t")
_DECAY = ("decay_x", "decay_y", "decay_z", "decay_t")


class Assembler:
    """Builds the batches of one source, in order, and counts its events."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.n_events = 0
        self._last_number: int | None = None
        self._repeats = 0
        self._copies: dict[int, Iterator[int]] = defaultdict(itertools.count)

    def batch(
        self,
        offsets: Ints,
        columns: Mapping[str, Array],
        *,
        number: Ints | None = None,
        weights: Floats | None = None,
        weight_names: Sequence[str] = (),
        weight: Floats | None = None,
        xsec_pb: Floats | float = 0.0,
        key: Array | None = None,
        charges: Mapping[int, float] | None = None,
        has_order: bool = True,
    ) -> Batch:
        """Check the columns, and derive whatever is left out.

        `columns` needs px, py, pz, E, pdg_id and status; see `Particles` for the others. Without
        decay points, a particle decays where its first daughter is made. `weights` has the shape
        (events, weights), and without `weight` the nominal one is chosen by name. `charges` gives
        those that the source declares; other new particles get theirs from their vertices. Without
        `has_order`, an event's number has no part in its key.
        """
        n_events = len(offsets) - 1
        offsets = frozen(offsets, np.int64)
        particles, species = self._particles(offsets, dict(columns), charges or {})
        number = np.arange(n_events) + self.n_events if number is None else number
        weights = np.empty((n_events, 0)) if weights is None else weights
        names = _unique_names(weight_names, weights.shape[1])
        if weight is None:
            weight = weights[:, nominal_index(names)] if names else np.ones(n_events)
        batch = Batch(
            offsets,
            particles,
            key=np.zeros(n_events, np.uint64) if key is None else key,
            number=number,
            weight=weight,
            weights=weights,
            weight_names=names,
            xsec_pb=np.broadcast_to(xsec_pb, n_events),
            known_species=species,
        )
        self._check_finite(batch)
        if key is None:
            batch = dataclasses.replace(batch, key=self._keys(batch, has_order))
        self.n_events += n_events
        return batch

    def error(self, event: int, cause: str) -> InputError:
        """Describe a fault in an event of the batch being built."""
        return InputError(f"{self.source}, event {self.n_events + event + 1}: {cause}")

    def _particles(
        self,
        offsets: Ints,
        columns: dict[str, Array],
        charges: Mapping[int, float],
    ) -> tuple[Particles, Species]:
        size = len(columns["pdg_id"])
        counts = np.diff(offsets)
        if offsets[0] != 0 or offsets[-1] != size or (counts < 0).any():
            raise self.error(0, "the particle counts do not match the particles")
        if any(len(column) != size for column in columns.values()):
            raise self.error(0, "the particle columns differ in length")
        if (counts > MAX_PARTICLES).any():
            raise self.error(int(counts.argmax()), f"more than {MAX_PARTICLES:,} particles")
        for name in ("mother", "second_mother"):
            links = columns[name] if name in columns else np.full(size, NO_MOTHER, np.int32)
            columns[name] = frozen(links, np.int32)
            event = first_broken_link(offsets, columns[name])
            if event >= 0:
                raise self.error(event, "a particle's mother is not in the event")
        for name in _PRODUCTION:
            if name not in columns:
                columns[name] = np.zeros(size)
        if not columns.keys() >= set(_DECAY):
            columns = _decay_points(offsets, columns) | columns
        if "serial" not in columns:
            columns["serial"] = positions(offsets)
        if "generated_mass" not in columns:
            squared = columns["E"] ** 2 - sum(columns[name] ** 2 for name in ("px", "py", "pz"))
            columns["generated_mass"] = np.sqrt(np.maximum(squared, 0))
        species = Species.of(columns["pdg_id"], columns["generated_mass"])
        if "charge" not in columns:
            columns["charge"] = _charges(species, charges, pdg.charge)
            conserve_charge(offsets, columns, species, charges)
        return Particles(**columns), species

    def _check_finite(self, batch: Batch) -> None:
        for name in ("px", "py", "pz", "E", *_PRODUCTION):
            finite = np.isfinite(getattr(batch.particles, name))
            if not finite.all():
                event = int(batch.event_of(finite.argmin()))
                raise self.error(event, f"a particle's {name} is not a finite number")
        finite = np.isfinite(batch.weight)
        if not finite.all():
            raise self.error(int(finite.argmin()), "the weight is not a finite number")

    def _keys(self, batch: Batch, has_order: bool) -> Array:
        """Key events by content, so that neither the file's name nor its splitting matters."""
        if not len(batch):
            return batch.key
        hashes = np.empty(len(batch), np.uint64)
        particles = batch.particles
        hash_momenta(batch.offsets, particles.px, particles.py, particles.pz, hashes)
        if not has_order:
            return combine(hashes, [next(self._copies[x]) for x in hashes.tolist()])
        # Counting repeats of an event number keeps identical events of one file apart.
        position = np.arange(len(batch))
        is_new = np.r_[batch.number[0] != self._last_number, np.diff(batch.number) != 0]
        repeats = position - np.maximum.accumulate(np.where(is_new, position, -1 - self._repeats))
        self._last_number, self._repeats = int(batch.number[-1]), int(repeats[-1])
        return combine(combine(hashes, batch.number), repeats)


def _charges(
    species: Species, declared: Mapping[int, float], default: Callable[[int], float]
) -> Array:
    both_signs = {-code: -charge for code, charge in declared.items()} | dict(declared)
    return species.map(lambda code: both_signs.get(code, default(code)), np.float32)


def with_charges(batch: Batch, declared: Mapping[int, float]) -> Batch:
    """Override the charges of some codes. An antiparticle gets the opposite charge."""
    if not declared:
        return batch
    charge = _charges(batch.species, declared, lambda _: np.nan)
    return batch.with_particles(charge=np.where(np.isnan(charge), batch.particles.charge, charge))


def first_broken_link(offsets: Ints, mother: Ints) -> int:
    """Return the first event with a link that leads out of it, or -1."""
    return _first_broken_link(frozen(offsets, np.int64), frozen(mother, np.int32))


def positions(offsets: Ints) -> Ints:
    """Return each particle's position within its event."""
    numbers = np.empty(offsets[-1], np.int32)
    _number_within_events(frozen(offsets, np.int64), numbers)
    return numbers


def nominal_index(names: Sequence[str]) -> int:
    """Return the position of the nominal weight: the one named as such, or else the first."""
    lower_case = [name.lower() for name in names]
    return next((lower_case.index(name) for name in _NOMINAL_NAMES if name in lower_case), 0)


def _unique_names(names: Sequence[str], count: int) -> tuple[str, ...]:
    unique: dict[str, None] = {}
    for position in range(count):
        name = names[position].strip() if position < len(names) else str(position)
        name = name or "Default"
        unique[f"{name} ({position})" if name in unique else name] = None
    return tuple(unique)


def _decay_points(offsets: Ints, columns: Mapping[str, Array]) -> dict[str, Floats]:
    daughter = np.full(offsets[-1], -1)
    for name in ("second_mother", "mother"):
        _mark_first_daughters(offsets, columns[name], daughter)
    stable = (daughter < 0) | (columns["status"] == 1)
    return {
        decay: np.where(stable, NEVER, columns[production][daughter])
        for production, decay in zip(_PRODUCTION, _DECAY, strict=True)
    }


@kernel
def _mark_first_daughters(offsets: Ints, mother: Ints, daughter: Ints) -> None:
    for event in range(len(offsets) - 1):
        for i in range(offsets[event + 1] - 1, offsets[event] - 1, -1):
            if mother[i] != NO_MOTHER:
                daughter[offsets[event] + mother[i]] = i


@kernel
def _first_broken_link(offsets: Ints, mother: Ints) -> int:
    for event in range(len(offsets) - 1):
        links = mother[offsets[event] : offsets[event + 1]]
        broken = False
        for i in range(len(links)):
            broken |= (links[i] < NO_MOTHER) | (links[i] >= len(links))
        if broken:
            return event
    return -1


@kernel
def _number_within_events(offsets: Ints, serial: Ints) -> None:
    for event in range(len(offsets) - 1):
        numbers = serial[offsets[event] : offsets[event + 1]]
        for i in range(len(numbers)):
            numbers[i] = i
