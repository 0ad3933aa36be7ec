"""Jets of generated particles. An event is clustered when it is first asked for, and only then.

Its copies differ only in which decays lie beyond the detector, so each such variant is kept.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Floats, Ints, offsets_from_counts, owners
from llpsfs.detector.jet_settings import JetDefinition
from llpsfs.events import pdg
from llpsfs.events.batch import Batch
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.events.spans import spans
from llpsfs.reco.jets import label_jets
from llpsfs.reco.lists import grouped, sum_by
from llpsfs.reco.table import Table

# A few batches' worth. With many long-lived particles every copy differs, and they would pile up.
_MAX_MEMBERS = 2**22


class Jets(NamedTuple):
    """Lists of anti-kT jets, hardest first and down to zero pT."""

    #: Where each list's jets begin, and each jet's members.
    offsets: Ints
    member_offsets: Ints
    #: Rows of px, py, pz, E and pT.
    momenta: Floats
    members: Ints

    def above(self, pt_min: float, lists: Ints) -> tuple[Ints, Ints]:
        """Return the harder jets of some lists, and before them each one's place among those."""
        passed = offsets_from_counts(self.momenta[-1] > pt_min)[self.offsets]
        return spans(self.offsets[lists], self.offsets[lists] + np.diff(passed)[lists])

    def members_of(self, jets: Ints) -> tuple[Ints, Ints]:
        """Return the particles of some jets, in the same way."""
        return spans(self.member_offsets[jets], self.member_offsets[jets + 1], self.members)

    def followed_by(self, more: Jets) -> Jets:
        """Return these lists and then some more."""
        return Jets(
            np.r_[self.offsets, self.offsets[-1] + more.offsets[1:]],
            np.r_[self.member_offsets, self.member_offsets[-1] + more.member_offsets[1:]],
            np.hstack([self.momenta, more.momenta]),
            np.r_[self.members, more.members],
        )


_NO_JETS = Jets(np.zeros(1, int), np.zeros(1, int), np.empty((5, 0)), np.empty(0, int))


class Contents(NamedTuple):
    """What some jets are made of, which is the same in all copies of an event."""

    #: For each jet, in GeV: the energy of its charged particles, and the pT of its hardest photon.
    charged_energy: Floats
    photon_pt: Floats
    #: Where each jet's parts begin. A part is all that follows one slot of the skeleton.
    part_offsets: Ints
    #: For each part, one of its particles, and rows of px, py, pz and E.
    examples: Ints
    momenta: Floats


class JetStore:
    """The variants of a batch's events that have been clustered."""

    def __init__(self, batch: Batch, radius: float, slots: Ints) -> None:
        self._particles, self._definition = batch.particles, JetDefinition(radius=radius)
        self._jets, self._slots = _NO_JETS, slots
        self._described: tuple[Jets, Contents] | None = None
        self._lists: dict[bytes, int] = {}

    def recall(
        self, keys: Sequence[bytes], inputs: Callable[[Ints], tuple[Ints, Ints]]
    ) -> tuple[Jets, Ints]:
        """Return jets, and the list of each variant. `inputs` lists the particles of some."""
        if len(self._jets.members) > _MAX_MEMBERS:
            self._jets, self._lists = _NO_JETS, {}
        if new := {key: place for place, key in enumerate(keys) if key not in self._lists}:
            more = self._clustered(*inputs(np.array([*new.values()])), len(new))
            self._jets = self._jets.followed_by(more)
            self._lists |= {key: number for number, key in enumerate(new, len(self._lists))}
        return self._jets, np.array([self._lists[key] for key in keys], np.int64)

    def contents(self, jets: Jets) -> Contents:
        """Describe jets that `recall` has given."""
        if self._described is None or self._described[0] is not jets:
            self._described = jets, self._contents(jets)
        return self._described[1]

    def _contents(self, jets: Jets) -> Contents:
        p, index, n_jets = self._particles, jets.members, len(jets.member_offsets) - 1
        jet, slot = owners(jets.member_offsets), self._slots.take(index)
        columns = {name: getattr(p, name).take(index) for name in MOMENTUM}
        members = Table({"event": jet} | columns, n_jets)
        is_photon = p.pdg_id.take(index) == pdg.PHOTON
        photons = members[is_photon]
        key = jet * (slot.max(initial=0) + 1) + slot
        _, first, part = np.unique(key, return_index=True, return_inverse=True)
        return Contents(
            members.sum(members.E * (abs(p.charge.take(index)) >= pdg.LEAST_CHARGE)),
            photons.max(photons.pt),
            np.searchsorted(jet[first], np.arange(n_jets + 1)),
            index[first],
            np.array([sum_by(part, values, len(first)) for values in columns.values()]),
        )

    def _clustered(self, owner: Ints, index: Ints, n_lists: int) -> Jets:
        columns = {name: getattr(self._particles, name).take(index) for name in MOMENTUM}
        inputs, size = Table({"event": owner} | columns, n_lists), len(index)
        # Each jet is known by one of its particles.
        leader = inputs.offsets[owner] + label_jets(inputs, self._definition, 0.0)
        rows = np.flatnonzero(leader == np.arange(size))
        sums = {name: sum_by(leader, columns[name], size)[rows] for name in MOMENTUM}
        jets = Table({"event": owner[rows], "leader": rows} | sums, n_lists).sorted()
        jet_at = np.empty(size, np.int64)
        jet_at[jets["leader"]] = np.arange(len(jets))
        member_offsets, order = grouped(jet_at[leader], len(jets))
        momenta = np.array([jets[name] for name in (*MOMENTUM, "pt")])
        return Jets(jets.offsets, member_offsets, momenta, index[order])
