"""CMS's own recipe for CMS-EXO-19-013, with jets in place of the quarks of each decay."""

from __future__ import annotations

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
    Review,
    SampleSummary,
    Search,
    Table,
    Threshold,
    TruthLevel,
)

HERE = Path(__file__).parent
_MUON, _BOTTOM, _B_WEIGHT = 13, 5, 0.65
# Our judgement: a decay gave two jets if these have so much of its pT.
_TWO_JET_SHARE = 0.9
_TWO_JETS = "with a decay to two jets"

_COVERAGE = Coverage(
    products=["hadrons"],
    bounds=[
        Bound(
            "ctau",
            0.1,
            300,
            tested=(1, 100),
            source="CMS's limits span 0.1 to 100 mm, and its recipe holds from 1 mm. The upper end "
            "is our judgement.",
        ),
        Bound(
            "mass",
            200,
            tested=(600, 2800),
            source="We compared it with CMS from 600 GeV. The lower end is our judgement.",
        ),
        Bound(
            "beta gamma",
            high=10,
            tested=(0, 5),
            source="CMS's samples are slow, and narrow decays give poor vertices. The ends are our "
            "judgement.",
        ),
        Bound("count", 0, 2, source="CMS's samples have two in each event."),
    ],
)
_THRESHOLDS = {
    "HT": Threshold("HT", ">", 1200, "GeV", bins=(120, 0, 6000)),
    "summed pT": Threshold("summed pT", ">", 350, "GeV", bins=(120, 0, 3000)),
    "distance": Threshold("distance of the vertices", ">", 0.4, "mm", bins=(200, 0, 20)),
}


class CmsExo19013(Search):
    """Two vertices with jets between 0.1 and 20 mm from the beam, in an event with a large HT."""

    name = "cms_exo_19_013"
    title = "CMS vertices inside the beam pipe, 13 TeV, 140/fb"
    signature = "two near vertices"
    map_origin = "official"
    dataset = Dataset(
        experiment="CMS", energy=13_000, luminosity_ifb=139.7, analysis="CMS-EXO-19-013"
    )
    uses_detector = False
    regions = Region.from_csv(HERE / "regions.csv")
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.01

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        llps = reco.truth.long_lived
        flow = flow.cut("two decays at 0.1 < r < 20 mm", llps.count(_is_in_pipe(llps)) >= 2)
        jets = reco.truth.jets(where=flow.alive)
        jets = jets[jets.abs_eta < 2.5]
        flow = flow.cut("four jets", jets.count() >= 4)
        flow = flow.require("HT", jets.sum(jets.pt * (jets.pt > 40)))
        truth, flow = reco[flow.alive].truth, flow.survivors()

        llps = _with_sums(truth)
        llps = llps[_is_in_pipe(llps) & flow.passes("summed pT", llps.sum_pt, llps)]
        flow = flow.cut(f"each with a {flow.threshold('summed pT')}", llps.count() >= 2)
        pairs = llps.pairs()
        a, b = pairs.first, pairs.second
        distance = pairs.max(np.hypot(a.decay_x - b.decay_x, a.decay_y - b.decay_y), least=-1)
        is_apart = flow.passes("distance", distance) & pairs.any()
        flow = flow.cut(f"vertices {flow.threshold('distance').value:g} mm apart", is_apart).due_to(
            llps
        )
        two_jets = llps.sum(llps.has_two_jets) / llps.count().clip(1)
        return {"SR": flow, _TWO_JETS: flow.cut(_TWO_JETS, two_jets)}

    def review(self, sample: SampleSummary) -> Review:
        lifetimes = [x.ctau for x in sample.species if x.code in sample.signal]
        if lifetimes and max(lifetimes) < 0.9:
            return Review(
                notes="Below 1 mm, CMS's recipe for two vertices is too weak: 1.5 to 2 times at "
                "0.3 mm, and 4 to 10 times at 0.1 mm."
            )
        if max(lifetimes, default=0) > 3 and sample.share(_TWO_JETS, "SR") > 0.45:
            return Review(
                notes=f"For decays to two jets, the limit of {self.name} is too strong: by "
                "about 20% at 10 mm, and 35% at 100 mm."
            )
        return Review()

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "CMS's recipe for two vertices is a set of cuts at generator level, without "
            "efficiencies. We apply it to the jets of each decay, where CMS takes its quarks."
        ]


def _is_in_pipe(llps: Table) -> np.ndarray:
    return np.asarray((llps.decay_r > 0.1) & (llps.decay_r < 20))


def _with_sums(truth: TruthLevel) -> Table:
    """Give each long-lived particle the summed pT of its displaced jets and muons, in GeV."""
    llps, products = truth.long_lived, _products(truth)
    x, y = (llps[f"decay_{axis}"][products.parent] for axis in "xy")
    d0 = (x * products.py - y * products.px) / products.pt
    products = products[(products.pt > 20) & (products.abs_eta < 2.5) & (abs(d0) > 0.1)].sorted()
    bottoms = products.near(truth.decays([_BOTTOM]), 0.4)
    is_b = bottoms.any(bottoms.llp == products.llp[bottoms.parent])
    rank = products.place_in_list()
    return llps.assign(
        sum_pt=products.sum(products.pt * np.where(is_b, _B_WEIGHT, 1)),
        has_two_jets=products.sum(products.pt * (rank < 2))
        > _TWO_JET_SHARE * products.sum(products.pt),
    )


def _products(truth: TruthLevel) -> Table:
    """Return each decay's muons and its part of every jet, linked to the long-lived particles."""
    llps, jets, muons = truth.long_lived, truth.jets(), truth.leptons
    parts = jets.origins
    parts, muons = parts[parts.llp >= 0], muons[(muons.llp >= 0) & (abs(muons.pdg_id) == _MUON)]
    # Each muon counts as a jet of its own.
    size = len(jets) + len(muons)
    jet = np.r_[parts.parent, np.arange(len(jets), size)]
    source = np.r_[parts.llp, muons.llp].astype(np.int64)
    keys, group = np.unique(source * size + jet, return_inverse=True)
    sums = {x: np.bincount(group, np.r_[parts[x], muons[x]]) for x in ("px", "py", "pz")}
    llp = keys // max(size, 1)
    return Table({"event": llps.event[llp], "parent": llp, "llp": llp} | sums, len(llps))
