"""An approximate model of the trigger, lepton and vertex efficiencies.

It stands in for ATLAS's per-decay maps. validation/atlas_susy_2017_04_fit.py fits its parameters.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Table, read_table
from llpsfs.searches.atlas_susy_2017_04 import triggers
from llpsfs.searches.atlas_susy_2017_04.triggers import Floats

PARAMETERS = Path(__file__).with_name("efficiency.csv")

# Rough inner sizes (radius, half-length) in mm. Whatever is made further out fires no trigger.
_CALORIMETER = (1500.0, 3700.0)
_MUON_SPECTROMETER = (7000.0, 14000.0)
_PHOTON_ETA = 2.47
_REFERENCE_PT = 200.0


@dataclass(frozen=True, kw_only=True)
class EfficiencyModel:
    """The model's parameters, which efficiency.csv explains. Lengths are in mm, momenta in GeV."""

    muon_trigger_plateau: float
    muon_trigger_half_pt: float
    muon_trigger_half_d0: float
    muon_trigger_half_dz: float
    photon_trigger_plateau: float
    photon_trigger_half_miss: float
    electron_efficiency: float
    muon_efficiency: float
    lepton_pt_power: float
    vertex_half_r: float
    vertex_half_z: float
    muon_trigger_scale: float
    photon_trigger_scale: float
    diphoton_trigger_scale: float

    def trigger_chances(self, objects: Table) -> triggers.Triggers:
        """Return each object's probability to fire each trigger.

        The triggers take every particle to come from the collision point, so they lose those
        that point elsewhere.
        """
        pt, is_muon, abs_dz = objects.dressed_pt, objects.is_muon, np.abs(objects.dz)
        muon = (
            (is_muon & (objects.abs_eta < triggers.MUON_ETA))
            * _starts_within(objects, *_MUON_SPECTROMETER)
            * self.muon_trigger_plateau
            * fall(self.muon_trigger_half_pt, pt, 20)
            * self.muon_trigger_at_d0(abs(objects.d0))
            * fall(abs_dz, self.muon_trigger_half_dz, 6)
        )
        cosh_eta, seen_cosh_eta = np.cosh(objects.eta), _cosh_eta_in_calorimeter(objects)
        cluster = (
            (~is_muon & (seen_cosh_eta < math.cosh(_PHOTON_ETA)))
            * _starts_within(objects, *_CALORIMETER)
            * self.photon_trigger_plateau
            * fall(abs_dz / cosh_eta, self.photon_trigger_half_miss, 5)
        )
        seen_et = pt * cosh_eta / seen_cosh_eta
        leg_scale = math.sqrt(self.diphoton_trigger_scale)
        return triggers.Triggers(
            muon=muon * self.muon_trigger_scale,
            photon=cluster * fall(triggers.PHOTON_PT, seen_et, 50) * self.photon_trigger_scale,
            diphoton=cluster * fall(triggers.DIPHOTON_PT, seen_et, 50) * leg_scale,
        )

    def muon_trigger_at_d0(self, abs_d0: Floats) -> Floats:
        """Return the muon trigger's efficiency relative to that at d0 = 0."""
        return fall(abs_d0, self.muon_trigger_half_d0, 4)

    def reconstruction(self, vertices: Table, pair: Table) -> Floats:
        """Return the probability that each vertex is found, with its pair of leptons identified."""
        both = pair.sum(self._identified(pair.first) * self._identified(pair.second))
        at_r = fall(vertices.r, self.vertex_half_r, 1)
        return both * at_r * fall(abs(vertices.z), self.vertex_half_z, 6)

    def _identified(self, leptons: Table) -> Floats:
        plateau = np.where(leptons.is_muon, self.muon_efficiency, self.electron_efficiency)
        return np.minimum(plateau * (leptons.dressed_pt / _REFERENCE_PT) ** self.lepton_pt_power, 1)


@functools.cache
def fitted_model() -> EfficiencyModel:
    """Return the model with the parameters shipped with llpsfs."""
    table = read_table(PARAMETERS)
    return EfficiencyModel(
        **dict(zip(table["name"].tolist(), table["value"].tolist(), strict=True))
    )


def fall(x: Floats | float, half: Floats | float, steepness: float) -> Floats:
    """Return a smooth step from 1 at x = 0 through 1/2 at x = `half` to 0."""
    with np.errstate(over="ignore", divide="ignore"):
        return np.asarray(1 / (1 + np.divide(x, half) ** steepness))


def _starts_within(objects: Table, radius: float, half_length: float) -> NDArray[np.bool_]:
    return (objects.production_r < radius) & (np.abs(objects.production_z) < half_length)


def _cosh_eta_in_calorimeter(objects: Table) -> Floats:
    """Follow each object straight to the calorimeter, and return cosh η of the point it hits."""
    radius, half_length = _CALORIMETER
    x, y, z = (objects[f"production_{axis}"] for axis in "xyz")
    ux, uy, uz = (objects[name] / objects.pt for name in ("px", "py", "pz"))
    ahead = x * ux + y * uy
    to_barrel = np.sqrt(np.maximum(ahead**2 + radius**2 - x**2 - y**2, 0)) - ahead
    to_endcap = _ratio(half_length - np.sign(uz) * z, np.abs(uz))
    path = np.maximum(np.minimum(to_barrel, to_endcap), 0)
    return np.hypot(1, _ratio(z + path * uz, np.hypot(x + path * ux, y + path * uy)))


def _ratio(above: Floats, below: Floats) -> Floats:
    """Divide by a size that may be zero, without an infinity."""
    return above / np.maximum(below, 1e-100)
