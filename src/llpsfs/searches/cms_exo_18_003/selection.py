"""The cuts of CMS-EXO-18-003, as the analysts' public code has them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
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
    Search,
    Table,
    Threshold,
    on_helices,
)
from llpsfs.searches.cms_exo_18_003.leptons import ELECTRON, FITTED, Floats, with_surroundings
from llpsfs.searches.cms_exo_18_003.periods import PERIODS, Period

HERE = Path(__file__).parent
_REGIONS = Region.from_csv(HERE / "regions.csv")
_COMBINATIONS = {"combined": Combination(regions=list(_REGIONS), decides=True)}
_ELECTRONS = {"emu": 1, "ee": 2, "mumu": 0}
_FIELD = 3.8
# The further edges of the regions in |d0|, in mm.
_FAR, _FURTHEST = 0.5, 100.0
# In GeV. It is below any threshold, as an electron may gain its photons.
_SOFTEST = 25.0

_COVERAGE = Coverage(
    products=["electrons", "muons", "taus"],
    bounds=[
        Bound(
            "ctau",
            0.1,
            10_000,
            tested=(1, 1000),
            source="CMS's limits span 0.1 mm to 10 m, and our fit 1 mm to 1 m.",
        ),
        Bound(
            "mass",
            20,
            tested=(20, 1800),
            source="CMS's samples have 20 to 1800 GeV.",
        ),
        Bound("visible pT", 35, source="A lepton needs 35 GeV."),
    ],
)
_THRESHOLDS = {
    "d0": Threshold("|d0|", ">", 0.1, "mm", bins=(200, 0, 10)),
}


class CmsExo18003(Search):
    """Two isolated electrons or muons with large impact parameters, of any charge."""

    name = "cms_exo_18_003"
    title = "CMS displaced leptons, 13 TeV, up to 117/fb"
    signature = "displaced leptons"
    map_origin = "fitted"
    dataset = Dataset(
        experiment="CMS", energy=13_000, luminosity_ifb=117.3, analysis="CMS-EXO-18-003"
    )
    uses_detector = False
    regions = _REGIONS
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.04

    _efficiency = FITTED

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        leptons = reco.truth.leptons
        leptons = leptons[(leptons.pt > _SOFTEST) & (leptons.abs_eta < 1.5)]
        leptons = leptons.assign(is_electron=abs(leptons.pdg_id) == ELECTRON)
        # The gap between the barrel and the endcap begins here.
        leptons = leptons[~leptons.is_electron | (leptons.abs_eta < 1.442)]
        flow = flow.cut("two central leptons", leptons.count() >= 2)

        leptons = on_helices(leptons[flow.alive[leptons.event]], _FIELD)
        llps = reco.truth.long_lived
        # The last place is for leptons from no long-lived particle.
        is_track = np.r_[llps.is_charged | llps.is_r_hadron, False]
        leptons = leptons.assign(follows_track=is_track[leptons.llp])
        leptons = leptons.assign(found=self._efficiency(leptons))
        leptons = leptons[leptons.found > 1e-6]
        flow = flow.cut("made within the pixel detector", leptons.count() >= 2)
        leptons = leptons.assign(is_displaced=flow.passes("d0", abs(leptons.d0), leptons))
        flow = flow.cut(str(flow.threshold("d0")), leptons.count(leptons.is_displaced) >= 2)

        leptons = with_surroundings(reco, leptons[flow.alive[leptons.event]])
        leptons = leptons.sorted(leptons.measured_pt)
        leptons = leptons.assign(row=np.arange(len(leptons)))
        pairs = leptons.pairs()
        chances: dict[str, Floats] = defaultdict(lambda: np.zeros(len(pairs)))
        selected: dict[str, Floats] = defaultdict(lambda: np.zeros(len(pairs)))
        for period in PERIODS:
            for channel, chance in _chosen(leptons, pairs, period):
                total_ifb = sum(x.luminosity_ifb[channel] for x in PERIODS)
                chance *= period.luminosity_ifb[channel] / total_ifb
                selected[channel] += chance
                for region, is_in in _regions(pairs, channel, period).items():
                    chances[f"{channel}_{region}"] += chance * is_in

        in_any = pairs[np.sum(list(chances.values()), axis=0) > 0]
        flow = flow.due_to(in_any.first.join(in_any.second))
        flows = {
            channel: flow.cut("a pair: pT, isolation, vetoes and efficiencies", pairs.sum(chance))
            for channel, chance in selected.items()
        }
        return {
            name: flows[name.partition("_")[0]].tighten("region", pairs.sum(chances[name]))
            for name in _REGIONS
        }

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return ["CMS's displaced leptons have efficiencies that we fitted to its limits."]


def _chosen(leptons: Table, pairs: Table, period: Period) -> Iterator[tuple[str, Floats]]:
    """Yield for each channel every pair's chance to be the one that CMS selects."""
    i, j, is_electron = pairs.first.row, pairs.second.row, leptons.is_electron
    found = leptons.found * period.accepts(leptons)
    vetoing = found * period.is_hard(leptons, "emu") * leptons.is_displaced
    is_alike, n_electrons = is_electron[i] == is_electron[j], 1 * is_electron[i] + is_electron[j]
    for channel, wanted in _ELECTRONS.items():
        own = found * period.is_hard(leptons, channel)
        # Each lepton's chance to be the hardest of its flavour that is found.
        hardest = own * np.exp(np.bincount(j, np.log1p(-own[i]) * is_alike, len(leptons)))
        if channel == "emu":
            chance = hardest[i] * hardest[j]
        else:
            overlap = leptons.chance_of_any(vetoing * (is_electron != bool(wanted)))
            chance = own[i] / (1 - own[i]) * hardest[j] * (1 - overlap[pairs.event])
        if channel != "ee":
            chance *= _no_cosmic_ray(pairs, own)
        yield channel, chance * (n_electrons == wanted) * (pairs.delta_r > 0.2)


