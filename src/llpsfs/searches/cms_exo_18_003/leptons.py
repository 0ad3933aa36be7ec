"""The electrons and muons of CMS-EXO-18-003, and each one's chance to be selected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Reconstruction, Table

Floats = NDArray[np.float64]

ELECTRON = 11
_PHOTON = 22
# Our judgement. An electron's cluster takes in the photons within this delta R. Particles below
# this pT in GeV are left out of the isolation, in place of CMS's subtraction of soft activity.
_CLUSTER, _SOFTEST = 0.1, 1.0
# In mm: about the half-length of the pixel barrel.
_HALF_LENGTH = 300.0


class Fit(NamedTuple):
    """A lepton's chance to be triggered on and reconstructed."""

    #: The values at the collision point.
    electron: float
    muon: float
    #: In mm: the |d0| over which they fall by a factor e.
    electron_d0: float
    muon_d0: float
    #: In mm: the production radius at which they are halved, for lack of pixel hits.
    radius: float
    #: A further factor if it comes from an R-hadron or a charged particle, which leave hits too.
    after_track: float

    def __call__(self, leptons: Table) -> Floats:
        peak = np.where(leptons.is_electron, self.electron, self.muon)
        scale = np.where(leptons.is_electron, self.electron_d0, self.muon_d0)
        chance = peak * np.exp(-abs(leptons.d0) / scale)
        chance /= 1 + (leptons.production_r / self.radius) ** 8
        chance *= np.where(leptons.follows_track, self.after_track, 1)
        return np.asarray(chance * (abs(leptons.production_z) < _HALF_LENGTH))


#: From validation/cms_exo_18_003_fit.py.
FITTED = Fit(0.9, 0.95, 9.4, 99.0, 142.0, 0.863)


def with_surroundings(reco: Reconstruction, leptons: Table) -> Table:
    """Add ``measured_pt``, and ``around``, the pT in the isolation cone. Both are in GeV."""
    particles = reco.truth.particles
    near = leptons.near(particles[leptons.any()[particles.event]], 0.4)
    code, of_electron = abs(near.pdg_id), leptons.is_electron[near.parent]
    is_own = of_electron & (code == _PHOTON) & (near.delta_r < _CLUSTER)
    # Other leptons spoil no isolation.
    counts = (code >= _PHOTON) & ~near.is_invisible & ~is_own & (near.pt > _SOFTEST)
    counts &= ~of_electron | (near.delta_r < 0.3)
    return leptons.assign(
        measured_pt=leptons.pt + near.sum(near.pt * is_own), around=near.sum(near.pt * counts)
    )
