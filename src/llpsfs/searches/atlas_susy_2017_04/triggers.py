"""The three triggers and their preselections (arXiv:2112.05163, section 4.2.1).

Each function works on groups of objects: those of an event, or those of a vertex.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs.reco.table import Table

#: Trigger thresholds in GeV, and the reach of the muon trigger in |η|.
MUON_PT, PHOTON_PT, DIPHOTON_PT = 60.0, 140.0, 50.0
MUON_ETA = 1.05
#: The softest photon that can lead a preselection, in GeV.
PRESELECTED_PHOTON_PT = 55.0

# A power of two stands in for a zero factor, so that dividing it out again is exact.
_NEARLY_ZERO = 2.0**-200


class Triggers(NamedTuple):
    """One array for each trigger. For an object, `diphoton` is about being one of the two."""

    muon: Any
    photon: Any
    diphoton: Any

    def take(self, rows: Ints) -> Triggers:
        """Index each array alike."""
        return Triggers(*(values[rows] for values in self))


def ideal(objects: Table) -> Triggers:
    """Return 1 for each object above a trigger's threshold. Electrons count as photons."""
    pt, is_muon = objects["pt"], objects["is_muon"]
    return Triggers(
        muon=1.0 * (is_muon & (pt > MUON_PT) & (objects["abs_eta"] < MUON_ETA)),
        photon=1.0 * (~is_muon & (pt > PHOTON_PT)),
        diphoton=1.0 * (~is_muon & (pt > DIPHOTON_PT)),
    )


def preselection(objects: Table, group: Ints, n_groups: int) -> Triggers:
    """Say which groups hold the candidates that each trigger's preselection asks for."""
    pt, abs_eta, abs_d0 = objects["pt"], objects["abs_eta"], objects["abs_d0"]
    central = abs_eta < 2.5
    photon = central & objects["is_photon"] & objects["is_loose"]
    electron = central & objects["is_electron"] & (abs_d0 > 2.0)
    loose_electron = central & objects["is_electron"] & objects["is_loose"]
    muon = central & objects["is_muon"] & (abs_d0 > 1.5)

    def count(candidates: Bools) -> Ints:
        return np.bincount(group[candidates], minlength=n_groups)

    hard = pt > PRESELECTED_PHOTON_PT
    return Triggers(
        muon=count(muon & (pt > 62) & (abs_eta < 1.07)) > 0,
        photon=(count(electron & (pt > 150)) > 0)
        | ((count(photon & (pt > 150)) > 0) & (count(photon | electron | muon) > 1)),
        diphoton=(count((photon | electron) & hard) > 1)
        | ((count(loose_electron & hard) > 0) & (count(photon & hard) > 0)),
    )


def fires(chance: Triggers, group: Ints, n_groups: int, allowed: Triggers | None = None) -> Floats:
    """Return the probability that each group fires a trigger, of those that it is `allowed`.

    Objects respond independently, and one that fires the photon trigger is also a diphoton leg.
    """
    if allowed is not None:
        chance = Triggers(*(p * ok for p, ok in zip(chance, allowed.take(group), strict=True)))
    leg = np.maximum(chance.diphoton, chance.photon)
    no_leg = np.maximum(1 - leg, _NEARLY_ZERO)
    none = _product(no_leg, group, n_groups)
    only_this_soft_leg = (leg - chance.photon) * none[group] / no_leg
    no_photon_trigger = none + np.bincount(group, only_this_soft_leg, minlength=n_groups)
    return np.clip(1 - _product(1 - chance.muon, group, n_groups) * no_photon_trigger, 0, 1)


def _product(factors: Floats, group: Ints, n_groups: int) -> Floats:
    product = np.ones(n_groups)
    np.multiply.at(product, group, factors)
    return product
