"""The cuts of CMS-EXO-19-005, as the analysts' public code has them, with fitted efficiencies."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from llpsfs.analyses import (
    Bound,
    Coverage,
    Dataset,
    Flow,
    Reconstruction,
    Review,
    SampleSummary,
    Search,
    Table,
    Threshold,
    at_cylinder,
)
from llpsfs.searches.cms_exo_19_005 import bins

HERE = Path(__file__).parent
_PHOTON = 22
# The radius and half-length in mm of the face of the electromagnetic calorimeter, and of the back
# of the hadronic one.
_FACE, _CALORIMETER = (1290.0, 3170.0), (2900.0, 5500.0)
# Our judgement: the resolutions in ns and GeV, and the chance that a second photon is found.
_TIME_ERROR, _MET_ERROR, _SECOND = 0.35, 25.0, 0.95
# In GeV, halfway between the last neutralino with CMS's cuts for light ones and the next.
_HEAVY = 465.0
# In mm. CMS takes its cuts for short lifetimes at 100 mm, and the others at 1 m.
_SHORT = 500.0


class Fit(NamedTuple):
    """The response to the leading photon, trigger included."""

    #: The efficiency of a very hard photon that comes from the collision point.
    in_2016: float
    in_2017: float
    #: In radians: the angle to that direction at which it has fallen by a factor e.
    angle: float
    #: In GeV: the pT over which it rises.
    rise: float
    #: In ns: what is added to the delay.
    offset: float
    #: The chance that something else passes for a second photon.
    fake: float


#: From validation/cms_exo_19_005_fit.py.
FITTED = Fit(0.725, 0.661, 0.542, 203.0, 0.132, 0.293)

_COVERAGE = Coverage(
    particles=["neutral"],
    products=["photons"],
    bounds=[
        Bound(
            "ctau",
            100,
            1e5,
            tested=(100, 1e4),
            source="The analysts' yields span 0.1 to 100 m, and our fit 0.1 to 10 m.",
        ),
        Bound(
            "mass",
            200,
            1000,
            tested=(280, 580),
            source="Our fit is to neutralinos of 285 and 576 GeV. The ends are our judgement.",
        ),
        Bound("count", 0, 2, source="CMS's samples have two in each event."),
        Bound(
            "visible share of the mass",
            0.3,
            0.7,
            source="CMS's samples decay to one photon and a light invisible particle. The ends are "
            "our judgement.",
            of=lambda llps: llps.released_energy / llps.generated_mass.clip(1e-9),
        ),
    ],
)
_THRESHOLDS = {
    "pT": Threshold("pT", ">", 70, "GeV", bins=(100, 0, 1000)),
    "HT": Threshold("HT", ">", 400, "GeV", bins=(150, 0, 3000)),
}


class CmsExo19005(Search):
    """A photon that reaches the calorimeter late, with three jets and missing momentum."""

    name = "cms_exo_19_005"
    title = "CMS delayed photons, 13 TeV, 77.4/fb"
    signature = "delayed photon"
    map_origin = "fitted"
    dataset = Dataset(
        experiment="CMS", energy=13_000, luminosity_ifb=77.4, analysis="CMS-EXO-19-005"
    )
    uses_detector = False
    regions = bins.REGIONS
    combinations = bins.COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = -0.01
    fit = FITTED

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        first = _photons(reco.truth.long_lived).leading()
        is_central = flow.passes("pT", first.pt, first) & (first.abs_eta < 1.4442)
        flow = flow.cut(
            f"leading photon: {flow.threshold('pT')}, |eta| < 1.4442", first.any(is_central)
        )
        truth, flow = reco[flow.alive].truth, flow.survivors()

        photons, jets = _photons(truth.long_lived).sorted(), truth.jets(within=_CALORIMETER)
        rank = photons.place_in_list()
        first, second = photons[rank == 0], photons[(rank == 1) & (photons.pt > 40)]
        in_endcap = (second.abs_eta > 1.566) & (second.abs_eta < 2.5)
        second = second[(second.abs_eta < 1.4442) | in_endcap]
        # Generated jets hold the photons too, along their momenta.
        around = first.generated.near(jets, 0.4)
        flow = flow.cut("isolated", around.sum(around.pt) < first.generated.pt + 20)
        jets = jets[(jets.pt > 30) & (jets.abs_eta < 3)]
        jets = jets[~jets.near(first.generated.join(second.generated), 0.3).any()]
        flow = flow.cut("three jets", jets.count() >= 3).due_to(first)

        fit = self.fit
        found = np.exp(-((first.hit_angle / fit.angle) ** 2)) * -np.expm1(-first.pt / fit.rise)
        has_two = np.where(second.any(), _SECOND, fit.fake)
        in_2016 = flow.cut("triggered and identified", fit.in_2016 * found)
        in_2017 = flow.require("HT", jets.sum(jets.pt))
        in_2017 = in_2017.cut("triggered and identified", fit.in_2017 * found)
        categories = {
            "2016": in_2016.cut("a second photon", has_two),
            "2017_1g": in_2017.cut("no second photon", 1 - has_two),
            "2017_2g": in_2017.cut("a second photon", has_two),
        }
        # A photon that is put in another direction changes the balance.
        unseen = truth.calorimeter_met(*_CALORIMETER, muons=False)
        met = np.hypot(
            *(unseen[x] + photons.sum(photons.generated[x] - photons[x]) for x in ("px", "py"))
        )
        return _binned(categories, first.hit_delay + fit.offset, met)

    def review(self, sample: SampleSummary) -> Review:
        if not (seen := [x for x in sample.species if x.code in sample.signal]):
            return Review()
        main = max(seen, key=lambda x: sample.signal[x.code])
        mass = "heavy" if main.mass > _HEAVY else "light"
        short = [f"abcd_short_{mass}"] if main.ctau < _SHORT else []
        return Review(deciding=[f"late_long_{mass}", *short])

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "CMS's delayed photons have efficiencies that we fitted to one model, so expect errors "
            "of 30% or more for others. The counts are from the analysts' public datacards, and "
            "not from the paper."
        ]


def _photons(llps: Table) -> Table:
    """Return each decay's hardest photon, with the momentum that the calorimeter ascribes to it."""
    llps = llps[llps.decays & (llps.flavour == _PHOTON)]
    products = llps.products[llps.products.pdg_id == _PHOTON]
    hardest = products.leading(products.E)
    llps = llps[hardest.any()]
    # Some records have no times, so they come from the parent's speed.
    start = {f"production_{x}": llps[f"decay_{x}"] for x in "xyz"}
    start["production_t"] = llps.delay + np.hypot(llps.decay_r, llps.decay_z)
    columns = {x: hardest[x] for x in ("event", "truth_index", "px", "py", "pz", "E")}
    generated = Table(columns | start, len(llps.offsets) - 1)
    hits = at_cylinder(generated, *_FACE)
    scale = hits.E / np.sqrt(hits.hit_x**2 + hits.hit_y**2 + hits.hit_z**2)
    seen = {f"p{x}": scale * hits[f"hit_{x}"] for x in "xyz"}
    kept = {x: hits[x] for x in ("event", "truth_index", "hit_angle", "hit_delay")}
    return Table(kept | seen | {"generated": generated}, len(llps.offsets) - 1)[hits.reaches]


def _chance_above(cut: float, values: np.ndarray, error: float) -> np.ndarray:
    # Most samples have no such photon, and need not wait for this import.
    if not len(values):
        return values
    from scipy.special import ndtr

    return np.asarray(ndtr((values - cut) / error))


def _binned(categories: Mapping[str, Flow], delay: np.ndarray, met: np.ndarray) -> dict[str, Flow]:
    def later_than(cut: float) -> np.ndarray:
        return _chance_above(cut, delay, _TIME_ERROR)

    flows, has_begun, is_over = {}, later_than(-2), later_than(25)
    for split in bins.SPLITS:
        flow, after = categories[split.category], later_than(split.delay_ns)
        early = flow.cut(f"delay from -2 to {split.delay_ns:g} ns", has_begun - after)
        late = flow.cut(f"delay from {split.delay_ns:g} to 25 ns", after - is_over)
        is_high, words = _chance_above(split.met_gev, met, _MET_ERROR), f"{split.met_gev:g} GeV"
        flows[split.name("b")] = early.cut(f"missing pT > {words}", is_high)
        flows[split.name("c")] = late.cut(f"missing pT > {words}", is_high)
        flows[split.name("d")] = late.cut(f"missing pT < {words}", 1 - is_high)
    return flows
