"""The electrons, muons and photons that the triggers and the preselection look at."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Reconstruction, Table
from llpsfs.searches.atlas_susy_2017_04.triggers import PRESELECTED_PHOTON_PT

#: Softer objects play no part. In GeV.
PT_MIN = 10.0

_ELECTRON, _MUON, _PHOTON = 11, 13, 22
# A photon this close to an electron ends in its calorimeter cluster.
_CLUSTER_RADIUS = 0.1
_BARE_ELECTRON_PT_MIN, _RADIATION_PT_MIN = 3.0, 0.5


def leptons_and_photons(reco: Reconstruction) -> Table:
    """Return the objects above 10 GeV, with each photon near an electron merged into the hardest.

    ``dressed_pt`` includes those photons, while the momentum stays that of the track.
    """
    electrons = reco.objects("electrons", pt_min=_BARE_ELECTRON_PT_MIN)
    photons = reco.objects("photons", pt_min=_RADIATION_PT_MIN)
    muons = reco.objects("muons", pt_min=PT_MIN)

    host = photons.near(electrons.assign(row=np.arange(len(electrons))), _CLUSTER_RADIUS).leading()
    radiated_pt = np.bincount(host.row, photons.pt[host.parent], len(electrons)).astype(float)
    photons = photons[~host.any() & (photons.pt > PT_MIN)]
    objects = electrons.assign(radiated_pt=radiated_pt).join(muons, photons)
    objects = objects.assign(dressed_pt=objects.pt + objects.radiated_pt)
    objects = objects[objects.dressed_pt > PT_MIN]
    code = abs(objects.pdg_id)
    objects = objects.assign(
        is_electron=code == _ELECTRON, is_muon=code == _MUON, is_photon=code == _PHOTON
    )
    return objects.assign(is_loose=_is_loose(reco, objects))


def _is_loose(reco: Reconstruction, objects: Table) -> NDArray[np.bool_]:
    """Say which electrons and photons are loosely isolated."""
    # Isolation can only matter beside a hard photon, which few events have.
    events = objects.any(objects.is_photon & (objects.dressed_pt > PRESELECTED_PHOTON_PT))
    loose = events[objects.event] & ~objects.is_muon
    if loose.any():
        centres = objects[loose]
        pt, is_electron = centres.dressed_pt, centres.is_electron
        calorimeter = (reco.cone(centres, 0.2).sum_et - centres.radiated_pt) / pt
        radius = np.where(is_electron, np.minimum(10 / pt, 0.2), 0.2)
        tracks = reco.cone(centres, radius).sum_charged_pt / pt
        loose[loose] = np.where(
            is_electron,
            (calorimeter < 0.2) & (tracks < 0.15),
            (calorimeter < 0.065) & (tracks < 0.05),
        )
    return loose


def has_cosmic_pair(objects: Table) -> NDArray[np.bool_]:
    """Say which events have two leptons that are back to back, like the halves of a cosmic ray."""
    leptons = objects[~objects.is_photon]
    mirrored = leptons.assign(px=-leptons.px, py=-leptons.py, pz=-leptons.pz)
    return leptons.any(leptons.near(mirrored, 0.01).any())
