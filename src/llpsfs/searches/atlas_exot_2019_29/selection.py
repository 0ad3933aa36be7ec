"""The cuts of ATLAS-EXOT-2019-29, as the analysts' public code has them."""

from __future__ import annotations

from collections.abc import Mapping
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
    Review,
    SampleSummary,
    Search,
    Table,
    Threshold,
    on_helices,
)
from llpsfs.searches.atlas_exot_2019_29 import efficiency
from llpsfs.searches.atlas_exot_2019_29.lepton_mass import reconstructed_mass

HERE = Path(__file__).parent
_REGIONS = Region.from_csv(HERE / "regions.csv")
_DIRAC_REGIONS = Region.from_csv(HERE / "regions_dirac.csv")
_COMBINATIONS = {"combined": Combination(regions=list(_REGIONS), decides=True)}
_ELECTRON, _TAU, _FIELD = 11, 15, 2.0
# Our judgement, in GeV: softer particles give no track for a vertex or for isolation.
_SOFTEST_TRACK = 1.0
_ANY_PROMPT, _KEPT, _VIOLATED = "any prompt lepton", "lepton number kept", "lepton number violated"
# With so many standard deviations, about ten events keep the lepton number.
_CLEAR = 3.0
# Showers alone give a prompt lepton to fewer events than this.
_FROM_SHOWERS = 0.05
# In GeV. A lighter vertex counts only far from the beam.
_HEAVY = 5.5
_BEYOND_ATLAS = (
    "a mass below 5.5 GeV with c tau below 3 mm, where our efficiency would exclude more than "
    "ATLAS does"
)

_COVERAGE = Coverage(
    particles=["neutral"],
    products=["electrons", "muons"],
    bounds=[
        Bound(
            "ctau",
            0.3,
            1e6,
            tested=(1, 100),
            source="ATLAS's samples have 1 to 100 mm, and its limits reach about 0.4 mm. The upper "
            "end is our judgement.",
        ),
        Bound(
            "mass",
            2,
            20,
            tested=(3, 20),
            source="ATLAS's samples have 3 to 20 GeV, and its cuts need 2 to 20 GeV.",
        ),
        Bound("count", 0, 1, source="ATLAS's samples have one in each event."),
        Bound("prompt lepton pT", 10, source="The search needs a prompt lepton of 28 GeV."),
        Bound(
            "number of neutrinos",
            tested=(1, np.inf),
            source="ATLAS's samples decay to two leptons and a neutrino.",
            of=lambda llps: llps.products.count(llps.products.is_invisible),
        ),
    ],
)
_THRESHOLDS = {
    "prompt pT": Threshold("prompt lepton: pT", ">", 28, "GeV", bins=(100, 0, 100)),
}


