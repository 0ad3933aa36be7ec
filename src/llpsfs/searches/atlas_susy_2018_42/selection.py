"""The generator-level recipe of ATLAS-SUSY-2018-42 (doi:10.17182/hepdata.127994.v1)."""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    read_table,
)
from llpsfs.detector import load_maps

Floats = NDArray[np.float64]

HERE = Path(__file__).parent
_maps = functools.cache(lambda: load_maps(HERE / "maps.toml"))
_COUNTS = read_table(HERE / "regions.csv")
_TARGETS = np.unique(_COUNTS["target_gev"])
_NAMES = ("low", "high")
_COMBINATIONS = {"combined": Combination(regions=_NAMES, decides=True)}

# In mm: the radius and half-length beyond which a decay is missed. ATLAS's recipe takes the end of
# the calorimeters. That of the electromagnetic one, which we chose by looking, fits its results.
_UNSEEN_BEYOND = {"official": (3900.0, 6000.0), "adjusted": (2000.0, 4300.0)}
# In GeV: ATLAS's cut on the transverse mass of track and MET. Its map holds the share that passes,
# whose mean in its four cutflows is this.
_LEAST_MT, _PASSING_MT = 130.0, 0.87
# In mm: the radius that a muon must reach.
_MUON_SYSTEM = 10_000.0
# In mm. The maps are for tracks that start before the first pixel layer.
_BEAM_PIPE = 25.0
# In GeV. Below this, an event passes the cut at 170 only if it is badly measured.
_LOW_MET = 120.0
# Each doubles the outcomes. Softer ones are subtracted by their mean.
_MOST_MUON_LIKE = 8

_COVERAGE = Coverage(
    particles=["charged", "R-hadrons"],
    bounds=[
        Bound("charge", 1, 1, source="ATLAS's maps are for the ionisation of a charge of 1."),
        Bound("ctau", 300, source="The recipe loses tracks shorter than 50 cm."),
        Bound("mass", 95, 3150, source="It has mass windows only from 100 to 3000 GeV."),
        Bound(
            "production radius",
            high=_BEAM_PIPE,
            source="A track needs a hit in the first pixel layer.",
        ),
    ],
)


def _target(mass: ArrayLike) -> Floats:
    return _TARGETS[np.searchsorted((_TARGETS[1:] + _TARGETS[:-1]) / 2, mass, "right")]


def _row(region: str, mass: float) -> dict[str, float]:
    (row,) = np.flatnonzero(
        (_COUNTS["region"] == region) & (_COUNTS["target_gev"] == _target(mass))
    )
    return {name: float(column[row]) for name, column in _COUNTS.items() if name != "region"}


def _regions(mass: float) -> dict[str, Region]:
    return {
        name: Region(
            observed=row["observed"],
            background=row["background"],
            background_error=row["background_error"],
            luminosity_ifb=139,
        )
        for name, row in ((name, _row(name, mass)) for name in _NAMES)
    }


_THRESHOLDS = {
    "pT": Threshold("track pT", ">", 120, "GeV", bins=(200, 0, 2000)),
    "radius": Threshold("decay radius", ">", 500, "mm", bins=(100, 0, 5000)),
}


