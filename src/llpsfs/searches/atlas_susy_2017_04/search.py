"""The two versions of the search: their data, their options and their caveats."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from llpsfs import InputError
from llpsfs.analyses import (
    Bound,
    Coverage,
    Dataset,
    Flow,
    Reconstruction,
    Region,
    Search,
    Threshold,
)
from llpsfs.detector import Detector, load_maps
from llpsfs.searches.atlas_susy_2017_04 import candidates
from llpsfs.searches.atlas_susy_2017_04.efficiency import fitted_model
from llpsfs.searches.atlas_susy_2017_04.maps import VETOES, Maps
from llpsfs.searches.atlas_susy_2017_04.selection import Selection

HERE = Path(__file__).parent

_APPROXIMATE_EFFICIENCY = (
    "The efficiencies are approximate: a model fitted to simulated Z' decays (S. Che's thesis) "
    "stands in for ATLAS's HEPData maps. It matches ATLAS within 10% for Z' masses from 250 to "
    "1000 GeV, within 20% for its RPV benchmark, and to about 30% at 100 GeV. Pass maps= to use "
    "the official ones."
)
_APPROXIMATE_VETOES = {
    "disabled_modules": "The disabled-module map is an ATLAS analyst's, not the official one.",
    "material": "The material map is approximate: it is inferred from another ATLAS search, "
    "depends on the radius alone, and may be off by 0.1 to 0.2 locally.",
}

_COVERAGE = Coverage(
    products=["electrons", "muons"],
    bounds=[
        Bound(
            "ctau",
            0.1,
            1000,
            source="Beyond 1 m, ATLAS's efficiencies fall faster than any recast's, by a factor of "
            "5 at 10 m, for reasons unknown (arXiv:2112.05163, section 4.4.3). The lower end is "
            "our judgement.",
        ),
        Bound(
            "mass",
            20,
            tested=(50, 1300),
            source="The efficiencies are checked from 50 to 1300 GeV. The lower end is our "
            "judgement.",
        ),
        Bound("released energy", 12, source="A vertex needs a mass of 12 GeV."),
        Bound(
            "beta gamma",
            high=40,
            tested=(0, 15),
            source="The leptons of faster particles are too close to be found one by one. The "
            "ends are our judgement.",
        ),
    ],
)


def _selection(reco: Reconstruction, maps: Maps) -> Selection:
    return Selection(reco.once(candidates.find), maps, fitted_model())


def _approximate(reco: Reconstruction) -> Selection:
    """Without the official maps, the two versions are the same."""
    return _selection(reco, Maps({}, "two_body"))


_THRESHOLDS = {
    "radius": Threshold("r", ">", 2, "mm", bins=(150, 0, 300)),
    "mass": Threshold("mass", ">", 12, "GeV", bins=(250, 0, 500)),
}


@dataclass(frozen=True, kw_only=True)
class _DileptonVertex(Search):
    """At least one displaced vertex with an ee, e mu or mu mu pair of opposite charges."""

    signature = "dilepton vertex"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=32.8, analysis="ATLAS-SUSY-2017-04"
    )
    # The field and its volume are those of `Detector.atlas`. All losses are applied as weights.
    detector = Detector(magnetic_field=2.0, tracker_radius=1150.0, half_length=3510.0)
    regions = Region.from_csv(HERE / "regions.csv")
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    _decay: ClassVar[str]

    #: A file for `load_maps` that lists ATLAS's official maps, to replace the approximate ones.
    maps: str | os.PathLike[str] | None = None
    _maps: Maps = field(init=False, repr=False, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.maps, str | os.PathLike | None):
            raise InputError(f"maps must be the path of a TOML file, not {self.maps!r}")
        given = {} if self.maps is None else load_maps(self.maps)
        try:
            object.__setattr__(self, "_maps", Maps(given, self._decay))
        except InputError as error:
            raise InputError(f"{self.maps}: {error}") from None

    @property
    def map_origin(self) -> str:  # type: ignore[override]
        return "official" if self._maps.has_efficiency else "fitted"

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        selection = _selection(reco, self._maps) if self._maps.given else reco.once(_approximate)
        cutflows = selection.cutflows(flow)
        flows = {}
        leptons = reco.once(candidates.find).leptons
        for region, (steps, chance) in cutflows.items():
            flows[region] = flow.due_to(leptons, chance[leptons.parent])
            for name, probability in steps:
                # A vertex's own trigger only approximately implies the event's.
                passing = np.minimum(flows[region].probability, flow.probability * probability)
                flows[region] = flows[region].step(name, passing)
        return flows

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        given = self._maps.given
        notes = [note for name, note in _APPROXIMATE_VETOES.items() if name not in given]
        if not self._maps.has_efficiency:
            notes.insert(0, _APPROXIMATE_EFFICIENCY)
        return [*notes, f"Maps were read from {self.maps}: {', '.join(given)}."] if given else notes

    def warnings(self, ctau: Mapping[int, float]) -> list[str]:
        found = super().warnings(ctau)
        if set(self._maps.given) - set(VETOES) and not self._maps.has_efficiency:
            found.append(
                f"{self.maps} has no {self._decay} maps, so {self.name} uses the approximate model."
            )
        return found


class TwoBody(_DileptonVertex):
    """The version for a particle that decays to two leptons and nothing else."""

    name = "atlas_susy_2017_04_2body"
    title = "ATLAS dilepton displaced vertices, two-body decays, 13 TeV, 32.8/fb"
    benchmarks = HERE / "benchmarks" / "two_body.toml"
    fast_bias = 0.01
    _decay = "two_body"


class ThreeBody(_DileptonVertex):
    """The version for a particle that decays to two leptons and something invisible."""

    name = "atlas_susy_2017_04_3body"
    title = "ATLAS dilepton displaced vertices, three-body decays, 13 TeV, 32.8/fb"
    benchmarks = HERE / "benchmarks" / "three_body.toml"
    fast_bias = 0.0
    _decay = "three_body"
