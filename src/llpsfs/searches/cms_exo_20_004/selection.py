"""The cuts of CMS-EXO-20-004, as the analysts' public code has them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from llpsfs.analyses import (
    Combination,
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
    read_table,
)
from llpsfs.searches.cms_exo_20_004 import long_lived

HERE = Path(__file__).parent
_REGIONS = Region.from_csv(HERE / "regions.csv")
_EDGES = np.unique(read_table(HERE / "regions.csv")["met_gev"])
_COVARIANCE = read_table(HERE / "covariance.csv")
_BOSON_TAGS = read_table(HERE / "boson_tags.csv")

# What CMS's cutflow loses to things that we do not simulate, for gravitons with d = 2 and
# MD = 11 TeV in 2017. The last is for the jet's identification and the balance of the calorimeter.
_NO_FAKE_LEPTON, _NO_FAKE_TAU, _NO_FAKE_PHOTON = 0.995, 0.98, 0.994
_NO_NOISE, _IS_CLEAN = 0.998, 0.99
# The medium working point of DeepCSV, for b, c and other jets (arXiv:1712.07158).
_B_TAG, _C_TAG, _MISTAG = 0.68, 0.12, 0.011
# Our judgement of the resolution in missing pT, in GeV and as a share. It also spreads the few
# simulated events of the highest bins, whose chance pattern would pass for a shape.
_MET_ERROR, _RELATIVE_MET_ERROR = 20.0, 0.06
# A normal distribution that ends at three standard deviations.
_SIGMAS = np.linspace(-3, 3, 61)
_BELOW = np.array([(1 + math.erf(x / 2**0.5) / math.erf(3 / 2**0.5)) / 2 for x in _SIGMAS])
#: CMS's weights for pile-up and the trigger, from validation/cms_exo_20_004_fit.py.
FITTED = {"2016": 0.992, "2017": 0.951, "2018": 0.942}

_ANY, _B_LIKE = "any bin", "with a jet from a nearby decay"
_THRESHOLDS = {
    "delta phi": Threshold("delta phi(jets, missing pT)", ">", 0.5, bins=(64, 0, 3.2)),
    "jet pT": Threshold("leading jet pT", ">", 100, "GeV", bins=(200, 0, 2000)),
}


class CmsExo20004(Search):
    """A hard jet and missing momentum, without leptons, photons or b jets."""

    name = "cms_exo_20_004"
    title = "CMS monojet, 13 TeV, 137/fb"
    signature = "monojet"
    map_origin = "fitted"
    dataset = Dataset(
        experiment="CMS", energy=13_000, luminosity_ifb=137.1, analysis="CMS-EXO-20-004"
    )
    uses_detector = False
    regions = _REGIONS
    combinations = {  # noqa: RUF012
        "combined": Combination(
            regions=list(_REGIONS),
            covariance=[_COVARIANCE[name].tolist() for name in _REGIONS],
            decides=True,
        )
    }
    # Every bin has about 25 events or more.
    calculator = "asymptotic"
    coverage = long_lived.COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.005

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        llps = reco.truth.long_lived
        flow = flow.cut("no long-lived particle is seen", ~llps.any(long_lived.is_seen(llps)))
        reco, flow = reco[flow.alive], flow.survivors()
        is_hard = _chances_above(reco.truth.invisible_met.pt, _EDGES[:1])[0]
        flow = flow.cut("missing pT > 250 GeV, and no noise", _NO_NOISE * is_hard)
        truth, flow = reco[flow.alive].truth, flow.survivors()

        met, jets = truth.invisible_met, truth.jets(pt_min=15)
        is_far, is_near = long_lived.displaced_jets(jets, truth.long_lived)
        flow = flow.cut("no displaced jet", ~jets.any(is_far))
        flow = _with_vetoes(flow, truth, jets)
        central = jets[jets.abs_eta < 2.4]
        four = central[(central.pt > 30) & (central.place_in_list() < 4)].pairs(met)
        flow = flow.require("delta phi", four.min(four.delta_phi))
        first = jets.leading()
        flow = flow.cut(
            "leading jet",
            _IS_CLEAN * first.any(_is_good(first) & flow.passes("jet pT", first.pt, first)),
        )
        flow = flow.cut("no W or Z tag", first.prod(1 - _boson_tag(truth, first, jets)))

        is_dead = (jets.eta > -3) & (jets.eta < -1.3) & (jets.phi > -1.57) & (jets.phi < -0.87)
        in_2018 = flow.cut("no jet in the dead calorimeter", ~jets.any(is_dead & (jets.pt > 30)))
        # The veto takes one radian of the azimuth.
        elsewhere = np.where(met.pt > 470, 1, 1 - 1 / (2 * np.pi))
        in_2018 = in_2018.cut("missing pT away from the dead calorimeter", elsewhere)

        no_b_tag, above = _no_b_tag(truth, central), _chances_above(met.pt, _EDGES)
        in_bins = -np.diff(above, axis=0, append=0) / above[0]
        flows = {_ANY: flow, _B_LIKE: flow.cut(_B_LIKE, jets.any(is_near))}
        for year, weight in FITTED.items():
            own = (in_2018 if year == "2018" else flow).cut("b veto", no_b_tag)
            own = own.scale("pile-up and trigger", weight)
            for number, edge in enumerate(_EDGES):
                flows[f"{year}_{number}"] = own.cut(f"the bin from {edge:g} GeV", in_bins[number])
        return flows

    def review(self, sample: SampleSummary) -> Review:
        if sample.share(_B_LIKE, _ANY) < 0.1:
            return Review()
        return Review(
            warnings=f"{self.name} keeps jets from decays within 2 mm, which CMS might veto as b "
            "jets. Its limit may be too strong."
        )

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "CMS's monojet search is normalised by one factor a year that we fitted to its "
            "gravitons. CMS tested no long-lived particles, so we drop events in which one might "
            "be seen.",
            "A pair of new particles gives a monojet through radiation. With Pythia's shower "
            "alone, we found limits up to 1.4 times weaker than with a matched jet from MadGraph.",
        ]


def _chances_above(met: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the chance that each event is measured above each edge, with a row for each edge."""
    distance = (met - edges[:, None]) / np.hypot(_MET_ERROR, _RELATIVE_MET_ERROR * met)
    return np.interp(distance, _SIGMAS, _BELOW)