@dataclass(frozen=True, kw_only=True)
class AtlasSusy201842(Search):
    """A stiff track that ionises heavily in the pixel detector, and missing momentum."""

    name = "atlas_susy_2018_42"
    title = "ATLAS large pixel ionisation, 13 TeV, 139/fb"
    signature = "high ionisation"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=139, analysis="ATLAS-SUSY-2018-42"
    )
    uses_detector = False
    # These stand until a sample has shown its mass.
    regions = _regions(math.inf)
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.01

    #: The mass in GeV whose window is used. By default it is that of the sample.
    mass: float | None = None
    #: "official" is ATLAS's recipe to the letter, which is too high where particles escape.
    recipe: str = "adjusted"

    def __post_init__(self) -> None:
        mass = self.mass
        if mass is not None and not (isinstance(mass, numbers.Real) and 1 < mass < math.inf):
            raise InputError(f"mass must be a mass in GeV, not {mass!r}")
        if self.recipe not in list(_UNSEEN_BEYOND):
            raise InputError(f"recipe must be 'adjusted' or 'official', not {self.recipe!r}")

    @property
    def map_origin(self) -> str:  # type: ignore[override]
        return "fitted" if self.recipe == "adjusted" else "official"

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        truth, maps = reco.truth, _maps()
        llps = truth.long_lived[truth.long_lived.is_charged]
        tracks = llps[(abs(llps.charge) == 1) & (llps.production_r < _BEAM_PIPE)]
        tracks = tracks[flow.passes("pT", tracks.pt, tracks) & (tracks.abs_eta < 1.8)]
        tracks = tracks[flow.passes("radius", tracks.decay_r, tracks)]
        flow = flow.cut("acceptance", tracks.any())
        size = _UNSEEN_BEYOND[self.recipe]
        flow = flow.cut("trigger", maps["trigger"](met=truth.calorimeter_met(*size).pt))

        unseen = truth.calorimeter_met(*size, muons=False)
        like_muon = (llps.decay_r > _MUON_SYSTEM) & (llps.production_r < size[0])
        mets = _total_mets(unseen, llps[like_muon])
        weight = flow.probability[mets.event] * mets.chance * maps["event"](met=mets.pt)
        selected = flow.step("event selection", mets.sum(weight))

        tracks = mets.near(tracks, math.inf)
        factor: Floats | float = 1.0
        if self.recipe == "adjusted":
            met = {name: mets[name][tracks.parent] for name in ("px", "py", "pt")}
            half_square = met["pt"] * tracks.pt - met["px"] * tracks.px - met["py"] * tracks.py
            escapes = (tracks.decay_r > size[0]) | (abs(tracks.decay_z) > size[1])
            factor = np.where(escapes, (2 * half_square > _LEAST_MT**2) / _PASSING_MT, 1.0)
        mass = tracks.generated_mass
        is_sought = _target(mass) == _target(self.mass or mass)
        windows = {"low": 0.6, "high": (0.74 - 0.052 * mass / 1000).clip(0)}
        flows = {}
        for region, window in windows.items():
            found = factor * maps[region](beta_gamma=tracks.beta_gamma)
            heavy = found * window * is_sought
            in_window = weight * tracks.chance_of_any(heavy)
            own = selected.step("track selection", mets.sum(weight * tracks.chance_of_any(found)))
            flows[region] = own.step("mass window", mets.sum(in_window)).due_to(
                tracks, weight[tracks.parent] * heavy
            )
        mismeasured = mets.sum(in_window * (mets.pt < _LOW_MET))
        return flows | {"mismeasured": selected.step("high, with a low true MET", mismeasured)}

    def review(self, sample: SampleSummary) -> Review:
        mass, others = (self.mass, {}) if self.mass else sample.mass_window()
        if not mass:
            return Review()
        high, notes, outside = _row("high", mass), [], []
        if high["significance"] >= 1.8:
            notes.append(
                "ATLAS saw more highly ionising tracks than expected around 1.4 TeV, by up to 3.6 "
                "standard deviations. That weakens its observed limits from 1 to 2.6 TeV."
            )
        if sample.share("mismeasured", "high") > 0.5:
            outside.append(
                f"{self.name} is not validated where most of the signal has little true missing "
                "momentum, as light particles that cross the detector have."
            )
        return Review(
            regions=_regions(mass), notes=notes, outside_validity=outside, left_out=others
        )

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        note = "ATLAS's maps for large ionisation fill two regions where its own fit has six."
        adjusted = " We adjusted its recipe to its efficiencies for particles that decay far out."
        return [note + adjusted if self.recipe == "adjusted" else note]


def _total_mets(unseen: Table, llps: Table) -> Table:
    """Return the MET, and its ``chance``, for each way in which LLPs can be taken for muons."""
    colourless, r_hadron = (
        _maps()[kind].interpolate(beta=llps.beta, abs_eta=llps.abs_eta)
        for kind in ("colourless", "r_hadron")
    )
    llps = llps.assign(as_muon=np.where(llps.is_r_hadron, r_hadron, colourless)).sorted()
    rank = llps.place_in_list()
    soft = llps.as_muon * (rank >= _MOST_MUON_LIKE)
    px, py = (unseen[name] - llps.sum(soft * llps[name]) for name in ("px", "py"))
    event, chance = np.arange(len(unseen)), np.ones(len(unseen))
    for place in range(min(rank.max(initial=-1) + 1, _MOST_MUON_LIKE)):
        one = llps[rank == place]
        as_muon, x, y = (one.sum(one[name])[event] for name in ("as_muon", "px", "py"))
        splits = as_muon > 0
        px, py = np.r_[px, (px - x)[splits]], np.r_[py, (py - y)[splits]]
        chance = np.r_[chance * (1 - as_muon), (chance * as_muon)[splits]]
        event = np.r_[event, event[splits]]
    order = np.argsort(event, kind="stable")
    return unseen[event[order]].assign(px=px[order], py=py[order], chance=chance[order])
