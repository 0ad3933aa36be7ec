"""What is known of the generated particles wherever the long-lived ones decay."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, last_copies, origins, outgoing
from llpsfs.events.batch import FINAL, NO_MOTHER, Batch
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.events.long_lived import flavour_rank
from llpsfs.events.skeleton import Skeleton
from llpsfs.reco.lists import sum_by
from llpsfs.reco.truth_jets import JetStore

# The calorimeters of ATLAS and CMS end about here.
_MAX_JET_INPUT_ETA = 5.0


class FixedTruth:
    """Masks over all particles, sorted positions of some, and values for each slot."""

    def __init__(self, batch: Batch, skeleton: Skeleton, invisible: Collection[int]) -> None:
        self.batch, self.skeleton, self.invisible = batch, skeleton, invisible
        self.is_final = batch.particles.status == FINAL
        #: The final particles, and the new ones that count as such if they escape.
        self.candidates = np.flatnonzero(self.is_final | (skeleton.own_slot > 0))
        self._jets: dict[float, JetStore] = {}
        self._last_copies: dict[frozenset[int], Ints] = {}

    def describe(self, index: Ints, is_such: Callable[[int], bool]) -> Bools:
        """Test the codes of some particles."""
        return self.batch.species.table(is_such).take(self.batch.species.index.take(index))

    @cached_property
    def descendants(self) -> Ints:
        """The candidates that come from a new particle."""
        return self.candidates[self.skeleton.ancestor_slot[self.candidates] > 0]

    @cached_property
    def is_invisible(self) -> Bools:
        """Which particles leave no trace."""
        found = self.batch.species.map(lambda code: code in self.invisible)
        maybe = self.batch.where(_is_new_and_colourless)
        found[maybe] |= abs(self.batch.particles.charge[maybe]) < pdg.LEAST_CHARGE
        return found

    @cached_property
    def unseen(self) -> Ints:
        """The candidates that leave no trace."""
        return self.candidates[self.is_invisible[self.candidates]]

    @cached_property
    def unseen_and_muons(self) -> Ints:
        """The candidates that no calorimeter absorbs."""
        return np.union1d(self.unseen, self._final(lambda code: abs(code) == pdg.MUON))

    @cached_property
    def leptons(self) -> Ints:
        """The final electrons and muons that come from no hadron."""
        found = self._final(lambda code: abs(code) in (pdg.ELECTRON, pdg.MUON))
        origin = origins(self.batch, found)
        return found[(origin == NONE) | ~self.describe(origin, pdg.is_hadron)]

    @cached_property
    def totals(self) -> dict[str, Floats]:
        """Sums over the final particles that follow each slot.

        The momentum is that of the Standard Model's particles that leave a trace.
        """
        p, index = self.batch.particles, self.descendants[self.is_final[self.descendants]]
        is_seen = ~(self.is_invisible[index] | self.describe(index, pdg.is_new_physics))
        code, is_lepton = abs(p.pdg_id[index]), np.isin(index, self.leptons)
        terms = {name: getattr(p, name)[index] * is_seen for name in MOMENTUM} | {
            "photon energy": p.E[index] * (code == pdg.PHOTON),
            "hadrons": self.describe(index, lambda x: pdg.is_hadron(x) or pdg.is_parton(x)),
            "electrons": is_lepton & (code == pdg.ELECTRON),
            "muons": is_lepton & (code == pdg.MUON),
        }
        return dict(zip(terms, self._by_slot(index, *terms.values()), strict=True))

    @cached_property
    def n_descendants(self) -> Floats:
        """How many of the `descendants` follow each slot."""
        return self._by_slot(self.descendants, np.ones(len(self.descendants)))[0]

    @cached_property
    def flavour_ranks(self) -> Ints:
        """For each slot, the rank of the heaviest Standard Model daughter of a new particle."""
        batch, mother = self.batch, self.batch.particles.mother
        is_new = batch.species.map(pdg.is_new_physics)
        starts = np.repeat(batch.offsets[:-1], np.diff(batch.offsets))
        daughters = np.flatnonzero((mother != NO_MOTHER) & is_new[starts + mother] & ~is_new)
        rank = batch.species.table(flavour_rank, np.int64)[batch.species.index[daughters]]
        heaviest = np.zeros(self.skeleton.first_slots[-1], np.int64)
        np.maximum.at(heaviest, self._slots(daughters), rank)
        return heaviest

    @cached_property
    def jet_inputs(self) -> Ints:
        """The final particles that a calorimeter absorbs."""
        index = self._final(
            lambda x: not (abs(x) == pdg.MUON or pdg.is_new_physics(x) or x in self.invisible)
        )
        px, py, pz = (column.take(index) for column in self.batch.particles[:3])
        return index[pz * pz < np.sinh(_MAX_JET_INPUT_ETA) ** 2 * (px * px + py * py)]

    @cached_property
    def has_jet_inputs(self) -> Bools:
        """Which slots any of those follow."""
        return self._by_slot(self.jet_inputs, np.ones(len(self.jet_inputs)))[0] > 0

    def last_copies(self, codes: frozenset[int]) -> Ints:
        """Return the outgoing particles with some positive codes. 4 and 5 include their hadrons."""

        def is_such(code: int) -> bool:
            return abs(code) in codes or pdg.heavy_flavour(code) in codes

        if codes not in self._last_copies:
            found = last_copies(self.batch, self.batch.where(is_such))
            self._last_copies[codes] = outgoing(self.batch, found)
        return self._last_copies[codes]

    def jets(self, radius: float) -> JetStore:
        """Return the jets of this R that have been clustered so far."""
        if radius not in self._jets:
            self._jets[radius] = JetStore(self.batch, radius, self.skeleton.ancestor_slot)
        return self._jets[radius]

    def _final(self, is_such: Callable[[int], bool]) -> Ints:
        return np.flatnonzero(self.batch.species.map(is_such) & self.is_final)

    def _slots(self, index: Ints) -> Ints:
        counts = np.diff(np.searchsorted(index, self.batch.offsets))
        first = np.repeat(self.skeleton.first_slots[:-1], counts)
        return first + self.skeleton.ancestor_slot[index]

    def _by_slot(self, index: Ints, *columns: Array) -> list[Floats]:
        slots, n_slots = self._slots(index), self.skeleton.first_slots[-1]
        return [sum_by(slots, values, n_slots) for values in columns]


def _is_new_and_colourless(code: int) -> bool:
    return pdg.is_new_physics(code) and not (pdg.is_r_hadron(code) or pdg.is_coloured(code))
