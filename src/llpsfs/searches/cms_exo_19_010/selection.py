"""The selection of CMS-EXO-19-010, in the model of arXiv:2106.08815 and arXiv:2112.05163."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Bools, Floats
from llpsfs._tables import load_table
from llpsfs.analyses import columns
from llpsfs.analyses.flow import Flow
from llpsfs.analyses.search import Combination, Region, Search
from llpsfs.detector.description import Detector, JetDefinition
from llpsfs.events import pdg
from llpsfs.events.species import Species
from llpsfs.reco.pairs import delta_phi, pairs
from llpsfs.reco.reconstruction import Reconstruction
from llpsfs.reco.table import Table, join, sum_by
from llpsfs.searches.cms_exo_19_010.hits import Hits
from llpsfs.searches.cms_exo_19_010.periods import Period, periods

_DATA = load_table(Path(__file__).with_name("regions.csv"))
_REGIONS = {
    f"{group}_{period}": Region(
        observed=observed,
        background=background,
        background_error=math.hypot(*errors),
        luminosity_ifb=luminosity_ifb,
    )
    for group, period, luminosity_ifb, observed, background, *errors in zip(
        *_DATA.values(), strict=True
    )
}
_COMBINATIONS = {
    group: Combination(regions=[name for name in _REGIONS if name.startswith(group)], decides=True)
    for group in ("SR1", "SR2", "SR3")
} | {"all": Combination(regions=list(_REGIONS))}

#: In |η|: two gaps in the muon system, and that between the barrel and endcap calorimeters.
_GAPS = ((0.15, 0.35), (1.55, 1.85), (1.42, 1.65))
#: In GeV. Softer charged LLPs could neither spoil a track's isolation nor move the missing pT much.
_SOFTEST_LLP = 2.5
_VALIDATED_CTAU = (40.0, 3e4)


@dataclass(frozen=True, kw_only=True)
class CmsExo19010(Search):
    """An isolated, stiff track that ends inside the tracker, with a jet and missing momentum."""

    name = "cms_exo_19_010"
    title = "CMS disappearing tracks, 13 TeV, 140/fb"
    collision_energy = 13_000
    # The outer size is that of the muon system: a charged LLP that passes it counts as a muon.
    detector = Detector(
        outer_radius=7000,
        outer_half_length=11000,
        jets=JetDefinition("antikt", radius=0.4, pt_min=30),
        exclusive_id=False,
    )
    regions = _REGIONS
    combinations = _COMBINATIONS

    #: Gives 2015 and 2016 their own triggers and pixel detector, not those of the earlier recasts.
    real_2015_2016: bool = False

    def __post_init__(self) -> None:
        checks.switch("real_2015_2016", self.real_2015_2016)

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        by_name = periods(self.real_2015_2016)
        everywhere = np.ones(len(reco), np.bool_)
        muons = columns.collect(reco, everywhere, "muons")
        tracks = columns.collect(reco, everywhere, "tracks", _SOFTEST_LLP)
        llps = tracks.take(Species.of(tracks["pdg_id"]).map(pdg.is_new_physics))

        met = np.asarray(reco.met["px"]) + 1j * np.asarray(reco.met["py"])
        met_no_muons = met + _vector_sum(join(muons, [llps.take(llps["escapes"])]), len(reco))
        triggers = {
            name: period.trigger.probability(abs(met), abs(met_no_muons))
            for name, period in by_name.items()
        }

        triggered = np.any(list(triggers.values()), axis=0)
        jets = columns.collect(reco, triggered, "jets")
        central_jets = jets.take(abs(jets.direction[0]) < 2.4)
        jet_cuts = _jet_cuts(jets, central_jets, np.angle(met))

        tracks = tracks.take(np.all(list(jet_cuts.values()), axis=0)[tracks["event"]])
        tracks = tracks.take(tracks.pt > 55)
        tracks = tracks.take(abs(tracks.direction[0]) < 2.1)
        isolation_cuts = _isolation_cuts(reco, tracks, llps, central_jets, muons)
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
        notes = [
            "Track efficiencies are approximate: they come from the simple tracker model of "
            "arXiv:2106.08815, without pileup or CMS's maps of dead cells."
        ]
        if not self.real_2015_2016:
            notes.append(
                "As in earlier recasts, the yields of 2015 and 2016 are about half of CMS's. "
                "The option real_2015_2016 brings them closer."
            )
        return notes

    def warnings(self, ctau: Mapping[int, float]) -> list[str]:
        low, high = _VALIDATED_CTAU
        # Half a decade of margin, since a sample's c tau is only measured.
        if not ctau or any(low / 3 <= length <= 3 * high for length in ctau.values()):
            return []
        return [f"{self.name} is validated for c tau from 4 cm to 30 m, and used well outside it."]


def _vector_sum(objects: Table, n_events: int) -> Array:
    """Return each event's summed transverse momentum, as px + i py."""
    px, py = (objects.sum_by_event(objects[name], n_events) for name in ("px", "py"))
    return px + 1j * py