class AtlasExot201929(Search):
    """A prompt electron or muon, and a vertex of two more, which together come from a W boson."""

    name = "atlas_exot_2019_29"
    title = "ATLAS heavy neutral leptons, 13 TeV, 139/fb"
    signature = "lepton and vertex"
    map_origin = "fitted"
    dataset = Dataset(
        experiment="ATLAS", energy=13_000, luminosity_ifb=139, analysis="ATLAS-EXOT-2019-29"
    )
    uses_detector = False
    regions = _REGIONS
    combinations = _COMBINATIONS
    coverage = _COVERAGE
    thresholds = _THRESHOLDS
    references = HERE / "references.bib"
    benchmarks = HERE / "benchmarks" / "benchmarks.toml"
    fast_bias = 0.03

    def select(self, reco: Reconstruction, flow: Flow) -> Mapping[str, Flow]:
        leptons, llps = reco.truth.leptons, reco.truth.long_lived
        is_prompt = leptons.llp < 0
        flows = {_ANY_PROMPT: flow.cut("a lepton from the collision", leptons.any(is_prompt))}
        prompt = leptons[is_prompt & (leptons.abs_eta < 2.5)]
        prompt = on_helices(prompt[flow.passes("prompt pT", prompt.pt, prompt)], _FIELD)
        prompt = prompt[(abs(prompt.d0) < 3) & (abs(prompt.dz) * prompt.pt < 0.5 * prompt.p)]
        prompt = prompt.leading()
        flow = flow.cut(str(flow.threshold("prompt pT")), prompt.any())

        pairs = _pairs(leptons[~is_prompt & flow.alive[leptons.event]], llps)
        triples = pairs.pairs(prompt)
        flow = flow.cut("two leptons of opposite charge from one decay", triples.any())
        flows |= _by_lepton_number(flow, triples)
        for name, passes in _CUTS.items():
            triples = triples[passes(triples)]
            flow = flow.cut(name, triples.any())
        tracks = llps[triples.first.llp].products
        triples = triples[tracks.count(tracks.is_charged & (tracks.pt > _SOFTEST_TRACK)) == 2]
        flow = flow.cut("no third track", triples.any())
        triples = triples[_is_isolated(reco, triples.second)].leading()
        flow = flow.cut("prompt lepton: isolation", triples.any()).due_to(triples.first.first)

        vertex, is_electron = triples.first, abs(triples.second.pdg_id) == _ELECTRON
        chance = efficiency.of_vertex(vertex.r, vertex.n_electrons)
        chance *= efficiency.FITTED(is_electron, vertex.n_electrons)
        flow = flow.cut("triggered and reconstructed", triples.sum(chance))
        channels = {
            name: (is_electron == (name[0] == "e")) & (vertex.n_electrons == name[1:].count("e"))
            for name in _REGIONS
        }
        return {x: flow.cut("flavours", triples.any(own)) for x, own in channels.items()} | flows

    def review(self, sample: SampleSummary) -> Review:
        prompt, kept, violated = (sample.cutflows[x] for x in (_ANY_PROMPT, _KEPT, _VIOLATED))
        if prompt.efficiency[-1] < _FROM_SHOWERS and not sample.signal:
            return Review(outside_validity=f"{self.name} is made for events with a prompt lepton.")
        beyond = {x.code: _BEYOND_ATLAS for x in sample.species if x.mass < _HEAVY and x.ctau < 3}
        if violated.efficiency[-1] or kept.efficiency[-1] <= _CLEAR * kept.efficiency_error[-1]:
            return Review(left_out=beyond)
        note = (
            "The signal keeps the lepton number, so uue and eeu have ATLAS's counts for a Dirac "
            "lepton. Without spin correlations, its efficiency is 4 to 19% too high."
        )
        return Review(regions=_DIRAC_REGIONS, notes=[note], left_out=beyond)

    def notes(self, ctau: Mapping[int, float]) -> list[str]:
        return [
            "ATLAS's heavy neutral leptons have efficiencies that we fitted to its results. The "
            "signal is cross section times branching fraction. As we read ATLAS's yields, they are "
            "about twice that, so its own contour reaches further."
        ]


def _pairs(displaced: Table, llps: Table) -> Table:
    """Return the leptons of opposite charge that one decay gives, other than through a tau."""
    displaced = displaced[(llps.flavour[displaced.llp] != _TAU) & llps.decays[displaced.llp]]
    pairs = on_helices(displaced, _FIELD).pairs()
    a, b = pairs.first, pairs.second
    pairs = pairs[(a.llp == b.llp) & (a.charge * b.charge < 0)]
    a, b, llp = pairs.first, pairs.second, pairs.first.llp
    x, y, z = (llps[f"decay_{axis}"][llp] for axis in "xyz")
    n_electrons = _is_electron(a).astype(np.int64) + _is_electron(b)
    return pairs.assign(llp=llp, x=x, y=y, z=z, r=np.hypot(x, y), n_electrons=n_electrons)


def _is_electron(leptons: Table) -> np.ndarray:
    return np.asarray(abs(leptons.pdg_id) == _ELECTRON)


