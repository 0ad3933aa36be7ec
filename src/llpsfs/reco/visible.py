"""The generated particles that a detector can see, before any response."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from llpsfs._arrays import Bools, Ints, frozen
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE
from llpsfs.events.kinematics import MIN_PT, MOMENTUM
from llpsfs.events.long_lived import UNBOUNDED
from llpsfs.reco import helix
from llpsfs.reco.identities import Identities
from llpsfs.reco.lists import sum_by
from llpsfs.reco.propagated import PropagatedParticles
from llpsfs.reco.table import Table

_OF_END = ("truth_index", "pdg_id", "escapes", *(f"decay_{x}" for x in "xyzt"))


class VisibleParticles:
    """Some copies of events inside one detector. Tables number them from 0."""

    def __init__(self, moved: PropagatedParticles, events: Ints) -> None:
        self.moved, self.batch, self.detector = moved, moved.batch, moved.detector
        self.events = frozen(events, np.int64)
        #: The event of the batch that each is a copy of.
        self.originals = moved.copies.events[events]
        originals, detector = moved.copies.originals, moved.detector
        sees_new_neutrals = moved.record.size == UNBOUNDED
        self._identities = originals.once(
            (Identities, detector, sees_new_neutrals),
            lambda: Identities(self.batch, originals.flies, detector, sees_new_neutrals),
        )

    def table(self, index: Ints) -> Table:
        """Describe the particles at sorted positions of the batch, in every copy."""
        return self._table(*self.moved.copies.repeat(index, self.events))

    def identified(self, kind: str, pt_min: float = 0.0) -> Table:
        """Return the electrons, muons or photons."""
        return self._stable(self._identities.identified(kind, pt_min))

    def tracks(self, pt_min: float = 0.0) -> Table:
        """Return the charged particles that are stable or fly before they decay."""
        event, index = self.moved.copies.repeat(self._identities.tracks(pt_min), self.events)
        if self.moved.size != UNBOUNDED:
            keep = ~self.moved.is_outside("production", self._copy(event), index)
            event, index = event[keep], index[keep]
        return self._as_whole_flights(event, index)

    @cached_property
    def visible(self) -> Table:
        """All particles that end in the detector and are not invisible, and escaping ones."""
        return self._stable(self._identities.visible)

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
        clustered = ~(visible["escapes"] | self._identities.is_identified.take(visible["index"]))
        clustered[self._tau_decays[1]] = False
        return clustered

    @cached_property
    def taus(self) -> Table:
        """Hadronically decaying taus, with the momentum of their visible products."""
        taus, rows, owner = self._tau_decays
        products = self.visible[rows]
        sums = {name: sum_by(owner, products[name], len(taus)) for name in MOMENTUM}
        n_tracks = sum_by(owner, products["charge"] != 0, len(taus)).astype(np.int32)
        return taus.assign(**sums, n_tracks=n_tracks)

    @cached_property
    def heavy_quarks(self) -> Table:
        """The b and c quarks that give jets their flavour."""
        quarks = self.table(self._identities.heavy_quarks)
        x, y, z = (quarks[f"production_{axis}"] for axis in "xyz")
        outside = helix.is_beyond(x, y, z, *self.moved.size)
        return quarks[(quarks.pt > MIN_PT) & ~outside]

    def _copy(self, event: Ints) -> Ints:
        return event if len(self.events) == len(self.moved.copies) else self.events.take(event)

    def _table(self, event: Ints, index: Ints) -> Table:
        return self.moved.table(self._copy(event), index, event, len(self.events))

    def _as_whole_flights(self, event: Ints, index: Ints) -> Table:
        """Join the tracks of a flight that goes on through a soft decay. It is named by its end."""
        record, tracks = self.moved.record, self._table(event, index)
        flights = record.long_lived
        if len(flights.legs) == len(flights.first):
            return tracks
        entry = record.entry_of(self._copy(event), index)
        keep = ~np.isin(entry, np.setdiff1d(flights.legs, flights.first))
        entry, index = entry[keep], index[keep]
        is_first = np.isin(entry, flights.first)
        last = flights.last[np.searchsorted(flights.first, entry[is_first])]
        index[is_first] = record.entries[1][last]
        ends = self._table(event[keep], index)
        return tracks[keep].assign(**{name: ends[name] for name in _OF_END})

    def _stable(self, candidates: Ints) -> Table:
        """Return final particles, where one that outlives the detector replaces its products."""
        moved, stays = self.moved, self._identities.is_seen_if_inside
        if moved.size == UNBOUNDED:
            return self.table(candidates[stays[candidates]])
        event, index = moved.copies.repeat(candidates, self.events)
        copy, keep = self._copy(event), stays.take(index)
        others = np.flatnonzero(~keep)
        keep[others] = moved.is_outside("decay", copy[others], index[others])
        rows = np.flatnonzero(keep & ~moved.is_outside("production", copy, index))
        return self._table(event.take(rows), index.take(rows))

    @cached_property
    def _tau_decays(self) -> tuple[Table, Ints, Ints]:
        """The hadronic taus, the rows of `visible` that are their products, and whose each is."""
        tau_of, is_hadronic = self._identities.tau_products
        index, size = self.visible["index"], self.batch.offsets[-1]
        rows = np.flatnonzero(tau_of.take(index) != NONE)
        mother = self.visible["event"][rows] * size + tau_of[index[rows]]
        taus = np.unique(mother[is_hadronic[index[rows]]])
        is_product = np.isin(mother, taus)
        table = self._table(*np.divmod(taus, size))
        return table, rows[is_product], np.searchsorted(taus, mother[is_product])