def _jet_cuts(jets: Table, central: Table, met_phi: Floats) -> dict[str, Bools]:
    def has_any(events: Array) -> Bools:
        return np.bincount(events, minlength=len(met_phi)) > 0

    i, j = pairs(central, central)
    back_to_back = delta_phi(central.direction[1][i], central.direction[1][j]) > 2.5
    events, leading = np.unique(jets["event"], return_index=True)
    away_from_met = delta_phi(jets.direction[1][leading], met_phi[events]) > 0.5
    return {
        "central jet with pT > 110 GeV": has_any(central["event"][central.pt > 110]),
        "no two jets with delta phi > 2.5": ~has_any(central["event"][i[back_to_back]]),
        "delta phi(leading jet, missing pT) > 0.5": has_any(events[away_from_met]),
    }


def _isolation_cuts(
    reco: Reconstruction, tracks: Table, llps: Table, jets: Table, muons: Table
) -> dict[str, Bools]:
    """Say which tracks pass each cut on what is around them, in the order of the cutflow."""
    # The cone holds the LLPs that escape, but only the decay products of the others.
    decaying = llps.take(~llps["escapes"])
    i, j = columns.neighbours(tracks, decaying, 0.3)
    others_pt = decaying.pt[j] * (decaying["truth_index"][j] != tracks["truth_index"][i])
    charged_pt = columns.cone(reco, tracks, 0.3, "sum_charged_pt", pt_min=0.1)
    isolated = charged_pt + sum_by(i, others_pt, tracks.n_rows) < 0.05 * tracks.pt

    # Few events have an isolated track, and only those need to be looked at further.
    events = np.bincount(tracks["event"][isolated], minlength=len(reco)) > 0
    electrons, taus = (columns.collect(reco, events, name) for name in ("electrons", "taus"))
    quiet = isolated.copy()
    quiet[isolated] = columns.cone(reco, tracks.take(isolated), 0.5, "sum_et", pt_min=0) < 10
    leaves_no_shower = Species.of(tracks["pdg_id"]).map(
        lambda code: pdg.is_new_physics(code) and not pdg.is_r_hadron(code)
    )
    return {
        "track isolation < 5%": isolated,
        "|d0| < 0.2 mm": abs(tracks["d0"]) < 0.2,
        "|dz| < 5 mm": abs(tracks["dz"]) < 5,
        "delta R(jet) > 0.5": columns.is_apart(tracks, jets, 0.5),
        "delta R(electron) > 0.15": columns.is_apart(tracks, electrons, 0.15),
        # An isolated track is never this near an isolated LLP, so only its own escape matters.
        "delta R(muon) > 0.15": columns.is_apart(tracks, muons, 0.15) & ~tracks["escapes"],
        "delta R(tau) > 0.15": columns.is_apart(tracks, taus, 0.15),
        "calorimeter ET < 10 GeV": quiet & leaves_no_shower,
    }


def _regions(
    flow: Flow,
    period: Period,
    tracks: Table,
    hits: Hits,
    isolation_cuts: Mapping[str, Bools],
    met: Array,
) -> Iterator[tuple[str, Flow]]:
    """Follow the tracks through one period's cuts, all of which the same track must pass."""
    event_chance = flow.probability

    def step(name: str, track_chance: Array) -> Flow:
        return flow.step(name, event_chance * columns.any_by_event(tracks, track_chance, len(met)))

    eta, phi = tracks.direction
    good = np.ones(tracks.n_rows, np.bool_)
    flow = step("track with pT > 55 GeV, |eta| < 2.1", good)
    for gap in _GAPS:
        good &= ~_within(abs(eta), gap)
    flow = step("outside detector gaps", good)
    flow = step("pixel hits", good * hits.pixel)
    unbroken = hits.unbroken.sum(axis=1)
    flow = step("no missing inner or middle hits", good * unbroken)
    for name, passes in isolation_cuts.items():
        good &= passes
        flow = step(name, good * unbroken)
    flow = step("3 missing outer hits", good * hits.disappearing.sum(axis=1))

    if period.dead_calorimeter:
        elsewhere = ~_within(np.angle(met), period.dead_calorimeter)
        flow = flow.cut("missing pT away from the dead calorimeter", elsewhere)
        event_chance = event_chance * elsewhere
    if period.dead_pixels:
        good &= ~(_within(eta, (0, 1.42)) & _within(phi, period.dead_pixels))
    for group, n in period.layers.items():
        count = f"{n.start}{'' if n.stop else ' or more'} layers"
        name = f"{count}, outside dead pixels" if period.dead_pixels else count
        yield group, step(name, good * hits.disappearing[:, n].sum(axis=1))


def _within(values: Floats, bounds: tuple[float, float]) -> Bools:
    return (bounds[0] < values) & (values < bounds[1])
