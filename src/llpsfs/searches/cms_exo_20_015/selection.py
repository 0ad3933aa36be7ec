"""The generator-level recipe of CMS-EXO-20-015 (doi:10.17182/hepdata.104408)."""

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
    Table,
    Threshold,
)
from llpsfs.detector import BinnedMap, load_maps

HERE = Path(__file__).parent
_maps = functools.cache(lambda: load_maps(HERE / "maps.toml"))

# In mm. The recipe names no end of the calorimeters, so this radius and half-length are ours.
_CALORIMETER = (2950.0, 5700.0)
# In mm, also ours: a lepton made further out is not reconstructed as an isolated one.
_PROMPT = 100.0
# The analysts' correction for the trigger, between these METs in GeV. CMS's recipe leaves it out.
_TRIGGER = BinnedMap({"met": [200, 220, 240, 260, np.inf]}, [0.91, 0.95, 0.975, 0.99], outside=0)
# In GeV. A cluster has 130 hits, and a shower in iron about one charged particle for each 21 MeV,
# its critical energy (Review of Particle Physics).
_LEAST_DEPOSIT = 2.7
_MM_PER_NS = 299.792458
_ELECTROMAGNETIC, _MUON = (11, 22, 111), 13


def _deposits(llps: Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the electromagnetic and the hadronic energy of each decay, in GeV."""
    seen = llps.products
    seen = seen[~seen.is_invisible & ~seen.is_new_physics & (abs(seen.pdg_id) != _MUON)]
    is_electromagnetic = np.isin(abs(seen.pdg_id), _ELECTROMAGNETIC)
    return seen.sum(seen.E * is_electromagnetic), seen.sum(seen.E * ~is_electromagnetic)


def _deposit(llps: Table) -> NDArray[np.float64]:
    electromagnetic, hadronic = _deposits(llps)
    return electromagnetic + hadronic


_COVERAGE = Coverage(
    particles=["neutral"],
    products=["hadrons", "taus", "electrons", "photons"],
    bounds=[
        Bound("ctau", 100, 100_000, source="CMS tested its maps from 0.1 to 100 m."),
        Bound(
            "mass",
            tested=(7, 55),
            source="CMS tested its maps from 7 to 55 GeV, though they depend on the energy alone.",
        ),
        Bound(
            "deposit",
            12.5,
            of=_deposit,
            unit="GeV",
            source="The maps' first bin is an average from 0 to 25 GeV. To leave out its lower "
            "half is our judgement.",
        ),
        Bound("count", tested=(0, 2), source="CMS's samples have two in an event."),
    ],
)
_THRESHOLDS = {
    "MET": Threshold("MET", ">", 200, "GeV", bins=(100, 0, 1000)),
    "jet pT": Threshold("leading central jet pT", ">", 50, "GeV", bins=(100, 0, 1000)),
    "delta phi": Threshold("delta phi(MET)", "<", 0.75, bins=(64, 0, 3.2)),
}


class CmsExo20015(Search):
    """A shower in the endcap muon chambers, along the missing momentum and away from jets."""

    name = "cms_exo_20_015"
    title = "CMS showers in the muon endcaps, 13 TeV, 137/fb"
    signature = "muon-system shower"
    map_origin = "official"
    # Its data is that of 2016 to 2018.
    dataset = Dataset(
        experiment="CMS",
        energy=13_000,
        luminosity_ifb=137,
        analysis="CMS-EXO-20-015",
        overlaps=[f"cms_exo_{x}" for x in ("18_003", "19_005", "19_010", "19_013", "20_004")],
    )
    uses_detector = False
    regions = Region.from_csv(HERE / "regions.csv")
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = -0.14

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        truth = reco.truth
        llps = truth.long_lived
        llps = llps[~llps.is_charged & ~llps.is_r_hadron & (llps.abs_eta < 2.4)]
        llps = llps[
            (llps.decay_r < 6955) & (abs(llps.decay_z) > 4000) & (abs(llps.decay_z) < 11000)
        ]
        flow = flow.cut("a decay in the endcap muon system", llps.any())

        met = truth.calorimeter_met(*_CALORIMETER, muons=False)
        flow = flow.require("MET", met.pt).cut("trigger", _TRIGGER(met=met.pt.clip(200)))
        jets = truth.jets(pt_min=10, where=flow.alive, within=_CALORIMETER)
        flow = flow.cut("a jet", flow.passes("jet pT", jets.max(jets.pt * (jets.abs_eta < 2.4))))
        leptons = truth.leptons[truth.leptons.production_r < _PROMPT]
        is_muon = abs(leptons.pdg_id) == _MUON
        is_hard = leptons.pt > np.where(is_muon, 25, 35)
        is_central = leptons.abs_eta < np.where(is_muon, 2.4, 2.5)
        flow = flow.cut("no lepton", ~leptons.any(is_hard & is_central))

        llps = llps[flow.alive[llps.event]]
        chance = _cluster(llps)
        flow = flow.cut("an identified cluster", llps.chance_of_any(chance))
        for name, passes in {
            "no jet within delta R = 0.4": ~llps.near(jets, 0.4).any(),
            "-5 < time < 12.5 ns": (llps.delay > -5 * _MM_PER_NS)
            & (llps.delay < 12.5 * _MM_PER_NS),
            str(flow.threshold("delta phi")): flow.passes(
                "delta phi", llps.pairs(met).delta_phi, llps
            ),
        }.items():
            chance = chance * passes
            flow = flow.tighten(name, llps.chance_of_any(chance))
        return {"SR": flow.due_to(llps, chance)}

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "CMS's maps for showers in the muon system are accurate to about 20%, and an "
            "extrapolation above 250 GeV of energy."
        ]


def _cluster(llps: Table) -> NDArray[np.float64]:
    """Return each decay's chance to give a cluster that is identified."""
    maps, (electromagnetic, hadronic) = _maps(), _deposits(llps)
    showers = electromagnetic + hadronic > _LEAST_DEPOSIT
    # The maps keep their cells for no hadronic energy below zero.
    hadronic = np.where(hadronic > 0, hadronic, -1.0)
    in_a, in_b = (maps[x](hadronic=hadronic, electromagnetic=electromagnetic) for x in "ab")

    r, z, eta = llps.decay_r, abs(llps.decay_z), llps.abs_eta
    is_outer_station = ((z < 7240) & (r > 2750)) | (z >= 9700)
    several = maps["several_stations"](hadronic=hadronic)
    in_b *= several * (eta < 1.9) + (1 - several) * (eta < np.where(is_outer_station, 1.8, 1.6))
    return np.where(z > 6710, in_b, in_a * (r > 3910)) * showers