def _with_vetoes(flow: Flow, truth: TruthLevel, jets: Table) -> Flow:
    leptons = truth.leptons
    edge = np.where(abs(leptons.pdg_id) == 11, 2.5, 2.4)
    has_lepton = leptons.any((leptons.pt > 10) & (leptons.abs_eta < edge))
    flow = flow.cut("electron and muon veto", _NO_FAKE_LEPTON * ~has_lepton)

    # Our judgement: a jet is a tau or a photon if that has most of its pT.
    taus = jets.near(truth.decays([15]), 0.2)
    is_tau = (taus.max(taus.pt) > 0.8 * jets.pt) & (jets.pt > 18) & (jets.abs_eta < 2.3)
    flow = flow.cut("tau veto", _NO_FAKE_TAU * ~jets.any(is_tau))
    is_photon = jets.photon_pt > np.maximum(0.8 * jets.pt, 15)
    return flow.cut("photon veto", _NO_FAKE_PHOTON * ~jets.any(is_photon & (jets.abs_eta < 2.5)))


def _is_good(jets: Table) -> np.ndarray:
    has_tracks = jets.charged_energy > 0.1 * jets.E
    return np.asarray((jets.abs_eta < 2.4) & has_tracks)


def _boson_tag(truth: TruthLevel, first: Table, jets: Table) -> np.ndarray:
    """Return the chance that the wide jet around each leading one moves its event elsewhere."""
    around = first.near(jets, 0.8)
    pt = around.sum(around.pt)
    row = np.digitize(pt, _BOSON_TAGS["pt_gev"]) - 1
    chance = _BOSON_TAGS["other"][row]
    for column, code in (("z", 23), ("w", 24)):
        bosons = first.near(truth.decays([code]), 0.8)
        chance = np.where(bosons.max(bosons.pt) > pt / 2, _BOSON_TAGS[column][row], chance)
    return np.asarray(chance * (pt > 250))


def _no_b_tag(truth: TruthLevel, jets: Table) -> np.ndarray:
    jets = jets[jets.pt > 20]
    # A jet's flavour comes from more than 5 GeV, as in the experiments' own labels.
    near = (jets.near(truth.decays([code]), 0.3) for code in (5, 4))
    return jets.prod(1 - np.select([x.any(x.pt > 5) for x in near], [_B_TAG, _C_TAG], _MISTAG))
