"""The selection of ATLAS-SUSY-2016-06, as arXiv:2008.08581 and CheckMATE 2 give it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import (
    Bound,
    Coverage,
    Dataset,
    Flow,
    Reconstruction,
    Region,
    Search,
    Threshold,
)
from llpsfs.detector import load_maps

Floats = NDArray[np.float64]

HERE = Path(__file__).parent
_maps = functools.cache(lambda: load_maps(HERE / "maps.toml"))

# Each region's least pT of the leading jets, in GeV.
_JET_PT = {"electroweak": (140,), "strong": (100, 50, 50)}
# ATLAS's error on a tracklet's q/pT: the mean and width in 1/TeV, and where its tails begin.
_BIAS, _WIDTH, _TAIL = -1.72, 12.09, 1.584
# Our own choices: a tracklet starts inside this radius, and a muon reaches this one, in mm.
_BEAM_PIPE, _MUON_SYSTEM = 25.0, 10_000.0
# In GeV, also ours. Harder visible products would spoil the tracklet's isolation.
_SOFT_DECAY = 10.0
# The radius and half-length of the calorimeters, in mm.
_CALORIMETER = (3870.0, 6100.0)

_COVERAGE = Coverage(
    particles=["charged", "R-hadrons"],
    bounds=[
        Bound(
            "charge",
            1,
            2,
            tested=(1, 1),
            source="ATLAS's map is for a charge of 1. That 2 leaves the same hits is our "
            "judgement.",
        ),
        Bound("ctau", 3, 3000, source="ATLAS's limits are for 0.01 to 10 ns."),
        Bound(
            "mass",
            20,
            tested=(100, np.inf),
            source="ATLAS's map is for heavy, slow charginos. The ends are our judgement.",
        ),
        Bound(
            "released energy",
            high=2 * _SOFT_DECAY,
            source="ATLAS's map is for decays to a soft pion. The end is our judgement.",
        ),
        Bound(
            "production radius",
            high=_BEAM_PIPE,
            source="A tracklet needs a hit in the first pixel layer.",
        ),
    ],
)
_THRESHOLDS = {
    "electroweak MET": Threshold("MET", ">", 140, "GeV", bins=(100, 0, 1000)),
    "electroweak delta phi": Threshold("delta phi(jets, MET)", ">", 1.0, bins=(64, 0, 3.2)),
    "strong MET": Threshold("MET", ">", 150, "GeV", bins=(200, 0, 2000)),
    "strong delta phi": Threshold("delta phi(jets, MET)", ">", 0.4, bins=(64, 0, 3.2)),
}


class AtlasSusy201606(Search):
    """A track through the pixel detector alone, with jets and missing momentum."""

    name = "atlas_susy_2016_06"
    title = "ATLAS disappearing tracks, 13 TeV, 36.1/fb"
    signature = "disappearing track"
    map_origin = "official"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=36.1, analysis="ATLAS-SUSY-2016-06"
    )
    uses_detector = False
    regions = Region.from_csv(HERE / "regions.csv")
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.0

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        truth = reco.truth
        met = truth.calorimeter_met(*_CALORIMETER, muons=False)
        charged = truth.long_lived[truth.long_lived.is_charged]
        has_met = np.any([flow.passes(f"{x} MET", met.pt) for x in _JET_PT], axis=0)
        jets = truth.jets(pt_min=20, where=has_met, within=_CALORIMETER)
        jets = jets[jets.abs_eta < 2.8]

        leptons = truth.leptons[truth.leptons.pt > 10]
        is_electron = abs(leptons.pdg_id) == 11
        leptons = leptons[leptons.abs_eta < np.where(is_electron, 2.47, 2.7)]
        jets = jets[~jets.near(leptons[abs(leptons.pdg_id) == 11], 0.2).any()]
        like_muon = (charged.decay_r > _MUON_SYSTEM) & (charged.abs_eta < 2.7) & (charged.pt > 10)
        has_lepton = leptons.any(~leptons.near(jets, 0.4).any()) | charged.any(like_muon)

        hard = jets[jets.pt > 50]
        recoil = hard[hard.place_in_list() < 4].pairs(met)
        llps = charged[has_met[charged.event] & (charged.pt > 20 * abs(charged.charge))]
        llps = llps[(llps.production_r < _BEAM_PIPE) & (llps.decay_r < 1000)]
        # A charged daughter that flies on leaves the hits that a tracklet must not have.
        daughters = llps.near(charged, 0.4)
        is_own = daughters.lineage == llps.lineage[daughters.parent]
        llps = llps[~daughters.any(is_own & (daughters.decay_r > llps.decay_r[daughters.parent]))]
        seen = llps.products[~llps.products.is_invisible]
        llps = llps[seen.sum(seen.pt) < _SOFT_DECAY]

        flows = {}
        for region, least_pt in _JET_PT.items():
            own = flow.require(f"{region} MET", met.pt)
            own = own.cut("no lepton", ~has_lepton)
            counts = [jets.count(jets.pt > pt) > rank for rank, pt in enumerate(least_pt)]
            own = own.cut("jets", np.all(counts, axis=0))
            angle = f"{region} delta phi"
            is_apart = flow.passes(angle, recoil.min(recoil.delta_phi))
            own = own.cut(f"delta phi(jets, MET) > {flow.threshold(angle).value}", is_apart)
            found = _maps()[region](eta=llps.eta, r=llps.decay_r)
            stiff = found * _measured_above_100(llps.charge * 1000 / llps.pt)
            own = own.cut("tracklet", llps.chance_of_any(found)).due_to(llps, stiff)
            flows[region] = own.tighten("measured pT > 100 GeV", llps.chance_of_any(stiff))
        return flows

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "Little official data exists to validate the ATLAS disappearing-track search: one mass "
            "limit and one yield, and nothing for its strong region."
        ]


def _measured_above_100(curvature: Floats) -> Floats:
    """Return the chance that a true q/pT, in 1/TeV, is measured within ±10."""
    low, high = (np.interp((end - curvature - _BIAS) / _WIDTH, *_errors()) for end in (-10, 10))
    return high - low


@functools.cache
def _errors() -> tuple[Floats, Floats]:
    """Return the cumulative distribution of a Gaussian with exponential tails."""
    pulls = np.linspace(-12, 12, 4801)
    size = np.abs(pulls)
    density = np.exp(np.where(size < _TAIL, -(size**2) / 2, _TAIL**2 / 2 - _TAIL * size))
    return pulls, (np.cumsum(density) - density / 2) / density.sum()
