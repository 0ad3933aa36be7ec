"""The chance to trigger on an event and to reconstruct its three leptons and their vertex."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import read_table

Floats = NDArray[np.float64]

_VERTEX = read_table(Path(__file__).with_name("vertex_efficiency.csv"))


class Fit(NamedTuple):
    """Factors for the trigger, the identification of leptons and the material veto."""

    #: That of three muons. It exceeds 1, as ATLAS's vertex efficiency holds some of the cuts.
    muons: float
    #: For a prompt electron, and for each displaced one, in place of a muon.
    prompt_electron: float
    displaced_electron: float

    def __call__(self, is_prompt_electron: Floats, n_electrons: Floats) -> Floats:
        prompt = np.where(is_prompt_electron, self.prompt_electron, 1.0)
        return self.muons * prompt * self.displaced_electron**n_electrons


#: From validation/atlas_exot_2019_29_fit.py.
FITTED = Fit(1.455, 0.901, 0.747)


def of_vertex(radius: Floats, n_electrons: NDArray[np.int64]) -> Floats:
    """Return ATLAS's efficiency for a vertex at a radius in mm, linear in its logarithm."""
    known = np.log(_VERTEX["radius_mm"])
    by_flavour = [np.interp(np.log(radius), known, _VERTEX[x]) for x in ("mumu", "emu", "ee")]
    return np.asarray(np.choose(n_electrons, by_flavour))
