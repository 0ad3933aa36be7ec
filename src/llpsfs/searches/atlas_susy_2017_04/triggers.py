"""The three triggers and their preselections (arXiv:2112.05163, section 4.2.1).

Each function works on lists of objects: those of an event, or those of a vertex.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Table

Floats = NDArray[np.float64]

#: Trigger thresholds in GeV, and the reach of the muon trigger in |η|.
MUON_PT, PHOTON_PT, DIPHOTON_PT = 60.0, 140.0, 50.0
MUON_ETA = 1.05
#: The softest photon that can lead a preselection, in GeV.
PRESELECTED_PHOTON_PT = 55.0


class Triggers(NamedTuple):
    """One array for each trigger. For an object, `diphoton` is about being one of the two."""

    muon: Any
    photon: Any
    diphoton: Any

    def only(self, allowed: Triggers, rows: NDArray[np.int64]) -> Triggers:
        """Keep the chances for the triggers that are `allowed` in each object's row."""
        return Triggers(*(chance * ok[rows] for chance, ok in zip(self, allowed, strict=True)))


def ideal(objects: Table) -> Triggers:
    """Return 1 for each object above a trigger's threshold. Electrons count as photons."""
    pt, is_muon = objects.dressed_pt, objects.is_muon
    return Triggers(
        muon=1.0 * (is_muon & (pt > MUON_PT) & (objects.abs_eta < MUON_ETA)),
        photon=1.0 * (~is_muon & (pt > PHOTON_PT)),
        diphoton=1.0 * (~is_muon & (pt > DIPHOTON_PT)),
    )


def preselection(objects: Table) -> Triggers:
    """Say which lists hold the candidates that each trigger's preselection asks for."""
    pt, abs_eta, abs_d0 = objects.dressed_pt, objects.abs_eta, abs(objects.d0)
    central = abs_eta < 2.5
    photon = central & objects.is_photon & objects.is_loose
    electron = central & objects.is_electron & (abs_d0 > 2.0)
    loose_electron = central & objects.is_electron & objects.is_loose
    muon = central & objects.is_muon & (abs_d0 > 1.5)
    count, hard = objects.count, pt > PRESELECTED_PHOTON_PT
    return Triggers(
        muon=count(muon & (pt > 62) & (abs_eta < 1.07)) > 0,
        photon=(count(electron & (pt > 150)) > 0)
        | ((count(photon & (pt > 150)) > 0) & (count(photon | electron | muon) > 1)),
        diphoton=(count((photon | electron) & hard) > 1)
        | ((count(loose_electron & hard) > 0) & (count(photon & hard) > 0)),
    )


def fires(objects: Table, chance: Triggers) -> Floats:
    """Return the probability that each list of objects fires a trigger.

    Objects respond independently, and one that fires the photon trigger is also a diphoton leg.
    """
    leg = np.maximum(chance.diphoton, chance.photon)
    one_soft_leg = objects.sum((leg - chance.photon) * objects.chance_of_no_other(leg))
    no_photon_trigger = 1 - objects.chance_of_any(leg) + one_soft_leg
    return np.clip(1 - (1 - objects.chance_of_any(chance.muon)) * no_photon_trigger, 0, 1)
