"""The particles of a batch as a detector's field leaves them, described column by column."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs.detector.description import Detector
from llpsfs.events import kinematics, pdg
from llpsfs.events.batch import Particles
from llpsfs.events.long_lived import UNBOUNDED
from llpsfs.reco import helix, propagation
from llpsfs.reco.shared_truth import SharedTruth
from llpsfs.reco.table import Column, Table

IMPACT = ("d0", "dz", "d0_approx", "dz_approx", "closest_x", "closest_y", "closest_z")
ANGLES = ("rotation", "bending_angle")


class PropagatedParticles:
    """One batch in one field. Unless all particles are wanted, only those asked about are moved."""

    def __init__(self, record: SharedTruth, detector: Detector, *, wants_all: bool = False) -> None:
        self.record, self.batch = record, record.batch
        self.detector, self.wants_all = detector, wants_all
        self._is_bent = propagation.field_strength(detector) != 0
        own_size = detector.outer_radius, detector.outer_half_length
        #: Whether the detector ends. To see what is inside it, all particles have to be moved.
        self.is_bounded = own_size != UNBOUNDED
        #: Where it ends, or else its experiment's does. For that, straight flights are good enough.
        self.size = own_size if self.is_bounded else record.size

    @cached_property
    def all_columns(self) -> Mapping[str, Array]:
        """The columns of `Particles` and the ANGLES, over the whole batch."""
        size = self.batch.offsets[-1]
        if self._is_bent:
            changed = propagation.propagate(self.batch, np.arange(size), self.detector)
        else:
            changed = dict.fromkeys(ANGLES, np.zeros(size))
        return self.batch.particles._asdict() | changed

    @cached_property
    def particles(self) -> Particles:
        """All particles, for kernels that ask what is inside the detector."""
        # Bending changes neither pT nor whether a particle flies, only whether it is inside.
        if not self.is_bounded:
            return self.batch.particles
        changed = {name: self.all_columns[name] for name in Particles._fields}
        return self.batch.with_particles(**changed).particles

    def table(self, index: Ints, event: Ints, event_starts: Ints) -> Table:
        """Describe the particles at sorted positions. Nothing is computed until it is read."""
        is_partial = self._is_bent and not (self.wants_all or self.is_bounded)
        source = self.batch.particles._asdict() if is_partial else self.all_columns
        columns: dict[str, Column] = {"event": event, "index": index}
        columns |= {name: functools.partial(column.take, index) for name, column in source.items()}
        if is_partial:
            columns |= _lazily(
                lambda: propagation.propagate(self.batch, index, self.detector), propagation.COLUMNS
            )
        base = Table(columns, len(event_starts))
        return base.assign(
            truth_index=lambda: (index - event_starts[event]).astype(np.int32),
            escapes=lambda: self._escapes(index),
            decay_length=lambda: kinematics.momentum(*(base[f"production_{x}"] for x in "xyz")),
            flight_length=lambda: base.flight_length,
            is_new_physics=lambda: self._describe(index, pdg.is_new_physics),
            is_r_hadron=lambda: self._describe(index, pdg.is_r_hadron),
            **_lazily(lambda: self._impact(base), IMPACT),
        )

    def _describe(self, index: Ints, is_such: Callable[[int], bool]) -> Bools:
        species = self.batch.species
        return species.table(is_such)[species.index[index]]

    def _escapes(self, index: Ints) -> Bools:
        """Say which are charged new particles that outlive the detector."""
        if self.size == UNBOUNDED:
            return np.zeros(len(index), np.bool_)
        escapes = self._describe(index, pdg.is_new_physics)
        new = self.particles.take(index[escapes])
        outside = helix.is_beyond(new.decay_x, new.decay_y, new.decay_z, *self.size)
        escapes[escapes] = outside & (abs(new.charge) >= pdg.LEAST_CHARGE)
        return escapes

    def _impact(self, base: Table) -> dict[str, Floats]:
        size = self.detector
        x, y, z = (base[f"production_{axis}"] for axis in "xyz")
        in_field = ~helix.is_beyond(x, y, z, size.tracker_radius, size.half_length)
        bending = propagation.field_strength(size) * in_field * base["charge"]
        return helix.impact_parameters(x, y, z, base["px"], base["py"], base["pz"], bending)


def _lazily(compute: Callable[[], dict[str, Floats]], names: tuple[str, ...]) -> dict[str, Column]:
    """Make lazy columns of the values that one function gives together."""
    once = functools.cache(compute)
    return {name: functools.partial(lambda key: once()[key], name) for name in names}
