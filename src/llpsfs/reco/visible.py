"""The generated particles that a detector can see, before any response."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Ints, frozen
from llpsfs._jit import kernel
from llpsfs.events import ancestry, pdg
from llpsfs.events.batch import FINAL, Particles
from llpsfs.events.kinematics import MIN_PT, MOMENTUM
from llpsfs.events.long_lived import UNBOUNDED
from llpsfs.reco import helix
from llpsfs.reco.lists import sum_by
from llpsfs.reco.propagated import PropagatedParticles
from llpsfs.reco.table import Table

CODES = {"electron": pdg.ELECTRON, "muon": pdg.MUON, "photon": pdg.PHOTON}
# The roles of wanted species; 0 is for the others.
_SEEN_IN_FLIGHT, _SEEN_IF_CHARGED = 1, 2
_OF_END = ("truth_index", "pdg_id", "escapes", *(f"decay_{x}" for x in "xyzt"))


class VisibleParticles:
    """Some events of a batch inside one detector. Tables number them from 0."""

    def __init__(self, moved: PropagatedParticles, events: Ints) -> None:
        self.moved, self.batch, self.detector = moved, moved.batch, moved.detector
        self.events = frozen(events, np.int64)

    def table(self, index: Ints, event: Ints | None = None) -> Table:
        """Describe the particles at sorted positions of the batch."""
        if event is None:
            event = np.searchsorted(self.events, self.batch.event_of(index))
        return self.moved.table(index, event, self.batch.offsets[self.events])

    def identified(self, kind: str, pt_min: float = 0.0) -> Table:
        """Return the electrons, muons or photons."""
        found = self._stable(lambda code: abs(code) == CODES[kind], pt_min)
        return found[self._is_identified(found)]

    def tracks(self, pt_min: float = 0.0) -> Table:
        """Return the charged particles that are stable or fly before they decay."""

        def role(code: int) -> int:
            return 0 if pdg.is_parton(code) or code in self.detector.invisible else _SEEN_IN_FLIGHT

        return self._as_whole_flights(self._find(role, pt_min, tracks=True))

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
        clustered[rows] = ~self._is_identified(visible[rows])
        clustered[self._tau_decays[1]] = False
        return clustered

    @cached_property
    def taus(self) -> Table:
        """Hadronically decaying taus, with the momentum of their visible products."""
        taus, rows, owner = self._tau_decays
        products = self.visible[rows]
        sums = {name: sum_by(owner, products[name], len(taus)) for name in MOMENTUM}
        n_tracks = sum_by(owner, products["charge"] != 0, len(taus)).astype(np.int32)
        return self.table(taus).assign(**sums, n_tracks=n_tracks)

    @cached_property
    def heavy_quarks(self) -> Table:
        """The b and c quarks that give jets their flavour."""
        quarks = self.table(self.within(ancestry.heavy_quarks(self.batch)))
        x, y, z = (quarks[f"production_{axis}"] for axis in "xyz")
        outside = helix.is_beyond(x, y, z, *self.moved.size)
        return quarks[(quarks.pt > MIN_PT) & ~outside]

    def within(self, index: Ints) -> Ints:
        """Keep the particles that belong to these events."""
        return index[np.isin(self.batch.event_of(index), self.events)]

    def _as_whole_flights(self, tracks: Table) -> Table:
        """Join the tracks of a flight that goes on through a soft decay. It is named by its end."""
        flights = self.moved.record.long_lived
        if len(flights.legs) == len(flights.first):
            return tracks
        first, last = flights.first, flights.last
        tracks = tracks[~np.isin(tracks["index"], np.setdiff1d(flights.legs, first))]
        index, is_first = tracks["index"].copy(), np.isin(tracks["index"], first)
        index[is_first] = last[np.searchsorted(first, index[is_first])]
        ends = self.table(index, tracks["event"])
        return tracks.assign(**{name: ends[name] for name in _OF_END})

    def _find(self, role: Callable[[int], int], pt_min: float, *, tracks: bool = False) -> Table:
        batch = self.batch
        found = np.empty((2, np.diff(batch.offsets)[self.events].sum() + 1), np.int64)
        count = _find(
            batch.offsets,
            self.events,
            self.moved.particles,
            batch.species.index,
            batch.species.table(role, np.int8),
            float(max(pt_min, MIN_PT)) ** 2,
            tracks,
            self.moved.record.size == UNBOUNDED,
            self.moved.size,
            found,
        )
        return self.table(*found[:, :count])

    def _stable(self, is_wanted: Callable[[int], bool], pt_min: float) -> Table:
        """Return final particles, where one that outlives the detector replaces its products."""

        def role(code: int) -> int:
            return is_wanted(code) and (
                _SEEN_IF_CHARGED if pdg.is_new_physics(code) else _SEEN_IN_FLIGHT
            )

        return self._find(role, pt_min)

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
        keep = np.ones(len(found), np.bool_)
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


@kernel
def _find(
    offsets: Ints,
    events: Ints,
    particles: Particles,
    species: Ints,
    roles: Ints,
    min_pt_squared: float,
    tracks: bool,
    sees_new_neutrals: bool,
    outer_size: tuple[float, float],
    found: Array,
) -> int:
    """List the charged particles that are final or fly, or else all that are final or leave."""
    px, py, status, charge = particles.px, particles.py, particles.status, particles.charge
    x, y, z = particles.production_x, particles.production_y, particles.production_z
    end_x, end_y, end_z = particles.decay_x, particles.decay_y, particles.decay_z
    radius, half_length = outer_size
    is_bounded = min(radius, half_length) < np.inf
    count = 0
    for place in range(len(events)):
        for i in range(np.uint64(offsets[events[place]]), np.uint64(offsets[events[place] + 1])):
            role = roles[np.uint32(species[i])]
            if not role:
                continue
            # These tests are combined without branches, which could not be predicted.
            keep, is_charged = status[i] == FINAL, abs(charge[i]) >= pdg.LEAST_CHARGE
            if tracks:
                moves = (end_x[i] != x[i]) | (end_y[i] != y[i]) | (end_z[i] != z[i])
                keep = (keep | (moves & (end_x[i] != np.inf))) & is_charged
            else:
                interacts = (role == _SEEN_IN_FLIGHT) | is_charged
                keep &= interacts | (sees_new_neutrals & (charge[i] == 0))
                if is_bounded:
                    leaves = helix.is_beyond(end_x[i], end_y[i], end_z[i], radius, half_length)
                    keep |= leaves & (end_x[i] != np.inf) & interacts
            if is_bounded:
                keep &= not helix.is_beyond(x[i], y[i], z[i], radius, half_length)
            found[0, count], found[1, count] = i, place
            count += keep & (px[i] * px[i] + py[i] * py[i] > min_pt_squared)
    return count
