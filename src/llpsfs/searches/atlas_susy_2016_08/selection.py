"""The generator-level recipe of ATLAS-SUSY-2016-08 (doi:10.17182/hepdata.78697.v2)."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np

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
from llpsfs.detector import load_maps

HERE = Path(__file__).parent
_maps = functools.cache(lambda: load_maps(HERE / "maps.toml"))

# In GeV (Review of Particle Physics).
_PION_MASS = 0.13957
# The share of the luminosity whose data filter asked for no trackless jet.
_UNFILTERED = 0.25
# In GeV. The recipe is right at splittings of 400, and too high by half at 200.
_LEAST_SPLITTING = 300.0
# In mm: the radius and half-length of the calorimeters, and the radius that a muon must reach.
_CALORIMETER, _MUON_SYSTEM = (3870.0, 6100.0), 10_000.0


def _splitting(llps: Table) -> np.ndarray:
    """Return the mass that each decay releases, if invisible particles keep more than that."""
    unseen = llps.products[llps.products.is_invisible]
    kept = unseen.sum(unseen.mass)
    return np.where(llps.generated_mass < 2 * kept, llps.generated_mass - kept, np.inf)


_COVERAGE = Coverage(
    products=["hadrons"],
    bounds=[
        Bound("ctau", 0.9, 15_000, source="ATLAS tested it from 0.003 to 50 ns."),
        Bound(
            "mass",
            20,
            tested=(600, np.inf),
            source="ATLAS's maps are from gluinos of 600 GeV or more. The lower end is our "
            "judgement.",
        ),
        Bound("released energy", 10, source="A vertex needs a mass of 10 GeV."),
        Bound(
            "splitting",
            _LEAST_SPLITTING,
            of=_splitting,
            unit="GeV",
            source="In a compressed spectrum, where invisible particles keep over half of the "
            "mass, ATLAS's recipe gives up to several times too much. The end is our judgement.",
        ),
        Bound(
            "beta gamma",
            high=20,
            tested=(0, 5),
            source="ATLAS's maps are from slow particles, whose tracks are far apart. The ends "
            "are our judgement.",
        ),
        Bound("count", tested=(0, 2), source="ATLAS's samples have two in an event."),
    ],
)
_THRESHOLDS = {
    "MET": Threshold("MET", ">", 200, "GeV", bins=(200, 0, 2000)),
    "tracks": Threshold("selected products", ">=", 5, bins=(50, 0, 50)),
    "mass": Threshold("mass", ">", 10, "GeV", bins=(200, 0, 1000)),
}


class AtlasSusy201608(Search):
    """A decay to five or more displaced tracks, and missing momentum."""

    name = "atlas_susy_2016_08"
    title = "ATLAS displaced vertex and missing momentum, 13 TeV, 32.8/fb"
    signature = "vertex + missing pT"
    map_origin = "official"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=32.8, analysis="ATLAS-SUSY-2016-08"
    )
    uses_detector = False
    regions = Region.from_csv(HERE / "regions.csv")
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.0

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        truth, maps = reco.truth, _maps()
        llps, unseen = truth.long_lived, truth.calorimeter_met(*_CALORIMETER, muons=False)
        like_muon = llps.is_charged & ~llps.is_r_hadron & (llps.decay_r > _MUON_SYSTEM)
        like_muon &= llps.production_r < _CALORIMETER[0]
        met = np.hypot(*(unseen[x] - llps.sum(llps[x] * like_muon) for x in ("px", "py")))
        flow = flow.require("MET", met)

        jets = truth.jets(pt_min=25, where=flow.alive, within=_CALORIMETER)
        parts = jets.constituents
        parts = parts[parts.is_charged]
        jets = jets[parts.sum(parts.pt * (abs(parts.d0) < 2)) <= 5]
        is_filtered = jets.any(jets.pt > 70) | (jets.count() >= 2)
        flow = flow.cut("trackless jets, in 75% of the data", np.where(is_filtered, 1, _UNFILTERED))

        furthest = llps.max(llps.decay_r)
        llps = llps[flow.alive[llps.event] & (llps.decay_r > 4)]
        llps = llps[(llps.decay_r < 300) & (abs(llps.decay_z) < 300)]
        flow = flow.cut("decay at 4 < R < 300 mm, |z| < 300 mm", llps.any())

        tracks = llps.products[llps.products.is_charged]
        tracks = tracks[(tracks.pt > abs(tracks.charge)) & (abs(tracks.vertex_d0) > 2)]
        llps = llps.assign(n=tracks.count(), track_mass=tracks.invariant_mass(_PION_MASS))
        llps = llps[flow.passes("tracks", llps.n, llps)]
        flow = flow.cut(f"{flow.threshold('tracks').value:g} selected products", llps.any())
        llps = llps[flow.passes("mass", llps.track_mass, llps)]
        flow = flow.cut(str(flow.threshold("mass")), llps.any())

        flow = flow.cut("event efficiency", maps["event"](r=furthest, met=met))
        found = maps["vertex"](r=llps.decay_r, mass=llps.track_mass, n=llps.n)
        flow = flow.cut("vertex efficiency", llps.chance_of_any(found)).due_to(llps, found)
        is_compressed = llps.any(_splitting(llps) < _LEAST_SPLITTING)
        return {"SR": flow, "compressed": flow.cut("a compressed decay", is_compressed)}

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "ATLAS's maps for a vertex and missing momentum are accurate to about 10% for the "
            "gluinos, of 600 GeV or more, that they were made from."
        ]
