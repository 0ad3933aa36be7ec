"""The generated particles that a detector can see, before any response."""

from __future__ import annotations

import functools
from collections.abc import Callable
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints, frozen
from llpsfs._jit import kernel
from llpsfs.detector import helix, kinematics, propagation
from llpsfs.detector.description import Detector
from llpsfs.detector.table import MOMENTUM, Column, Table, sum_by
from llpsfs.events import ancestry, pdg
from llpsfs.events.batch import FINAL, Batch, Particles

IMPACT = ("d0", "dz", "d0_approx", "dz_approx", "closest_x", "closest_y", "closest_z")
#: Particles along the beam have no direction to speak of, and are passed over. In GeV.
MIN_PT = 1e-10

CODES = {"electron": pdg.ELECTRON, "muon": pdg.MUON, "photon": pdg.PHOTON}


class Truth:
    """Some events of a batch inside one detector. Tables number them from 0."""

    def __init__(self, batch: Batch, events: Ints, detector: Detector) -> None:
        self.batch, self.events, self.detector = batch, frozen(events, np.int64), detector
        self._is_bounded = min(detector.outer_radius, detector.outer_half_length) < np.inf

    def table(self, index: Ints, event: Ints | None = None) -> Table:
        """Describe the particles at sorted positions of the batch, as the field leaves them."""
        return _Description(self, index, event).table()

    def identified(self, kind: str, pt_min: float = 0.0) -> Table:
        """Return the electrons, muons or photons."""
        found = self._stable(lambda code: abs(code) == CODES[kind], pt_min)
        return found.take(self._is_identified(found))

    def tracks(self, pt_min: float = 0.0) -> Table:
        """Return the charged particles that are stable or fly before they decay."""
        found = self._find(lambda code: not pdg.is_parton(code), pt_min, flying=True, charged=True)
        return found.take(~self.is_outside(found, "production")) if self._is_bounded else found

    @cached_property
    def visible(self) -> Table:
        """All particles that end in the detector and are not invisible, and escaping ones."""
        return self._stable(lambda code: code not in self.detector.invisible, 0.0)

    @cached_property
    def is_muon_like(self) -> Bools:
        """Which visible particles cross the calorimeters."""
        return (np.abs(self.visible["pdg_id"]) == pdg.MUON) | self.visible["escapes"]

    @cached_property
    def is_clustered(self) -> Bools:
        """Which visible particles go into jets."""
        visible = self.visible
        if not self.detector.exclusive_id:
            return ~self.is_muon_like
        rows = np.flatnonzero(np.isin(np.abs(visible["pdg_id"]), list(CODES.values())))
        clustered = ~visible["escapes"]
        clustered[rows] = ~self._is_identified(visible.take(rows))
        clustered[self._tau_decays[1]] = False
        return clustered

    @cached_property
    def taus(self) -> Table:
        """Hadronically decaying taus, with the momentum of their visible products."""
        taus, rows, owner = self._tau_decays
        products = self.visible.take(rows)
        sums = {name: sum_by(owner, products[name], len(taus)) for name in MOMENTUM}
        n_tracks = sum_by(owner, products["charge"] != 0, len(taus)).astype(np.int32)
        return self.table(taus).assign(**sums, n_tracks=n_tracks)

    @cached_property
    def heavy_quarks(self) -> Table:
        """The b and c quarks that give jets their flavour."""
        quarks = self.table(self.within(ancestry.heavy_quarks(self.batch)))
        return quarks.take((quarks.pt > MIN_PT) & ~self.is_outside(quarks, "production"))

    def within(self, index: Ints) -> Ints:
        """Keep the particles that belong to these events."""
        return index[np.isin(self.batch.event_of(index), self.events)]

    def is_outside(self, table: Table, point: str) -> Bools:
        """Say which production or decay points lie beyond the detector's outer size."""
        if not self._is_bounded:
            return np.zeros(table.n_rows, np.bool_)
        size = self.detector
        return _is_beyond(table, point, size.outer_radius, size.outer_half_length)

    def _find(
        self,
        is_wanted: Callable[[int], bool],
        pt_min: float,
        *,
        flying: bool,
        charged: bool = False,
    ) -> Table:
        batch = self.batch
        found = np.empty((2, np.diff(batch.offsets)[self.events].sum() + 1), np.int64)
        count = _find(
            batch.offsets,
            self.events,
            batch.particles,
            batch.species.index,
            batch.species.table(is_wanted),
            max(pt_min, MIN_PT) ** 2,
            flying,
            charged,
            found,
        )
        return self.table(*found[:, :count])

    def _stable(self, is_wanted: Callable[[int], bool], pt_min: float) -> Table:
        """Return final particles, where one that outlives the detector replaces its products."""
        found = self._find(is_wanted, pt_min, flying=self._is_bounded)
        if not self._is_bounded:
            return found
        seen = found["status"] == FINAL
        rows = np.flatnonzero(~seen)
        flying = found.take(rows)
        interacts = (flying["charge"] != 0) | ~self._lookup(flying["index"], pdg.is_new_physics)
        seen[rows] = interacts & self.is_outside(flying, "decay")
        return found.take(seen & ~self.is_outside(found, "production"))

    def _lookup(self, index: Ints, describe: Callable[[int], bool]) -> Bools:
        """Describe particles by their code; False for `ancestry.NONE`."""
        species = self.batch.species
        return species.table(describe)[species.index[index]] & (index != ancestry.NONE)

    def _is_from_hadron(self, index: Ints) -> Bools:
        def is_hadronic(code: int) -> bool:
            return pdg.is_hadron(code) or code in self.detector.hadronic

        return self._lookup(ancestry.origins(self.batch, index), is_hadronic)

    def _tau_ancestor(self, index: Ints) -> Ints:
        return ancestry.nearest_ancestor(self.batch, index, lambda code: abs(code) == pdg.TAU)

    def _is_identified(self, found: Table) -> Bools:
        index = found["index"]
        keep = np.ones(found.n_rows, np.bool_)
        if self.detector.exclusive_id:
            keep = ~self._is_from_hadron(index)
        photons = np.flatnonzero(keep & (found["pdg_id"] == pdg.PHOTON))
        keep[photons] = self._tau_ancestor(index[photons]) == ancestry.NONE
        return keep

    @cached_property
    def _tau_decays(self) -> tuple[Ints, Ints, Ints]:
        """The hadronic taus, the rows of `visible` that are their products, and whose each is."""
        batch, visible = self.batch, self.visible
        taus = ancestry.last_copies(batch, batch.where(lambda code: abs(code) == pdg.TAU))
        taus = taus[~self._is_from_hadron(taus)]
        has_tau = np.isin(self.events, batch.event_of(taus))
        rows = np.flatnonzero(has_tau[visible["event"]])
        index = visible["index"][rows]
        # A tau that the generator left undecayed stands for its own products.
        is_tau = np.abs(batch.particles.pdg_id[index]) == pdg.TAU
        mother = np.where(is_tau, index, self._tau_ancestor(index))
        is_hadronic = is_tau | self._lookup(index, pdg.is_hadron)
        taus = np.intersect1d(taus, mother[is_hadronic])
        is_product = np.isin(mother, taus)
        return taus, rows[is_product], np.searchsorted(taus, mother[is_product])


