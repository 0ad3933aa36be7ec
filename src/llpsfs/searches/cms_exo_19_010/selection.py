"""The selection of CMS-EXO-19-010, after the model of arXiv:2106.08815 and arXiv:2112.05163."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
from llpsfs.detector import Detector, JetDefinition
from llpsfs.searches.cms_exo_19_010.hits import Floats, Hits
from llpsfs.searches.cms_exo_19_010.periods import Period, periods

Bools = NDArray[np.bool_]

HERE = Path(__file__).parent
_REGIONS = Region.from_csv(HERE / "regions.csv")
_COMBINATIONS = {
    group: Combination(regions=[name for name in _REGIONS if name.startswith(group)], decides=True)
    for group in ("SR1", "SR2", "SR3")
} | {"all": Combination(regions=list(_REGIONS))}

#: In |η|: two gaps in the muon system, and that between the barrel and endcap calorimeters.
_GAPS = ((0.15, 0.35), (1.55, 1.85), (1.42, 1.65))
#: In GeV. Softer charged LLPs could neither spoil a track's isolation nor move the missing pT much.
_SOFTEST_LLP = 2.5

_COVERAGE = Coverage(
    particles=["charged"],
    bounds=[
        Bound(
            "charge",
            1,
            2,
            tested=(1, 1),
            source="CMS's samples have a charge of 1. That 2 leaves the same hits is our "
            "judgement.",
        ),
        Bound("ctau", 10, 100_000, source="We compared it with CMS's winos at these lifetimes."),
        Bound(
            "mass",
            20,
            tested=(100, np.inf),
            source="CMS's charginos start at 100 GeV. The lower end is our judgement.",
        ),
        Bound(
            "released energy",
            tested=(0, 10),
            source="CMS's samples have decays to a soft pion. The end is our judgement.",
        ),
        Bound("production radius", high=25, source="A track needs a hit in the first pixel layer."),
    ],
)
_THRESHOLDS = {
    "jet pT": Threshold("central jet with pT", ">", 110, "GeV", bins=(100, 0, 1000)),
    "delta phi": Threshold("delta phi(leading jet, missing pT)", ">", 0.5, bins=(64, 0, 3.2)),
    "track pT": Threshold("track with pT", ">", 55, "GeV", bins=(200, 0, 1000)),
}


@dataclass(frozen=True, kw_only=True)
class CmsExo19010(Search):
    """An isolated, stiff track that ends inside the tracker, with a jet and missing momentum."""

    name = "cms_exo_19_010"
    title = "CMS disappearing tracks, 13 TeV, 140/fb"
    signature = "disappearing track"
    dataset = Dataset(
        experiment="CMS", energy=13_000, luminosity_ifb=140, analysis="CMS-EXO-19-010"
    )
    # The outer size is that of the muon system: a charged LLP that passes it counts as a muon.
    detector = Detector(
        outer_radius=7000,
        outer_half_length=11000,
        jets=JetDefinition("antikt", radius=0.4, pt_min=30),
        exclusive_id=False,
    )
    regions = _REGIONS
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.06

    #: Gives 2015 and 2016 their own triggers and pixel detector. False is the paper's whole model.
    real_2015_2016: bool = True
    #: Takes CMS's own triggers and jet cuts, and our fitted track efficiencies for 2017 and 2018.
    fitted_tracks: bool = True

    def __post_init__(self) -> None:
        for name in ("real_2015_2016", "fitted_tracks"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}")

    @property
    def _is_fitted(self) -> bool:
        return self.real_2015_2016 and self.fitted_tracks

    @property
    def map_origin(self) -> str:  # type: ignore[override]
        return "fitted" if self._is_fitted else "approximate"

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        by_name = periods(self.real_2015_2016, self._is_fitted)
        met, muons = reco.objects("met"), reco.objects("muons")
        tracks = reco.objects("tracks", pt_min=_SOFTEST_LLP)
        llps = tracks[tracks.is_new_physics]
        met_no_muons = met.join(muons, llps[llps.escapes]).total()
        triggers = {
            name: period.trigger.probability(met.pt, met_no_muons.pt)
            for name, period in by_name.items()
        }

        jets = reco.objects("jets", where=np.any(list(triggers.values()), axis=0))
        central = jets[jets.abs_eta < 2.4]
        vetoing, met = (
            (jets[jets.abs_eta < 4.5], met_no_muons) if self._is_fitted else (central, met)
        )
        dijets, recoil = vetoing.pairs(), jets.leading().pairs(met)
        jet_cuts = {
            str(flow.threshold("jet pT")): flow.passes("jet pT", central.max(central.pt)),
            "no two jets with delta phi > 2.5": ~dijets.any(dijets.delta_phi > 2.5),
            str(flow.threshold("delta phi")): recoil.any(
                flow.passes("delta phi", recoil.delta_phi, recoil)
            ),
        }

        tracks = tracks[np.all(list(jet_cuts.values()), axis=0)[tracks.event]]
        # CMS takes every track for one of unit charge.
        is_stiff = flow.passes("track pT", tracks.pt / abs(tracks.charge), tracks)
        tracks = tracks[is_stiff & (tracks.abs_eta < 2.1)]
        isolation_cuts = _isolation_cuts(reco, tracks, llps, vetoing, muons)
        hits = {model: model.hits(tracks) for model in {p.hit_model for p in by_name.values()}}

        flows: dict[str, Flow] = {}
        for name, period in by_name.items():
            events = flow.cut("trigger and missing pT", triggers[name])
            for cut, passes in jet_cuts.items():
                events = events.cut(cut, passes)
            found = _regions(events, period, tracks, hits[period.hit_model], isolation_cuts, met)
            flows |= {f"{group}_{name}": region for group, region in found}
        return {name: flows[name] for name in _REGIONS}

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        if self._is_fitted:
            return [
                "CMS's disappearing tracks have a simple tracker model. We fitted where its tracks "
                "end, and an efficiency for each of 2017 and 2018, to CMS's 300 GeV winos."
            ]
        notes = [
            "Track efficiencies are approximate: they come from the simple tracker model of "
            "arXiv:2106.08815, without pileup or CMS's maps of dead cells."
        ]
        if not self.real_2015_2016:
            notes.append(
                "As in earlier recasts, the yields of 2015 and 2016 are about half of CMS's. "
                "The default, real_2015_2016=True, brings them closer."
            )
        return notes


def _isolation_cuts(
    reco: Reconstruction, tracks: Table, llps: Table, jets: Table, muons: Table
) -> dict[str, Bools]:
    """Say which tracks pass each cut on what is around them, in the order of the cutflow."""
    # The cone holds the LLPs that escape, but only the decay products of the others.
    decaying = tracks.near(llps[~llps.escapes], 0.3)
    others_pt = decaying.sum(
        decaying.pt * (decaying.truth_index != tracks.truth_index[decaying.parent])
    )
    isolated = reco.cone(tracks, 0.3, pt_min=0.1).sum_charged_pt + others_pt < 0.05 * tracks.pt

    # Few events have an isolated track, and only those need to be looked at further.
    electrons, taus = (reco.objects(x, where=tracks.any(isolated)) for x in ("electrons", "taus"))
    quiet = isolated.copy()
    quiet[isolated] = reco.cone(tracks[isolated], 0.5).sum_et < 10
    return {
        "track isolation < 5%": isolated,
        "|d0| < 0.2 mm": abs(tracks.d0) < 0.2,
        "|dz| < 5 mm": abs(tracks.dz) < 5,
        "delta R(jet) > 0.5": ~tracks.near(jets, 0.5).any(),
        "delta R(electron) > 0.15": ~tracks.near(electrons, 0.15).any(),
        # An isolated track is never this near an isolated LLP, so only its own escape matters.
        "delta R(muon) > 0.15": ~tracks.near(muons, 0.15).any() & ~tracks.escapes,
        "delta R(tau) > 0.15": ~tracks.near(taus, 0.15).any(),
        # Hadrons, R-hadrons among them, would shower themselves.
        "calorimeter ET < 10 GeV": quiet & tracks.is_new_physics & ~tracks.is_r_hadron,
    }


def _regions(
    flow: Flow,
    period: Period,
    tracks: Table,
    hits: Hits,
    isolation_cuts: Mapping[str, Bools],
    met: Table,
) -> Iterator[tuple[str, Flow]]:
    """Follow the tracks through one period's cuts, all of which the same track must pass."""
    event_chance = flow.probability

    def step(name: str, track_chance: NDArray[Any]) -> Flow:
        return flow.step(name, event_chance * tracks.chance_of_any(track_chance))

    good = np.ones(len(tracks), np.bool_)
    flow = step(f"{flow.threshold('track pT')}, |eta| < 2.1", good)
    for gap in _GAPS:
        good &= ~_within(tracks.abs_eta, gap)
    flow = step("outside detector gaps", good)
    flow = step("pixel hits", good * hits.pixel)
    unbroken = hits.unbroken.sum(axis=1)
    flow = step("no missing inner or middle hits", good * unbroken)
    for name, passes in isolation_cuts.items():
        good &= passes
        flow = step(name, good * unbroken)
    flow = step("3 missing outer hits", good * hits.disappearing.sum(axis=1))

    if period.dead_calorimeter:
        elsewhere = ~_within(met.phi, period.dead_calorimeter)
        flow = flow.cut("missing pT away from the dead calorimeter", elsewhere)
    if period.dead_pixels:
        good &= ~(_within(tracks.eta, (0, 1.42)) & _within(tracks.phi, period.dead_pixels))
    for group, n in period.layers.items():
        count = f"{n.start}{'' if n.stop else ' or more'} layers"
        name = f"{count}, outside dead pixels" if period.dead_pixels else count
        chance = good * hits.disappearing[:, n].sum(axis=1)
        yield group, step(name, chance).due_to(tracks, chance)


def _within(values: Floats, bounds: tuple[float, float]) -> Bools:
    return (bounds[0] < values) & (values < bounds[1])
