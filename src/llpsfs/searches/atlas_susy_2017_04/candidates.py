"""What the search finds in some events, before any efficiency or veto map is applied."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Reconstruction, Table, build_vertices
from llpsfs.searches.atlas_susy_2017_04 import triggers
from llpsfs.searches.atlas_susy_2017_04.objects import has_cosmic_pair, leptons_and_photons

#: A vertex's ``channel`` is its place here, which is the number of muons in its lepton pair.
CHANNELS = ("ee", "emu", "mumu")
NO_CHANNEL = -1

_TRACK_PT_MIN = 1.0
_MAX_ETA_ELECTRON, _MAX_ETA_MUON = 2.47, 2.5
_FROM_OBJECTS = ("dressed_pt", "is_electron", "is_muon", "is_photon", "is_loose")


@dataclass(frozen=True)
class Candidates:
    """The objects and vertices of some events."""

    #: Electrons, muons and photons.
    objects: Table
    #: For each event: whether each trigger's preselection is met.
    preselected: triggers.Triggers
    is_cosmic: NDArray[np.bool_]
    #: Only preselected events have vertices.
    vertices: Table
    #: Each vertex's leptons within acceptance, and the pair of them that it is judged by.
    leptons: Table
    pair: Table


def find(reco: Reconstruction) -> Candidates:
    """Return the candidates of a reconstruction."""
    objects = leptons_and_photons(reco)
    preselected = triggers.preselection(objects)
    tracks = reco.objects("tracks", pt_min=_TRACK_PT_MIN, where=np.any(preselected, axis=0))
    vertices = build_vertices(tracks, pt_min=_TRACK_PT_MIN)
    leptons = _accepted(vertices.leptons, objects)

    # The first pair of opposite charges holds the hardest lepton, and so does the first of all.
    pairs = leptons.pairs()
    pairs = pairs.assign(is_opposite=pairs.first.pdg_id * pairs.second.pdg_id < 0)
    pair = pairs.leading(by=pairs.is_opposite)
    n_muons = pair.count(pair.first.is_muon) + pair.count(pair.second.is_muon)
    vertices = vertices.assign(
        channel=np.where(pair.any(), n_muons, NO_CHANNEL),
        is_opposite=pair.any(pair.is_opposite),
        pair_pt=pair.sum(pair.pt),
        pair_mass=pair.sum(pair.mass),
    )
    return Candidates(objects, preselected, has_cosmic_pair(objects), vertices, leptons, pair)


def _accepted(tracks: Table, objects: Table) -> Table:
    """Keep the lepton tracks that are objects within acceptance, with what is known of those."""
    objects = objects[objects.abs_eta < np.where(objects.is_muon, _MAX_ETA_MUON, _MAX_ETA_ELECTRON)]
    same = tracks.near(objects, np.inf)
    same = same[same.truth_index == tracks.truth_index[same.parent]]
    return tracks[same.any()].assign(**{name: same[name] for name in _FROM_OBJECTS})
