"""The electrons, muons and photons that the triggers and the preselection look at."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Bools
from llpsfs.analyses.columns import collect, cone, neighbours
from llpsfs.events import pdg
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.reco.table import Table, join, sum_by

#: Softer objects play no part. In GeV.
PT_MIN = 10.0

# A photon this close to an electron ends in its calorimeter cluster.
_CLUSTER_RADIUS = 0.1
_BARE_ELECTRON_PT_MIN, _RADIATION_PT_MIN = 3.0, 0.5


def leptons_and_photons(reco: Reconstruction) -> Table:
    """Return the objects above 10 GeV, with nearby photons merged into electrons.

    The column ``pt`` includes those photons, while the momentum stays that of the track.
    """
    everywhere = np.ones(len(reco), np.bool_)
    electrons = collect(reco, everywhere, "electrons", _BARE_ELECTRON_PT_MIN)
    photons = collect(reco, everywhere, "photons", _RADIATION_PT_MIN)
    muons = collect(reco, everywhere, "muons", PT_MIN)

    electron, photon = neighbours(electrons, photons, _CLUSTER_RADIUS)
    # Electrons come hardest first, so the first match of a photon is its hardest neighbour.
    absorbed, match = np.unique(photon, return_index=True)
    radiated = sum_by(electron[match], photons.pt[absorbed], electrons.n_rows)

    objects = join(
        electrons.assign(radiated_pt=radiated),
        [muons, photons.take(np.isin(np.arange(photons.n_rows), absorbed, invert=True))],
    )
    objects = objects.assign(pt=objects.pt + objects["radiated_pt"], eta=objects.direction[0])
    objects = objects.take(objects["pt"] > PT_MIN)
    code = np.abs(objects["pdg_id"])
    return objects.assign(
        is_electron=code == pdg.ELECTRON,
        is_muon=code == pdg.MUON,
        is_photon=code == pdg.PHOTON,
        abs_eta=np.abs(objects["eta"]),
        abs_d0=np.abs(objects["d0"]),
    )


def is_loose(reco: Reconstruction, objects: Table, wanted: Bools) -> Bools:
    """Say which of the wanted electrons and photons are loosely isolated."""
    loose = np.zeros(objects.n_rows, np.bool_)
    if not wanted.any():
        return loose
    events, renumbered = np.unique(objects["event"][wanted], return_inverse=True)
    reco = reco[np.isin(np.arange(len(reco)), events)]
    centres = objects.take(wanted).assign(event=renumbered)
    pt, is_electron = centres["pt"], centres["is_electron"]
    calorimeter = (cone(reco, centres, 0.2, "sum_et", 0) - centres["radiated_pt"]) / pt
    track_radius = np.where(is_electron, np.minimum(10 / pt, 0.2), 0.2)
    tracks = cone(reco, centres, track_radius, "sum_charged_pt", 0) / pt
    loose[wanted] = np.where(
        is_electron, (calorimeter < 0.2) & (tracks < 0.15), (calorimeter < 0.065) & (tracks < 0.05)
    )
    return loose


def has_cosmic_pair(objects: Table, n_events: int) -> Bools:
    """Say which events have two leptons that are back to back, like the halves of a cosmic ray."""
    leptons = objects.take(~objects["is_photon"])
    mirrored = leptons.assign(**{name: -leptons[name] for name in ("px", "py", "pz")})
    back_to_back, _ = neighbours(leptons, mirrored, 0.01)
    return np.bincount(leptons["event"][back_to_back], minlength=n_events) > 0