class _Description:
    """The lazy columns of some particles."""

    def __init__(self, truth: Truth, index: Ints, event: Ints | None) -> None:
        self._batch, self._detector, self._index = truth.batch, truth.detector, index
        self._event = (
            np.searchsorted(truth.events, truth.batch.event_of(index)) if event is None else event
        )
        self._events = truth.events

    def table(self) -> Table:
        """Return all that is known of the particles. Nothing is computed yet."""
        batch, index, event = self._batch, self._index, self._event
        columns: dict[str, Column] = {"event": event, "index": index}
        for name, column in batch.particles._asdict().items():
            columns[name] = functools.partial(column.take, index)
        if propagation.field_strength(self._detector):
            moved = functools.cache(lambda: propagation.propagate(batch, index, self._detector))
            columns |= _split(moved, propagation.COLUMNS)
        else:
            columns |= dict.fromkeys(("rotation", "bending_angle"), lambda: np.zeros(len(index)))
        base = Table(columns)
        starts = batch.offsets[self._events]
        return base.assign(
            truth_index=lambda: (index - starts[event]).astype(np.int32),
            escapes=lambda: self._escapes(base),
            decay_length=lambda: kinematics.momentum(*(base[f"production_{x}"] for x in "xyz")),
            flight_length=lambda: kinematics.momentum(
                *(base[f"decay_{x}"] - base[f"production_{x}"] for x in "xyz")
            ),
            **_split(functools.cache(lambda: self._impact(base)), IMPACT),
        )

    def _escapes(self, base: Table) -> Bools:
        species, size = self._batch.species, self._detector
        escapes = species.table(pdg.is_new_physics)[species.index[self._index]]
        rows = np.flatnonzero(escapes)
        new = base.take(rows)
        if len(rows):
            outside = _is_beyond(new, "decay", size.outer_radius, size.outer_half_length)
            escapes[rows] = outside & (new["charge"] != 0)
        return escapes

    def _impact(self, base: Table) -> dict[str, Floats]:
        size = self._detector
        in_field = ~_is_beyond(base, "production", size.tracker_radius, size.half_length)
        bending = propagation.field_strength(size) * in_field * base["charge"]
        point = (base[f"production_{axis}"] for axis in "xyz")
        return helix.impact_parameters(*point, base["px"], base["py"], base["pz"], bending)  # type: ignore[call-arg]


def _split(compute: Callable[[], dict[str, Floats]], names: tuple[str, ...]) -> dict[str, Column]:
    """Make lazy columns of the values that one cached function gives together."""
    return {name: functools.partial(lambda key: compute()[key], name) for name in names}


def _is_beyond(table: Table, point: str, radius: float, half_length: float) -> Bools:
    distance = kinematics.pt(table[f"{point}_x"], table[f"{point}_y"])
    return (distance > radius) | (np.abs(table[f"{point}_z"]) > half_length)


@kernel
def _find(
    offsets: Ints,
    events: Ints,
    particles: Particles,
    species: Ints,
    is_wanted: Bools,
    min_pt_squared: float,
    flying: bool,
    charged: bool,
    found: Array,
) -> int:
    """List wanted particles that are final or, if `flying`, as `ancestry.has_flight` has it."""
    px, py, status, charge = particles.px, particles.py, particles.status, particles.charge
    x, y, z = particles.production_x, particles.production_y, particles.production_z
    end_x, end_y, end_z = particles.decay_x, particles.decay_y, particles.decay_z
    count = 0
    for place in range(len(events)):
        for i in range(np.uint64(offsets[events[place]]), np.uint64(offsets[events[place] + 1])):
            if not is_wanted[np.uint32(species[i])]:
                continue
            # These tests are combined without branches, which could not be predicted.
            keep = status[i] == FINAL
            if flying:
                moved = (end_x[i] != x[i]) | (end_y[i] != y[i]) | (end_z[i] != z[i])
                keep |= moved & (end_x[i] != np.inf)
            keep &= px[i] * px[i] + py[i] * py[i] > min_pt_squared
            found[0, count], found[1, count] = i, place
            count += keep & ((charge[i] != 0) | (not charged))
    return count
