"""ATLAS-EXOT-2019-23, from its maps of pairs of decays (doi:10.17182/hepdata.115578.v3)."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import (
    Bound,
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
from llpsfs.stats import Likelihood

HERE = Path(__file__).parent

_COVERAGE = Coverage(
    particles=["neutral"],
    products=["hadrons", "taus"],
    bounds=[
        Bound(
            "ctau",
            50,
            1e7,
            source="The lower end is from arXiv:2412.13976, and the upper our judgement.",
        ),
        Bound("count", 2, 2, source="ATLAS's maps are for events with one pair."),
        Bound(
            "mass",
            2.5,
            1000,
            tested=(5, 475),
            source="ATLAS made its maps from scalars of 5 to 475 GeV. The factor of two is our "
            "judgement.",
        ),
        Bound(
            "visible energy",
            40,
            source="This is ATLAS's least jet pT. The maps' first bin is an average from 0 to 50 "
            "GeV.",
        ),
        Bound("pT", tested=(0, 1600), source="ATLAS's maps end at 1600 GeV."),
        Bound(
            "delay",
            high=15,
            source="ATLAS keeps jets within 15 ns, and its maps do not know the speed.",
        ),
    ],
)


def _region(counts: tuple[int, int, int, int], signal: tuple[float, ...]) -> Region:
    a, b, c, d = counts
    return Region(
        observed=a,
        background=b * c / d,
        background_error=b * c / d * (1 / b + 1 / c + 1 / d) ** 0.5,
        luminosity_ifb=139,
        likelihood=Likelihood.abcd(counts, leakage=[x / signal[0] for x in signal[1:]]),
    )


# The counts in A, B, C and D, and the signal that ATLAS fitted in each (arXiv:2203.01009).
_REGIONS = {
    "high_et": _region((22, 7, 233, 131), (12.2, 1.4, 3.4, 0)),
    "low_et": _region((23, 3, 220, 61), (14.6, 0, 3.2, 0)),
}
# The efficiencies below which ATLAS does not vouch for its maps.
_LEAST_EFFICIENCY = {"high_et": 0.005, "low_et": 0.0015}

# The maps' inner bin edges: in mm from the beam in the barrel, in |z| elsewhere, and in GeV.
_BARREL, _ENDCAP = (1500, 2000, 2500, 3000, 3500, 3900), (3600, 4200, 4800, 5500, 6000)
_PT = (50, 100, 200, 400)
_N_INDICES = 260
# ATLAS has c, b, t and tau. Lighter quarks and gluons go with c, and a Higgs boson with b.
_FLAVOUR_BINS = {4: 0, 5: 1, 6: 2, 15: 3} | dict.fromkeys((1, 2, 3, 21), 0) | {25: 1}
# In GeV, and our judgement. A decay that shows less is not one of the pair.
_SOFT_DECAY = 10.0
_THRESHOLDS = {
    "missing pT": Threshold("missing over summed pT", "<", 0.6, bins=(40, 0, 2)),
}


class AtlasExot201923(Search):
    """Two neutral particles, of which one or both give a narrow jet in the hadronic calorimeter."""

    name = "atlas_exot_2019_23"
    title = "ATLAS displaced jets in the calorimeter, 13 TeV, 139/fb"
    signature = "calorimeter jets"
    map_origin = "official"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=139, analysis="ATLAS-EXOT-2019-23"
    )
    uses_detector = False
    regions = _REGIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = -0.01

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        llps = reco.truth.long_lived
        is_seen = ~llps.decays | (llps.visible_energy > _SOFT_DECAY)
        llps = llps[~llps.is_charged & ~llps.is_r_hadron & is_seen].sorted()
        llps = llps[llps.place_in_list() < 2]
        # A parent and its daughter are no pair.
        pair = llps.pairs()
        llps = llps[pair.any(pair.first.lineage != pair.second.lineage)[llps.event]]
        flow = flow.cut("two neutral long-lived particles", llps.any())
        is_inside = (llps.decay_r < _BARREL[-1]) & (abs(llps.decay_z) < _ENDCAP[-1])
        flow = flow.due_to(llps[is_inside])
        missing = _missing(reco, llps[~is_inside])
        llps = _visible(llps, is_inside)
        share = missing / llps.sum(llps.pt).clip(1e-300)
        flow = flow.cut("little missing momentum", flow.passes("missing pT", share))

        bins = np.array([_FLAVOUR_BINS.get(code, -1) for code in range(26)])[llps.flavour]
        # One that leaves the calorimeters is given its partner's flavour.
        bins = np.where(is_inside, bins, llps.max(bins, least=-1)[llps.event]).astype(int)
        flow = flow.cut("decays to quarks, gluons or taus", llps.count(bins >= 0) == 2)
        pair = llps.assign(index=_position(llps) * 20 + _bin(_PT, llps.pt) * 4 + bins).pairs()
        return {
            region: flow.cut("map", pair.sum(_map(region)[pair.first.index, pair.second.index]))
            for region in self.regions
        }

    def review(self, sample: SampleSummary) -> Review:
        least = {region: share * sample.sought for region, share in _LEAST_EFFICIENCY.items()}
        found = {region: sample.cutflows[region].efficiency[-1] for region in least}
        if valid := [region for region in least if found[region] > least[region]]:
            return Review(deciding=valid)
        # Three events could be missing by chance.
        if not any(found.values()) and least["low_et"] * sample.cutflows["low_et"].entries[0] < 3:
            return Review()
        reason = (
            f"{self.name} is not validated below the efficiencies of 0.5% and 0.15% from which "
            "ATLAS vouches for its maps. They can be too high there, at short lifetimes without "
            "bound."
        )
        return Review(outside_validity=[reason])

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "ATLAS's maps for displaced jets are accurate to 25 to 33% for pairs of scalars. Light "
            "quarks and gluons are taken for c quarks."
        ]


def _visible(llps: Table, is_inside: NDArray[np.bool_]) -> Table:
    """Take the invisible new particles out of the decays that are inside the calorimeters."""
    unseen = llps.products[llps.products.is_new_physics]
    unseen = unseen[unseen.is_invisible & is_inside[unseen.parent]]
    return llps.assign(**{x: llps[x] - unseen.sum(unseen[x]) for x in ("px", "py", "pz", "E")})


def _missing(reco: Reconstruction, leaving: Table) -> NDArray[np.float64]:
    """Return the pT of the invisible new particles, but for the pair's that leave."""
    particles = reco.truth.particles
    unseen = particles[particles.is_new_physics]
    unseen = unseen[unseen.is_invisible]
    own = leaving.products[leaving.products.is_new_physics & leaving.products.is_invisible]
    px, py = (
        unseen.sum(unseen[x]) - leaving.sum(np.where(leaving.decays, own.sum(own[x]), leaving[x]))
        for x in ("px", "py")
    )
    return np.asarray(np.hypot(px, py))


def _bin(edges: tuple[int, ...], values: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.searchsorted(edges, values, side="right")


def _position(llps: Table) -> NDArray[np.intp]:
    in_endcap = len(_BARREL) + 1 + _bin(_ENDCAP, abs(llps.decay_z))
    return np.where(llps.abs_eta < 1.5, _bin(_BARREL, llps.decay_r), in_endcap)


@functools.cache
def _map(region: str) -> NDArray[np.float64]:
    table, values = read_table(HERE / f"{region}.csv"), np.zeros((_N_INDICES, _N_INDICES))
    first, second = (table[name].astype(int) for name in ("first", "second"))
    values[first, second] = values[second, first] = table["probability"]
    return values