def _no_cosmic_ray(pairs: Table, found: Floats) -> Floats:
    """Return each pair's chance that neither is a muon with another one back to back."""
    a, b = pairs.first, pairs.second
    is_cosmic = a.px * b.px + a.py * b.py + a.pz * b.pz < -0.99 * a.p * b.p
    is_cosmic &= ~(a.is_electron | b.is_electron)
    logs = sum(
        np.bincount(x.row, np.log1p(-found[y.row]) * is_cosmic, len(found))
        for x, y in ((a, b), (b, a))
    )
    return np.asarray(np.exp(np.take(logs, a.row) + np.take(logs, b.row)) * ~is_cosmic)


def _regions(pairs: Table, channel: str, period: Period) -> dict[str, np.ndarray]:
    """Say which pairs lie in each region. Lepton a is the electron, or else the harder one."""
    first, second = pairs.first, pairs.second
    is_swapped = second.is_electron & ~first.is_electron
    a, b = (abs(np.where(is_swapped, y.d0, x.d0)) for x, y in ((first, second), (second, first)))
    are_displaced = first.is_displaced & second.is_displaced
    near_a, near_b = (are_displaced & (d0 <= _FAR) for d0 in (a, b))
    far_a, far_b = (are_displaced & (d0 > _FAR) & (d0 < _FURTHEST) for d0 in (a, b))
    # The muon's pT splits region I, or else the harder lepton's.
    pt = np.where(first.is_electron & ~second.is_electron, second.measured_pt, first.measured_pt)
    is_hard = pt > period.split_pt[channel]
    return {
        "I_low_pt": near_a & near_b & ~is_hard,
        "I_high_pt": near_a & near_b & is_hard,
        "II": near_a & far_b,
        "III": far_a & near_b,
        "IV": far_a & far_b,
    }
