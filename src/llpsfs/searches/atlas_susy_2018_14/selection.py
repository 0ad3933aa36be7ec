"""The acceptance of ATLAS-SUSY-2018-14 (doi:10.17182/hepdata.98796.v2), with our efficiencies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llpsfs import InputError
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
)
from llpsfs.searches.atlas_susy_2018_14 import efficiency

HERE = Path(__file__).parent
_REGIONS = Region.from_csv(HERE / "regions.csv")
_COMBINATIONS = {"combined": Combination(regions=list(_REGIONS), decides=True)}
_ELECTRONS = {"ee": 2, "emu": 1, "mumu": 0}
# Our judgement, and looser than ATLAS's isolation: the share of a lepton's pT that hadrons within
# this delta R may have.
_MOST_AROUND, _CONE, _FIRST_HADRON = 0.15, 0.2, 100
_EFFICIENCIES = {"fitted": efficiency.fitted, "map": efficiency.mapped}
_NOTES = {
    "fitted": "ATLAS's displaced leptons have efficiencies that we fitted to its slepton results.",
    "map": "ATLAS's plain map of displaced leptons gives about half of its own signal at 0.1 ns.",
}

_COVERAGE = Coverage(
    products=["electrons", "muons", "taus"],
    bounds=[
        Bound("ctau", 1, 6000, source="ATLAS's limits span about these lifetimes."),
        Bound(
            "mass",
            20,
            tested=(50, 900),
            source="ATLAS's samples are sleptons of 50 to 900 GeV. The lower end is our judgement.",
        ),
        Bound("visible pT", 65, source="A lepton needs 65 GeV."),
    ],
)
_THRESHOLDS = {
    "pT": Threshold("pT", ">", 65, "GeV", bins=(200, 0, 1000)),
    "d0": Threshold("|d0|", ">", 3, "mm", bins=(100, 0, 100)),
}


@dataclass(frozen=True, kw_only=True)
class AtlasSusy201814(Search):
    """Two hard leptons with large impact parameters, which need not share a vertex."""

    name = "atlas_susy_2018_14"
    title = "ATLAS displaced leptons, 13 TeV, 139/fb"
    signature = "displaced leptons"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=139, analysis="ATLAS-SUSY-2018-14"
    )
    uses_detector = False
    regions = _REGIONS
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.01

    #: "fitted" is ours, in the production point. "map" is ATLAS's, in pT and d0.
    efficiency: str = "fitted"

    def __post_init__(self) -> None:
        if self.efficiency not in list(_EFFICIENCIES):
            raise InputError(f"efficiency must be 'fitted' or 'map', not {self.efficiency!r}")

    @property
    def map_origin(self) -> str:  # type: ignore[override]
        return "fitted" if self.efficiency == "fitted" else "official"

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        flows, leptons = accepted(reco, flow)
        leptons = leptons[np.any([own.alive for own in flows.values()], axis=0)[leptons.event]]
        chance = _EFFICIENCIES[self.efficiency](leptons) * _is_isolated(reco, leptons)
        found = leptons.chance_of_exactly(2, chance)
        return {region: own.cut("both reconstructed", found) for region, own in flows.items()}

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [f"{_NOTES[self.efficiency]} Leptons inside jets do not count."]


def _is_isolated(reco: Reconstruction, leptons: Table) -> np.ndarray:
    """Say which leptons are not inside a jet. The efficiencies hold the losses of all others."""
    particles = reco.truth.particles
    particles = particles[leptons.any()[particles.event]]
    around = leptons.near(particles[abs(particles.pdg_id) > _FIRST_HADRON], _CONE)
    return around.sum(around.pt * ~around.is_invisible) < _MOST_AROUND * leptons.pt


def accepted(reco: Reconstruction, flow: Flow) -> tuple[dict[str, Flow], Table]:
    """Return each region's acceptance, and the two leading leptons of each event."""
    leptons = reco.truth.leptons
    leptons = leptons[leptons.place_in_list() < 2]
    flow = flow.due_to(leptons)
    is_electron, pair = abs(leptons.pdg_id) == 11, leptons.pairs()
    is_central = leptons.abs_eta < np.where(is_electron, 2.47, 2.5)
    triggers = np.where(is_electron, leptons.pt > 160, leptons.abs_eta < 1.07)
    is_hard = flow.passes("pT", leptons.pt, leptons)
    cuts = {
        f"{flow.threshold('pT')}, and eta": leptons.count(is_hard & is_central) == 2,
        str(flow.threshold("d0")): leptons.count(flow.passes("d0", abs(leptons.d0), leptons)) == 2,
        "delta R > 0.2": pair.any(pair.delta_r >= 0.2),
        "within reach of a trigger": leptons.any(triggers) | (leptons.count(is_electron) == 2),
    }
    flows = {}
    for region, n_electrons in _ELECTRONS.items():
        has_flavours = pair.any() & (leptons.count(is_electron) == n_electrons)
        flows[region] = flow.cut("flavours of the two leading leptons", has_flavours)
        for name, passes in cuts.items():
            flows[region] = flows[region].cut(name, passes)
    return flows, leptons
