"""MATHUSLA, on the surface above CMS."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from llpsfs.analyses import Box, FarDetector, Reconstruction, Table

HERE = Path(__file__).parent

# In GeV, by PDG code, as in the collaboration's MATHUSLA_FastSim. Other tracks need the least.
_MOMENTA, _LEAST_MOMENTUM = {321: 0.4, 2212: 0.6}, 0.2
_FITTED = (
    "The default efficiency of MATHUSLA is fitted to the published reach of its 40 m design, for "
    "Higgs decays to scalars of 15 GeV. It stands for tracks that miss the layers, so it is "
    "approximate for other decays and boosts."
)


class _Mathusla(FarDetector):
    experiment = "MATHUSLA"
    luminosity_ifb = 3000
    efficiency = 0.33
    map_origin = "fitted"
    references = HERE / "mathusla.bib"
    fast_bias = 0.0

    def visible(self, reco: Reconstruction, llps: Table) -> Mapping[str, ArrayLike]:
        products = llps.products
        species = [abs(products.pdg_id) == code for code in _MOMENTA]
        least = np.select(species, list(_MOMENTA.values()), _LEAST_MOMENTUM)
        return {"two tracks": products.count(products.is_charged & (products.p > least)) >= 2}

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [*super().notes(ctau), _FITTED]


class Mathusla40(_Mathusla):
    """The design of 2025, with its floor where the Displaced Decay Counter has it."""

    name = "mathusla40"
    title = "MATHUSLA, the design of 40 m by 40 m by 11 m"
    volume = Box(x=(-20_000, 20_000), y=(81_000, 92_000), z=(70_000, 110_000))
    benchmarks = HERE / "benchmarks" / "mathusla40.toml"


class Mathusla100(_Mathusla):
    """The earlier design, as in MATHUSLA_FastSim."""

    name = "mathusla100"
    title = "MATHUSLA, the earlier design of 100 m by 100 m by 25 m"
    volume = Box(x=(-50_000, 50_000), y=(60_000, 85_000), z=(70_000, 170_000))
    benchmarks = HERE / "benchmarks" / "mathusla100.toml"