def _by_lepton_number(flow: Flow, triples: Table) -> dict[str, Flow]:
    """Split the pairs of an electron and a muon by the charge of the prompt lepton's like."""
    pair, prompt = triples.first, triples.second.pdg_id
    is_violated = (pair.first.pdg_id == prompt) | (pair.second.pdg_id == prompt)
    return {
        name: flow.cut(name, triples.any((pair.n_electrons == 1) & (is_violated == wanted)))
        for name, wanted in ((_KEPT, False), (_VIOLATED, True))
    }


def _are_found(triples: Table) -> np.ndarray:
    a, b = (
        (x.pt > np.where(_is_electron(x), 4.5, 3)) & (x.abs_eta < 2.5)
        for x in (triples.first.first, triples.first.second)
    )
    return np.asarray(a & b)


def _are_displaced(triples: Table) -> np.ndarray:
    a, b = triples.first.first, triples.first.second
    filters = [(x.pt > 5) & (abs(x.d0) > np.where(_is_electron(x), 1, 0.1)) for x in (a, b)]
    return np.asarray((filters[0] | filters[1]) & (np.maximum(abs(a.d0), abs(b.d0)) > 1))


def _is_in_tracker(triples: Table) -> np.ndarray:
    vertex = triples.first
    is_mapped = (vertex.n_electrons < 2) | (abs(vertex.z) < 300)
    return np.asarray((vertex.r > 4) & (vertex.r < 300) & is_mapped)


def _are_apart(triples: Table) -> np.ndarray:
    pair, prompt = triples.first, triples.second
    is_apart = np.hypot(pair.first.eta + pair.second.eta, np.pi - pair.delta_phi) > 0.05
    for lepton in (pair.first, pair.second):
        turn = (lepton.phi - prompt.phi + np.pi) % (2 * np.pi) - np.pi
        is_apart &= np.hypot(lepton.eta - prompt.eta, turn) > 0.05
    return np.asarray(is_apart)


def _is_no_b_hadron(triples: Table) -> np.ndarray:
    pair = triples.first
    with_electron = (7 * (1 - pair.r / 150)).clip(2, _HEAVY)
    return np.asarray(pair.mass > np.where(pair.n_electrons > 0, with_electron, _HEAVY))


def _is_no_z_boson(triples: Table) -> np.ndarray:
    a, b, prompt = triples.first.first, triples.first.second, triples.second
    # The first of a pair is the harder.
    is_a = abs(a.pdg_id) == abs(prompt.pdg_id)
    energy, *momentum = (np.where(is_a, a[x], b[x]) + prompt[x] for x in ("E", "px", "py", "pz"))
    squared = energy**2 - sum(x**2 for x in momentum)
    is_opposite = np.where(is_a, a.pdg_id, b.pdg_id) == -prompt.pdg_id
    return np.asarray(~(is_opposite & (squared > 80**2) & (squared < 100**2)))


def _is_light(triples: Table) -> np.ndarray:
    pair = triples.first
    return reconstructed_mass(triples.second, pair, np.array([pair.x, pair.y, pair.z])) < 20


_CUTS = {
    "vertex: 4 < r < 300 mm": _is_in_tracker,
    "displaced leptons: pT and eta": _are_found,
    "displaced leptons: filter, and |d0| > 1 mm": _are_displaced,
    "no cosmic ray, and no overlap": _are_apart,
    "40 < mass of three leptons < 90 GeV": lambda x: (x.mass > 40) & (x.mass < 90),
    "B hadron veto": _is_no_b_hadron,
    "Z boson veto": _is_no_z_boson,
    "reconstructed mass < 20 GeV": _is_light,
}


def _is_isolated(reco: Reconstruction, prompt: Table) -> np.ndarray:
    tracks = reco.truth.particles
    tracks = tracks[prompt.any()[tracks.event]]
    around = prompt.near(tracks[tracks.is_charged], 0.3)
    counts = (around.pt > _SOFTEST_TRACK) & (around.llp < 0)
    counts &= around.truth_index != prompt.truth_index[around.parent]
    return np.asarray(around.sum(around.pt * counts) < 0.05 * prompt.pt)
