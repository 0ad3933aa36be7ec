"""What a detector takes each generated particle for, wherever it is made."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from llpsfs._arrays import Bools, Ints
from llpsfs.detector.description import Detector
from llpsfs.events import ancestry, pdg
from llpsfs.events.ancestry import NONE
from llpsfs.events.batch import FINAL, Batch
from llpsfs.events.kinematics import MIN_PT

CODES = {"electron": pdg.ELECTRON, "muon": pdg.MUON, "photon": pdg.PHOTON}


class Identities:
    """Masks over all particles, and the sorted positions of candidates.

    A candidate is final, or may outlive the detector and then stand for its products.
    """

    def __init__(
        self, batch: Batch, flies: Bools, detector: Detector, sees_new_neutrals: bool
    ) -> None:
        self._batch, self._flies, self._detector = batch, flies, detector
        self._sees_new_neutrals = sees_new_neutrals
        self._lists: dict[tuple[str, float], Ints] = {}

    @cached_property
    def is_seen_if_inside(self) -> Bools:
        """Which are final and leave a trace, unless their code is invisible."""
        particles = self._batch.particles
        is_neutral = (particles.charge == 0) & self._sees_new_neutrals
        return (particles.status == FINAL) & (self._interacts | is_neutral)

    @cached_property
    def visible(self) -> Ints:
        """The candidates that are not invisible."""
        return self._such(self._is_candidate, lambda x: x not in self._detector.invisible, 0.0)

    @cached_property
    def is_identified(self) -> Bools:
        """Which are electrons, muons or photons."""
        found = np.zeros(len(self._flies), np.bool_)
        for kind in CODES:
            found[self.identified(kind, 0.0)] = True
        return found

    def identified(self, kind: str, pt_min: float) -> Ints:
        """Return the candidates for electrons, muons or photons."""
        if (kind, pt_min) not in self._lists:
            index = self._such(self._is_candidate, lambda code: abs(code) == CODES[kind], pt_min)
            if self._detector.exclusive_id:
                index = index[~self._is_from_hadron(index)]
            if kind == "photon":
                index = index[self._tau_ancestor(index) == NONE]
            self._lists[kind, pt_min] = index
        return self._lists[kind, pt_min]

    def tracks(self, pt_min: float) -> Ints:
        """Return the charged particles that are stable or fly before they decay."""

        def is_seen(code: int) -> bool:
            return not (pdg.is_parton(code) or code in self._detector.invisible)

        if (key := ("track", pt_min)) not in self._lists:
            self._lists[key] = self._such(self._flies & self._is_charged, is_seen, pt_min)
        return self._lists[key]

    @cached_property
    def heavy_quarks(self) -> Ints:
        """The b and c quarks that may give jets their flavour."""
        return ancestry.heavy_quarks(self._batch)

    @cached_property
    def tau_products(self) -> tuple[Ints, Bools]:
        """The tau that each visible particle comes from, or NONE, and which make it hadronic."""
        batch = self._batch
        taus = ancestry.last_copies(batch, batch.where(lambda code: abs(code) == pdg.TAU))
        taus = taus[~self._is_from_hadron(taus)]
        has_tau = np.bincount(batch.event_of(taus), minlength=len(batch)) > 0
        counts = np.diff(np.searchsorted(self.visible, batch.offsets))
        index = self.visible[np.repeat(has_tau, counts)]
        # A tau that the generator left undecayed stands for its own products.
        is_tau = np.abs(batch.particles.pdg_id[index]) == pdg.TAU
        mother = np.where(is_tau, index, self._tau_ancestor(index))
        tau_of = np.full(len(self._flies), NONE)
        tau_of[index] = np.where(np.isin(mother, taus), mother, NONE)
        return tau_of, batch.species.map(lambda code: abs(code) == pdg.TAU or pdg.is_hadron(code))

    @cached_property
    def _is_charged(self) -> Bools:
        return np.asarray(abs(self._batch.particles.charge) >= pdg.LEAST_CHARGE)

    @cached_property
    def _interacts(self) -> Bools:
        return self._is_charged | ~self._batch.species.map(pdg.is_new_physics)

    @cached_property
    def _is_candidate(self) -> Bools:
        decays = np.isfinite(self._batch.particles.decay_x)
        return self.is_seen_if_inside | (self._flies & decays & self._interacts)

    def _such(self, among: Bools, is_wanted: Callable[[int], bool], pt_min: float) -> Ints:
        index = np.flatnonzero(among & self._batch.species.map(is_wanted))
        px, py = (column.take(index) for column in self._batch.particles[:2])
        return index[px * px + py * py > max(pt_min, MIN_PT) ** 2]

    def _is_from_hadron(self, index: Ints) -> Bools:
        species, origin = self._batch.species, ancestry.origins(self._batch, index)
        is_hadronic = species.table(lambda x: pdg.is_hadron(x) or x in self._detector.hadronic)
        return is_hadronic[species.index[origin]] & (origin != NONE)

    def _tau_ancestor(self, index: Ints) -> Ints:
        return ancestry.nearest_ancestor(self._batch, index, lambda code: abs(code) == pdg.TAU)
