"""The generator-level recipe of ATLAS-SUSY-2018-13 (doi:10.17182/hepdata.137762.v1)."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from llpsfs.analyses import (
    Bound,
    Combination,
    Coverage,
    Dataset,
    Flow,
    Reconstruction,
    Region,
    Review,
    SampleSummary,
    Search,
    Table,
    Threshold,
)
from llpsfs.detector import load_maps

HERE = Path(__file__).parent
_maps = functools.cache(lambda: load_maps(HERE / "maps.toml"))
_REGIONS = Region.from_csv(HERE / "regions.csv")
_COMBINATIONS = {"combined": Combination(regions=list(_REGIONS), decides=True)}

# For each region, the pT in GeV that 4, 5, 6 or 7 jets must exceed.
_JET_PT = {"high_pt": (250, 195, 116, 90), "trackless": (137, 101, 83, 55)}
# In GeV. ATLAS does not say where its true jets begin; this value reproduces its efficiencies.
_SOFTEST_JET = 5.0
# In mm.
_CALORIMETER_END = 3870.0
# In GeV (Review of Particle Physics).
_PION_MASS = 0.13957
_JETS, _EVENT = "jets", "event efficiency"

_COVERAGE = Coverage(
    products=["hadrons"],
    bounds=[
        Bound(
            "ctau",
            0.1,
            3000,
            source="ATLAS advises against lifetimes above 10 ns. The lower end is our judgement.",
        ),
        Bound(
            "mass",
            20,
            tested=(50, np.inf),
            source="ATLAS's samples start at 50 GeV. The lower end is our judgement.",
        ),
        Bound("released energy", 10, source="A vertex needs a mass of 10 GeV."),
        Bound("count", tested=(0, 2), source="ATLAS's samples have two in an event."),
    ],
)
_THRESHOLDS = {
    "jets": Threshold("jet pT over its threshold", ">", 1, bins=(100, 0, 5)),
    "tracks": Threshold("selected products", ">=", 5, bins=(50, 0, 50)),
    "mass": Threshold("mass", ">", 10, "GeV", bins=(200, 0, 1000)),
}


class AtlasSusy201813(Search):
    """A decay to five or more tracks, in an event with four or more hard jets."""

    name = "atlas_susy_2018_13"
    title = "ATLAS displaced vertex and jets, 13 TeV, 139/fb"
    signature = "vertex + jets"
    map_origin = "official"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=139, analysis="ATLAS-SUSY-2018-13"
    )
    uses_detector = False
    regions = _REGIONS
    combinations = _COMBINATIONS
    calculator = "toys"
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = -0.01

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        llps, maps = reco.truth.long_lived, _maps()
        jets = reco.truth.jets(pt_min=_SOFTEST_JET)
        sum_pt = jets.sum(jets.pt)
        jets = reco.truth.jets(pt_min=50)
        radius = _decay_radius(jets, llps)
        jets = jets.assign(is_displaced=(radius >= 0) & (jets.abs_eta < 2.5))
        jets = jets[radius <= _CALORIMETER_END]
        # Only the fourth to seventh jets have a threshold.
        rank = jets.place_in_list().clip(2, 7) - 2
        passes = {
            region: flow.passes("jets", jets.max(jets.pt / np.r_[np.inf, cuts, np.inf][rank]))
            for region, cuts in _JET_PT.items()
        }
        displaced = jets[jets.is_displaced]
        passes["trackless"] &= displaced.any(displaced.pt > 70) | (displaced.count() >= 2)

        steps, decays = _accepted(flow, llps[(passes["high_pt"] | passes["trackless"])[llps.event]])
        found = maps["vertex"](r=decays.decay_r, mass=decays.track_mass, n=decays.n)
        flows = {}
        for region in self.regions:
            own = flow.cut(_JETS, passes[region])
            for name, has_decay in steps.items():
                own = own.cut(name, has_decay)
            own = own.scale(_EVENT, maps[region](r=llps.max(llps.decay_r), sum_pt=sum_pt))
            own = own.cut("vertex efficiency", decays.chance_of_any(found))
            flows[region] = own.due_to(decays, found)
        return flows

    def review(self, sample: SampleSummary) -> Review:
        cutflows = sample.cutflows

        def share(region: str, cut: str, offset: int = 0) -> float:
            passing = cutflows[region].efficiency[cutflows[region].names.index(cut) + offset]
            return float(passing / (sample.sought or 1))

        faults = {
            region: "the acceptance is below the 10% that ATLAS asks for"
            for region in self.regions
            if share(region, _EVENT, -1) <= 0.1
        }
        if share("high_pt", _JETS) >= 0.9:
            faults["trackless"] = "over 90% of the events pass the jet cuts of high_pt"
        # The weaker region stays in the fit, as it does in ATLAS's own limits.
        main = max(self.regions, key=lambda region: cutflows[region].efficiency[-1])
        # Among 30 events, an acceptance of 10% could be missed by chance.
        is_small = not cutflows[main].entries[-1] and cutflows[main].entries[0] * sample.sought < 30
        if main not in faults or is_small:
            return Review()
        reason = f"{self.name} is not validated where, in its main region {main}, {faults[main]}."
        return Review(outside_validity=[reason])

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "ATLAS's maps for a vertex and jets are accurate to about 13% for decays to light "
            "quarks, and 17% for heavy ones."
        ]


def _decay_radius(jets: Table, llps: Table) -> np.ndarray:
    """Return the R of the decay whose product is nearest to each jet's axis, or -1 for none."""
    parts = jets.constituents
    parts = parts[(parts.llp >= 0) & (parts.delta_r < 0.3)]
    nearest = parts.leading(-parts.delta_r)
    radius = np.full(len(jets), -1.0)
    radius[nearest.parent] = llps.decay_r[nearest.llp]
    return radius


def _accepted(flow: Flow, llps: Table) -> tuple[dict[str, np.ndarray], Table]:
    """Return the events in which a decay passes each cut and all before, and the last decays."""
    llps = llps[(llps.decay_r < 300) & (abs(llps.decay_z) < 300)]
    steps = {"decay at R < 300 mm, |z| < 300 mm": llps.any()}
    llps = llps[llps.decay_r > 4]
    steps["R > 4 mm"] = llps.any()

    charged = llps.products[llps.products.is_charged]
    tracks = charged[charged.pt > abs(charged.charge)]
    llps = llps.assign(n=tracks.count(), track_mass=tracks.invariant_mass(_PION_MASS))
    llps = llps[charged.any(abs(charged.vertex_d0) > 2)]
    steps["a product with |d0| > 2 mm"] = llps.any()
    llps = llps[flow.passes("tracks", llps.n, llps)]
    steps[f"{flow.threshold('tracks').value:g} selected products"] = llps.any()
    llps = llps[flow.passes("mass", llps.track_mass, llps)]
    return steps | {str(flow.threshold("mass")): llps.any()}, llps
