"""A displaced lepton's chance to be selected: ATLAS's map, or our fit in its production point."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Table
from llpsfs.detector import load_maps

Floats = NDArray[np.float64]

_maps = functools.cache(lambda: load_maps(Path(__file__).with_name("maps.toml")))
# In mm: ATLAS's cut on |d0|, and the size of its second strip layer, which leaves a track three.
_MAX_D0, _RADIUS, _HALF_LENGTH = 300.0, 371.0, 749.0


class Fit(NamedTuple):
    """An efficiency that falls linearly with the distance at which a lepton is made."""

    #: The value at the collision point, trigger included.
    peak: float
    #: The radius in mm at which it would reach zero.
    reach: float

    def __call__(self, leptons: Table) -> Floats:
        is_inside = (abs(leptons.d0) < _MAX_D0) & (abs(leptons.production_z) < _HALF_LENGTH)
        is_inside &= leptons.production_r < _RADIUS
        return self.peak * (1 - leptons.production_r / self.reach).clip(0) * is_inside


#: From validation/atlas_susy_2018_14_fit.py.
ELECTRON, MUON = Fit(0.779, 369), Fit(0.67, 650)


def fitted(leptons: Table) -> Floats:
    """Return our own efficiencies."""
    return np.where(abs(leptons.pdg_id) == 11, ELECTRON(leptons), MUON(leptons))


def mapped(leptons: Table) -> Floats:
    """Return ATLAS's efficiencies, which are averages over sleptons of 400 GeV and 1 ns."""
    electron, muon = (
        _maps()[x](pt=leptons.pt, abs_d0=abs(leptons.d0)) for x in ("electron", "muon")
    )
    return np.where(abs(leptons.pdg_id) == 11, electron, muon)
