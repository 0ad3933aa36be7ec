"""What the search finds in some events, before any efficiency or veto map is applied."""

from __future__ import annotations

import weakref
from dataclasses import dataclass

import awkward as ak
import numpy as np

from llpsfs._arrays import Bools, Ints
from llpsfs.analyses.columns import flatten
from llpsfs.analyses.vertices import build_vertices
from llpsfs.events import kinematics
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.reco.table import MOMENTUM, Table
from llpsfs.searches.atlas_susy_2017_04 import triggers
from llpsfs.searches.atlas_susy_2017_04.objects import (
    has_cosmic_pair,
    is_loose,
    leptons_and_photons,
)

#: A vertex's ``channel`` is its place here, which is the number of muons in its lepton pair.
CHANNELS = ("ee", "emu", "mumu")
NO_CHANNEL = -1

_TRACK_PT_MIN = 1.0
_MAX_ETA_ELECTRON, _MAX_ETA_MUON = 2.47, 2.5


@dataclass(frozen=True)
class Candidates:
    """The objects and vertices of some events, as flat tables."""

    n_events: int
    #: Electrons, muons and photons.
    objects: Table
    #: For each event: whether each trigger's preselection is met.
    preselected: triggers.Triggers
    is_cosmic: Bools
    #: Only preselected events have vertices.
    vertices: Table
    #: The rows of `objects` that are a vertex's leptons within acceptance, and their vertex.
    lepton: Ints
    lepton_vertex: Ints
    #: The rows of `objects` that are the pair of each vertex with a channel; shape (2, vertices).
    pair: Ints


# The two versions of the search get the same reconstruction when they run together.
_FOUND: weakref.WeakKeyDictionary[Reconstruction, Candidates] = weakref.WeakKeyDictionary()


def find(reco: Reconstruction) -> Candidates:
    """Return the candidates of a reconstruction, working them out only once."""
    if reco not in _FOUND:
        _FOUND[reco] = _find(reco)
    return _FOUND[reco]


def _find(reco: Reconstruction) -> Candidates:
    n_events = len(reco)
    objects = leptons_and_photons(reco)
    event = objects["event"]
    # Isolation can only matter beside a hard photon, which few events have.
    hard_photon = objects["is_photon"] & (objects["pt"] > triggers.PRESELECTED_PHOTON_PT)
    matters = np.isin(event, event[hard_photon]) & ~objects["is_muon"]
    objects = objects.assign(is_loose=is_loose(reco, objects, matters))
    preselected = triggers.preselection(objects, event, n_events)
    alive = np.any(preselected, axis=0)

    jagged = build_vertices(reco[alive].above("tracks", _TRACK_PT_MIN), pt_min=_TRACK_PT_MIN)
    vertices = flatten(jagged, np.flatnonzero(alive))
    lepton, lepton_vertex = _accepted_leptons(objects, vertices, jagged)
    pair, has_pair = _lepton_pairs(objects, lepton, lepton_vertex, vertices.n_rows)
    return Candidates(
        n_events,
        objects,
        preselected,
        has_cosmic_pair(objects, n_events),
        _with_pairs(vertices, objects, pair, has_pair),
        lepton,
        lepton_vertex,
        pair,
    )


def _accepted_leptons(objects: Table, vertices: Table, jagged: ak.Array) -> tuple[Ints, Ints]:
    """Find the vertices' lepton tracks among the objects, keeping their order."""
    tracks = flatten(ak.flatten(jagged["leptons"]))
    vertex = tracks["event"]
    max_eta = np.where(objects["is_muon"], _MAX_ETA_MUON, _MAX_ETA_ELECTRON)
    accepted = np.flatnonzero(objects["abs_eta"] < max_eta)
    _, track, row = np.intersect1d(
        vertices["event"][vertex] * 2**32 + tracks["truth_index"],
        (objects["event"] * 2**32 + objects["truth_index"])[accepted],
        assume_unique=True,
        return_indices=True,
    )
    order = np.argsort(track)
    return accepted[row[order]], vertex[track[order]]


def _lepton_pairs(objects: Table, lepton: Ints, vertex: Ints, count: int) -> tuple[Ints, Bools]:
    """Pair each vertex's hardest lepton with the hardest of opposite charge, or else the next."""
    size = np.bincount(vertex, minlength=count)
    start = np.cumsum(size) - size
    sign = np.sign(objects["pdg_id"][lepton])
    is_hardest = np.arange(len(lepton)) == start[vertex]
    ranked = lepton[np.lexsort([sign == sign[start[vertex]], ~is_hardest, vertex])]
    has_pair = size > 1
    return ranked[np.array([start[has_pair], start[has_pair] + 1])], has_pair


def _with_pairs(vertices: Table, objects: Table, pair: Ints, has_pair: Bools) -> Table:
    px, py, pz, energy = (objects[name][pair].sum(axis=0) for name in MOMENTUM)
    columns = {}
    for name, values, default in (
        ("channel", objects["is_muon"][pair].sum(axis=0), NO_CHANNEL),
        ("is_opposite", objects["pdg_id"][pair].prod(axis=0) < 0, False),
        ("pair_pt", kinematics.pt(px, py), 0.0),
        ("pair_mass", kinematics.mass(px, py, pz, energy), 0.0),
    ):
        columns[name] = np.full(vertices.n_rows, default)
        columns[name][has_pair] = values
    return vertices.assign(**columns)
