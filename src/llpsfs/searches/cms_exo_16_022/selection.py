"""The selection of CMS-EXO-16-022, as section 3 of arXiv:2112.05163 gives it."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llpsfs import Detector, InputError
from llpsfs.analyses import (
    Bound,
    Combination,
    Coverage,
    Dataset,
    Flow,
    Reconstruction,
    Region,
    Search,
    Threshold,
    read_table,
)
from llpsfs.searches.cms_exo_16_022 import efficiencies

HERE = Path(__file__).parent
_REGIONS = Region.from_csv(HERE / "regions.csv")
_BINS = read_table(HERE / "regions.csv")
# As a flat distribution, each background spans zero to CMS's bound.
_COMBINATIONS = {"Combined": Combination(regions=list(_REGIONS), background_shape="flat")}

_COVERAGE = Coverage(
    products=["electrons", "muons", "taus"],
    bounds=[
        Bound("ctau", 1, 1000, source="CMS gives its yields for these lifetimes."),
        Bound(
            "mass",
            20,
            tested=(100, np.inf),
            source="CMS's samples are of heavy stops. The ends are our judgement.",
        ),
        Bound("visible pT", 40, source="A lepton needs 40 GeV."),
    ],
)
_THRESHOLDS = {
    "electron pT": Threshold("electron pT", ">", 42, "GeV", bins=(245, 10, 500)),
    "muon pT": Threshold("muon pT", ">", 40, "GeV", bins=(245, 10, 500)),
    "delta R": Threshold("delta R", ">", 0.5, bins=(60, 0, 6)),
}


@dataclass(frozen=True, kw_only=True)
class CmsExo16022(Search):
    """Exactly one electron and one muon, both isolated and displaced."""

    name = "cms_exo_16_022"
    title = "CMS displaced electron and muon, 13 TeV, 2.6/fb"
    signature = "displaced e and mu"
    map_origin = "approximate"
    # Its data is that of 2015, which of the other searches only the one for tracks uses.
    dataset = Dataset(
        experiment="CMS",
        energy=13_000,
        luminosity_ifb=2.6,
        analysis="CMS-EXO-16-022",
        overlaps=["cms_exo_19_010", "cms_exo_19_013"],
    )
    detector = Detector(magnetic_field=3.8)
    regions = _REGIONS
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.01

    #: From the recasting instructions of the 8 TeV search.
    trigger_efficiency: float = 0.95

    def __post_init__(self) -> None:
        value = self.trigger_efficiency
        if isinstance(value, bool) or not (isinstance(value, numbers.Real) and 0 < value <= 1):
            raise InputError(f"trigger_efficiency must be positive and at most 1, not {value!r}")

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        e = reco.objects("electrons", pt_min=flow.threshold("electron pT").value)
        e = e[flow.passes("electron pT", e.pt, e)]
        e = e[(e.abs_eta < 1.44) | ((e.abs_eta > 1.56) & (e.abs_eta < 2.4))]
        mu = reco.objects("muons", pt_min=flow.threshold("muon pT").value, where=e.any())
        mu = mu[flow.passes("muon pT", mu.pt, mu) & (mu.abs_eta < 2.4)]
        flow = flow.cut("electron and muon: pT and eta", e.any() & mu.any())

        e = e[flow.alive[e.event]]
        e, mu = (x[(x.production_r < 100) & (abs(x.production_z) < 300)] for x in (e, mu))
        flow = flow.cut("made within r < 10 cm, |z| < 30 cm", e.any() & mu.any())

        # One call for both flavours gathers the particles around them only once.
        leptons = e.assign(is_electron=True).join(mu)
        is_electron = leptons.is_electron
        around = reco.cone(leptons, np.where(is_electron, 0.3, 0.4)).sum_pt
        e = e[around[is_electron] < np.where(e.abs_eta < 1.44, 0.035, 0.065) * e.pt]
        mu = mu[around[~is_electron] < 0.15 * mu.pt]
        flow = flow.cut("isolation", e.any() & mu.any())
        flow = flow.cut("trigger", self.trigger_efficiency)

        # At most one pair can be the only leptons reconstructed, so the pairs' chances add.
        e, mu = (
            x.assign(alone=found * x.chance_of_no_other(found))
            for x, found in ((e, efficiencies.ELECTRON(e.d0)), (mu, efficiencies.MUON(mu.d0)))
        )
        pair = e.pairs(mu)
        chance = pair.first.alone * pair.second.alone
        flow = flow.cut("exactly one of each reconstructed", pair.sum(chance))
        chance *= pair.first.charge * pair.second.charge < 0
        flow = flow.tighten("opposite charges", pair.sum(chance))
        chance *= flow.passes("delta R", pair.delta_r, pair)
        flow = flow.tighten(str(flow.threshold("delta R")), pair.sum(chance))
        flow = flow.due_to(pair.first[chance > 0].join(pair.second[chance > 0]))

        # The efficiencies already vanish beyond the upper cut of 10 cm on either |d0|.
        d0 = np.minimum(abs(pair.first.d0), abs(pair.second.d0))
        return {
            name: flow.tighten(
                f"{low:g} < smaller |d0| < {high:g} mm",
                pair.sum(chance * (d0 > low) * (d0 <= high)),
            )
            for name, low, high in zip(
                _REGIONS, _BINS["d0_low_mm"], _BINS["d0_high_mm"], strict=True
            )
        }

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "Lepton efficiencies are approximate: they are those of the 8 TeV search, "
            "extrapolated beyond |d0| = 2 cm."
        ]
