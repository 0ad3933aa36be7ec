"""The electrons, muons and photons that the triggers and the preselection look at."""

from __future__ import annotations

import awkward as ak
import numpy as np

from llpsfs._arrays import Bools, Floats, Ints, lists, offsets_from_counts, owners, records
from llpsfs.detector import kinematics
from llpsfs.detector.reconstruction import Reconstruction
from llpsfs.detector.table import MOMENTUM, Table, join, sum_by
from llpsfs.events import pdg

#: Softer objects play no part. In GeV.
PT_MIN = 10.0

_FIELDS = (*MOMENTUM, "pdg_id", "truth_index", "d0", "dz", *(f"production_{x}" for x in "xyz"))
# A photon this close to an electron ends in its calorimeter cluster.
_CLUSTER_RADIUS = 0.1
_BARE_ELECTRON_PT_MIN, _RADIATION_PT_MIN = 3.0, 0.5


def flatten(collection: ak.Array, fields: tuple[str, ...]) -> Table:
    """Return some fields of a jagged collection as flat columns."""
    event = owners(offsets_from_counts(ak.to_numpy(ak.num(collection, axis=1))))
    rows = ak.flatten(collection, axis=1)
    return Table({"event": event} | {name: np.asarray(rows[name]) for name in fields})


def leptons_and_photons(reco: Reconstruction) -> Table:
    """Return the objects above 10 GeV, with nearby photons merged into electrons."""
    electrons = flatten(reco.above("electrons", _BARE_ELECTRON_PT_MIN), _FIELDS)
    photons = flatten(reco.above("photons", _RADIATION_PT_MIN), _FIELDS)
    muons = flatten(reco.above("muons", PT_MIN), _FIELDS)

    electron, photon = pairs(electrons, photons, len(reco))
    (eta_e, phi_e), (eta_photon, phi_photon) = electrons.direction, photons.direction
    gap = delta_r(eta_e[electron] - eta_photon[photon], phi_e[electron] - phi_photon[photon])
    near = gap < _CLUSTER_RADIUS
    # Electrons come hardest first, so the first match of a photon is its hardest neighbour.
    absorbed, match = np.unique(photon[near], return_index=True)
    radiated = sum_by(electron[near][match], photons.pt[absorbed], electrons.n_rows)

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
    centres = objects.take(wanted)
    pt, is_electron = centres["pt"], centres["is_electron"]
    offsets = centres.offsets(len(reco))
    columns = {name: centres[name] for name in (*MOMENTUM, "truth_index")}
    twice = np.repeat(np.arange(centres.n_rows), 2)
    doubled = records({name: values[twice] for name, values in columns.items()}, len(twice))
    # Each object has a calorimeter cone, then a track cone.
    radii = np.c_[np.full(len(pt), 0.2), np.where(is_electron, np.minimum(10 / pt, 0.2), 0.2)]
    cones = flatten(
        reco.cone(
            ak.Array(lists(2 * offsets, doubled)), ak.Array(lists(2 * offsets, radii.ravel()))
        ),
        ("sum_et", "sum_charged_pt"),
    )
    calorimeter = (cones["sum_et"][0::2] - centres["radiated_pt"]) / pt
    tracks = cones["sum_charged_pt"][1::2] / pt
    loose[wanted] = np.where(
        is_electron, (calorimeter < 0.2) & (tracks < 0.15), (calorimeter < 0.065) & (tracks < 0.05)
    )
    return loose


def has_cosmic_pair(objects: Table, n_events: int) -> Bools:
    """Say which events have two leptons that are back to back, like the halves of a cosmic ray."""
    leptons = objects.take(~objects["is_photon"])
    a, b = pairs(leptons, leptons, n_events)
    eta, phi = leptons["eta"], kinematics.phi(leptons["px"], leptons["py"])
    back_to_back = delta_r(eta[a] + eta[b], phi[a] - phi[b] - np.pi) < 0.01
    return np.bincount(leptons["event"][a[back_to_back]], minlength=n_events) > 0


def pairs(first: Table, second: Table, n_events: int) -> tuple[Ints, Ints]:
    """Return the rows of all pairs from two tables that share an event."""
    offsets = second.offsets(n_events)
    partners = offsets_from_counts(np.diff(offsets)[first["event"]])
    row = owners(partners)
    return row, np.arange(len(row)) - partners[row] + offsets[first["event"][row]]


def delta_r(delta_eta: Floats, delta_phi: Floats) -> Floats:
    """Return the angular distance, for any number of turns in `delta_phi`."""
    return np.hypot(delta_eta, (delta_phi + np.pi) % (2 * np.pi) - np.pi)
