"""The particles of some copies as a detector's field leaves them, described column by column."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints, frozen, owners
from llpsfs._jit import kernel
from llpsfs.detector.description import Detector
from llpsfs.events import kinematics, pdg
from llpsfs.events.batch import Particles
from llpsfs.events.copies import Copies
from llpsfs.events.long_lived import UNBOUNDED, Size
from llpsfs.reco import helix, propagation
from llpsfs.reco.particle_columns import KINEMATICS, derived, described, stored
from llpsfs.reco.shared_truth import SharedTruth
from llpsfs.reco.table import Column, Table, by_row

IMPACT = ("d0", "dz", "d0_approx", "dz_approx", "closest_x", "closest_y", "closest_z")
ANGLES = ("rotation", "bending_angle")


class PropagatedParticles:
    """Copies in one field. Unless all particles are wanted, only those asked about are moved."""

    def __init__(self, record: SharedTruth, detector: Detector, *, wants_all: bool = False) -> None:
        self.record, self.copies, self.batch = record, record.copies, record.batch
        self.detector, self.wants_all = detector, wants_all
        self._is_bent = propagation.field_strength(detector) != 0
        own_size = detector.outer_radius, detector.outer_half_length
        #: Whether the detector ends. To see what is inside it, particles have to be moved.
        self.is_bounded = own_size != UNBOUNDED
        #: Where it ends, or else its experiment's does. For that, straight flights are good enough.
        self.size = own_size if self.is_bounded else record.size

    @cached_property
    def all_columns(self) -> Mapping[str, Array]:
        """The columns of `Particles` and the ANGLES, over all particles of all copies."""
        self.copies.were_written_out.set()
        batch = self.copies.to_batch()
        size = batch.offsets[-1]
        if self._is_bent:
            everything = owners(batch.offsets), np.arange(size)
            changed = propagation.propagate(Copies.of(batch), *everything, self.detector)
        else:
            changed = dict.fromkeys(ANGLES, np.zeros(size))
        return batch.particles._asdict() | changed

    def table(self, copy: Ints, index: Ints, event: Ints, n_events: int) -> Table:
        """Describe particles in the order of their copies. Nothing is computed until it is read."""
        copies = self.copies
        columns = {"event": event, "index": index} | stored(copies, copy, index, Particles._fields)
        columns |= self._bent_columns(copy, index)
        known = derived(copies, index, set(KINEMATICS) - ({"phi"} if self._is_bent else set()))
        base = Table(columns, n_events, derived=known)
        return base.assign(
            truth_index=by_row(copies.position_in_event, copy, index),
            escapes=lambda: self._escapes(copy, index),
            decay_length=lambda: kinematics.momentum(*(base[f"production_{x}"] for x in "xyz")),
            is_new_physics=described(copies, index, pdg.is_new_physics),
            is_r_hadron=described(copies, index, pdg.is_r_hadron),
            **_lazily(lambda: self._impact(base), IMPACT),
        )

    def is_outside(self, end: str, copy: Ints, index: Ints) -> Bools:
        """Say which particles have their "production" or "decay" beyond the detector."""
        if self._is_bent and self.is_bounded:
            moved = self._bent_columns(copy, index)
            z = self.copies.column(f"{end}_z", copy, index)
            return np.asarray(
                helix.is_beyond(moved[f"{end}_x"](), moved[f"{end}_y"](), z, *self.size)
            )
        copies, outside = self.copies, np.empty(len(index), np.bool_)
        x, y, z = (getattr(self.batch.particles, f"{end}_{axis}") for axis in "xyz")
        numbers = copies.originals.shift_numbers[end == "decay"]
        wanted = frozen(copy, np.int64), frozen(index, np.int64)
        size = float(self.size[0]), float(self.size[1])
        _is_outside((x, y, z), numbers, copies.first_shift, copies.shifts, wanted, size, outside)
        return outside

    def _bent_columns(self, copy: Ints, index: Ints) -> dict[str, Column]:
        if not self._is_bent:
            return dict.fromkeys(ANGLES, by_row(lambda some: np.zeros(len(some)), index))
        if not self.copies.are_moved and (self.wants_all or self.is_bounded):
            return {x: by_row(self.all_columns[x].take, index) for x in propagation.COLUMNS}
        return _lazily(
            lambda: propagation.propagate(self.copies, copy, index, self.detector),
            propagation.COLUMNS,
        )

    def _escapes(self, copy: Ints, index: Ints) -> Bools:
        """Say which are charged new particles that outlive the detector."""
        if self.size == UNBOUNDED:
            return np.zeros(len(index), np.bool_)
        escapes: Bools = described(self.copies, index, pdg.is_new_physics)()
        new = np.flatnonzero(escapes)
        is_charged = abs(self.batch.particles.charge[index[new]]) >= pdg.LEAST_CHARGE
        escapes[new] = is_charged & self.is_outside("decay", copy[new], index[new])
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


@kernel
def _is_outside(
    points: tuple[Floats, Floats, Floats],
    shift_numbers: Ints,
    first_shift: Ints,
    shifts: Floats,
    wanted: tuple[Ints, Ints],
    size: Size,
    outside: Bools,
) -> None:
    (x, y, z), (copy, index) = points, wanted
    for k in range(len(index)):
        i = np.uint64(index[k])
        shift = np.uint64(first_shift[np.uint64(copy[k])] + shift_numbers[i])
        outside[k] = helix.is_beyond(
            x[i] + shifts[0, shift], y[i] + shifts[1, shift], z[i] + shifts[2, shift], *size
        )
