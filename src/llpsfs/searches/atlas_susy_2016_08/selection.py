"""The generator-level recipe of ATLAS-SUSY-2016-08 (doi:10.17182/hepdata.78697.v2)."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from llpsfs.analyses import (
    Dataset,
    Flow,
    Reconstruction,
    Region,
    Review,
    SampleSummary,
    Search,
    Table,
    Validity,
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
    validity = Validity(
        ctau=(0.9, 15_000), needs="decay", reason="ATLAS tested it from 0.003 to 50 ns."
    )
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.0

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        truth, maps = reco.truth, _maps()
        met = truth.invisible_met.pt
        flow = flow.cut("MET > 200 GeV", met > 200)

        jets = truth.jets(pt_min=25, where=flow.alive)
        parts = jets.constituents
        jets = jets[parts.sum(parts.pt * ((parts.charge != 0) & (abs(parts.d0) < 2))) <= 5]
        is_filtered = jets.any(jets.pt > 70) | (jets.count() >= 2)
        flow = flow.cut("trackless jets, in 75% of the data", np.where(is_filtered, 1, _UNFILTERED))

        llps = truth.long_lived
        furthest = llps.max(llps.decay_r)
        llps = llps[flow.alive[llps.event] & (llps.decay_r > 4)]
        llps = llps[(llps.decay_r < 300) & (abs(llps.decay_z) < 300)]
        flow = flow.cut("decay at 4 < R < 300 mm, |z| < 300 mm", llps.any())

        tracks = llps.products[llps.products.charge != 0]
        tracks = tracks[(tracks.pt > abs(tracks.charge)) & (abs(tracks.vertex_d0) > 2)]
        llps = llps.assign(n=tracks.count(), track_mass=tracks.invariant_mass(_PION_MASS))
        llps = llps[llps.n >= 5]
        flow = flow.cut("5 selected products", llps.any())
        llps = llps[llps.track_mass > 10]
        flow = flow.cut("mass > 10 GeV", llps.any())

        flow = flow.cut("event efficiency", maps["event"](r=furthest, met=met))
        found = maps["vertex"](r=llps.decay_r, mass=llps.track_mass, n=llps.n)
        flow = flow.cut("vertex efficiency", llps.chance_of_any(found))
        is_compressed = llps.any(_is_compressed(llps))
        return {"SR": flow, "compressed": flow.cut("a compressed decay", is_compressed)}

    def review(self, sample: SampleSummary) -> Review:
        if sample.share("compressed", "SR") <= 0.5:
            return Review()
        reason = (
            f"{self.name} is not validated for a compressed spectrum, where a decay releases less "
            f"than {_LEAST_SPLITTING:g} GeV beside a heavy invisible particle. ATLAS's recipe "
            "overestimates such a signal up to several times."
        )
        return Review(outside_validity=[reason])

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "ATLAS's maps for a vertex and missing momentum are accurate to about 10% for the "
            "gluinos, of 600 GeV or more, that they were made from."
        ]


def _is_compressed(llps: Table) -> np.ndarray:
    """Say which decays leave most of their mass, and all but a little, to invisible particles."""
    unseen = llps.products[llps.products.is_invisible]
    kept = unseen.sum(unseen.mass)
    return llps.generated_mass - kept < np.minimum(kept, _LEAST_SPLITTING)
