"""The generator-level recipe of ATLAS-SUSY-2016-32 (doi:10.17182/hepdata.86565.v2)."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from llpsfs import InputError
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
from llpsfs.searches.atlas_susy_2016_32 import masses
from llpsfs.searches.atlas_susy_2016_32.masses import Floats

HERE = Path(__file__).parent
_maps = functools.cache(lambda: load_maps(HERE / "maps.toml"))
# These stand until a sample has shown its mass.
_REGIONS = {name: masses.data(name, math.inf) for name in masses.REGIONS}
_COMBINATIONS = {
    "full_detector": Combination(regions=["one_candidate", "two_candidates"], decides=True),
    "calorimeter": Combination(regions=["r_hadron"], decides=True),
}

# The radius and half-length in mm of the calorimeters, and of the whole detector.
_CALORIMETER, _DETECTOR = (3900.0, 6100.0), (12_000.0, 23_000.0)
# In mm. The maps are for tracks that start before the first pixel layer.
_BEAM_PIPE = 25.0

_COVERAGE = Coverage(
    particles=["charged", "R-hadrons"],
    bounds=[
        Bound("charge", 1, 1, source="ATLAS's maps are for the ionisation of a charge of 1."),
        Bound("ctau", 15_000, source="The recipe loses particles that decay in the detector."),
        Bound(
            "mass",
            90,
            source="ATLAS's tables are for 175 to 1550 GeV, and 300 to 3100 GeV for R-hadrons. "
            "The lower end is our judgement.",
        ),
        Bound(
            "production radius",
            high=_BEAM_PIPE,
            source="A track needs a hit in the first pixel layer.",
        ),
    ],
)
_THRESHOLDS = {
    "momentum": Threshold("momentum", ">", 200, "GeV", bins=(150, 0, 3000)),
}


@dataclass(frozen=True, kw_only=True)
class AtlasSusy201632(Search):
    """One or two slow tracks, whose time of flight and ionisation give a high mass."""

    name = "atlas_susy_2016_32"
    title = "ATLAS heavy stable charged particles, 13 TeV, 36.1/fb"
    signature = "slow stable track"
    map_origin = "official"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=36.1, analysis="ATLAS-SUSY-2016-32"
    )
    uses_detector = False
    regions = _REGIONS
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.02

    #: The mass in GeV whose cuts all particles face. By default it is that of the sample.
    mass: float | None = None

    def __post_init__(self) -> None:
        mass = self.mass
        if mass is not None and not (isinstance(mass, numbers.Real) and 1 < mass < math.inf):
            raise InputError(f"mass must be a mass in GeV, not {mass!r}")

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        maps, llps = _maps(), reco.truth.long_lived
        llps = llps[llps.is_charged & (llps.production_r < _BEAM_PIPE)]
        met_trigger = maps["met_trigger"](met=reco.truth.calorimeter_met(*_CALORIMETER).pt)
        colourless = llps[~llps.is_r_hadron & (abs(llps.charge) == 1)]
        return {
            **self._full_detector(flow, _beyond(colourless, _DETECTOR), met_trigger),
            "r_hadron": self._r_hadron(
                flow.cut("trigger", met_trigger), _beyond(llps[llps.is_r_hadron], _CALORIMETER)
            ),
        }

    def _full_detector(self, flow: Flow, tracks: Table, met_trigger: Floats) -> dict[str, Flow]:
        by_muon = tracks.chance_of_any(_efficiency("muon_trigger", tracks))
        trigger = 1 - (1 - met_trigger) * (1 - by_muon)
        flow = flow.cut("trigger", trigger)
        trigger = flow.probability
        loose = _efficiency("loose", tracks) * (tracks.pt > 70) * (tracks.p > 100)
        tight = loose * _efficiency("tight", tracks) * flow.passes("momentum", tracks.p, tracks)

        def two(first: Floats, second: Floats) -> Floats:
            """The chance that one track is this, another is that, and no third one is loose."""
            pair = tracks.assign(a=first / (1 - loose), b=second / (1 - loose)).pairs()
            odds = pair.sum(pair.first.a * pair.second.b + pair.first.b * pair.second.a)
            return odds * (1 - tracks.chance_of_any(loose))

        def one_tight(chosen: Floats) -> Floats:
            return tracks.sum(chosen * tracks.chance_of_no_other(tight)) - two(
                chosen, loose - tight
            )

        one = flow.step("one tight candidate, and not two loose", trigger * one_tight(tight))
        heavy = tight * self._above_cuts("one_candidate", tracks)
        one = one.step("mass", trigger * one_tight(heavy)).due_to(tracks, heavy)
        both = flow.step("two loose candidates", trigger * two(loose, loose) / 2)
        heavy = loose * self._above_cuts("two_candidates", tracks)
        both = both.step("masses", trigger * two(heavy, heavy) / 2).due_to(tracks[heavy > 0])
        return {"one_candidate": one, "two_candidates": both}

    def _r_hadron(self, flow: Flow, tracks: Table) -> Flow:
        found = (
            _efficiency("r_hadron", tracks)
            * (tracks.pt > 50)
            * flow.passes("momentum", tracks.p, tracks)
        )
        flow = flow.cut("a candidate", tracks.chance_of_any(found))
        # ATLAS measures one mass for an event, however many candidates it has.
        heavy = found * self._above_cuts("r_hadron", tracks)
        flow = flow.due_to(tracks, heavy)
        return flow.cut("masses", tracks.sum(heavy) / tracks.sum(found).clip(1e-300))

    def _above_cuts(self, region: str, tracks: Table) -> Floats:
        mass = tracks.generated_mass
        return masses.chance_above_cuts(region, mass, self.mass or mass)

    def review(self, sample: SampleSummary) -> Review:
        regions: dict[str, Region] = {}
        left_out: dict[int, str] = {}
        warnings = []
        far = [x for x in sample.species if x.is_charged and x.ctau > self.validity.ctau[0] / 10]
        for r_hadrons, (low, high) in masses.TABULATED.items():
            mass, others = (self.mass, {}) if self.mass else sample.mass_window(r_hadrons=r_hadrons)
            if not mass:
                continue
            left_out |= others
            names = [name for name in masses.REGIONS if (name == "r_hadron") == r_hadrons]
            regions |= {name: masses.data(name, mass) for name in names}
            is_there = any(x.is_r_hadron == r_hadrons for x in far)
            if is_there and not low <= mass <= high:
                warnings.append(
                    f"{self.name} has tables for masses from {low} to {high} GeV. Beyond them, the "
                    "nearest resolution is scaled, and lighter particles fail the mass cuts."
                )
        return Review(regions=regions, warnings=warnings, left_out=left_out)

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "ATLAS's maps for stable particles are approximate, and the signal of R-hadrons is "
            "proportional to the generator's share of charged ones."
        ]


def _efficiency(name: str, tracks: Table) -> Floats:
    return _maps()[name](abs_eta=tracks.abs_eta, beta=tracks.beta.clip(max=1)).clip(max=1)


def _beyond(llps: Table, size: tuple[float, float]) -> Table:
    return llps[(llps.decay_r >= size[0]) | (abs(llps.decay_z) >= size[1])]
