import gc
import math
import weakref

import awkward as ak
import numpy as np
import pytest
from support import pinned
from support.records import along, entry, events_of, polar
from support.truth import NEUTRALINO, decay, joined, pions, prompt, truth_in, truth_of

import llpsfs
from llpsfs.analyses import Region, Search, Table
from llpsfs.events.record import from_awkward
from llpsfs.reco import antikt
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.run.selecting import Setup, select
from llpsfs.searches.registry import resolve

GLUINO, R_HADRON = 1000021, 1009213
P, END = (300, 0, 400), (30, 0, 40)


def r_hadron_record():
    """As Pythia writes it: the gluino stands before its hadron, and again after it."""
    return [
        entry(GLUINO, P, to=(0, 0, 0), mass=1000),
        entry(GLUINO, P, mother=0, to=(0, 0, 0), mass=1000),
        entry(R_HADRON, P, mother=1, to=END, mass=1000),
        entry(GLUINO, P, mother=2, at=END, to=END, mass=999),
        entry(2, polar(0.3), mother=2, at=END, to=END),
        entry(4, polar(100), mother=3, at=END, to=END),
        entry(NEUTRALINO, polar(50, 0, 1), mother=3, at=END, mass=100),
        entry(211, polar(100, 0, math.pi / 2), mother=5, at=END),
        entry(-211, polar(0.3), mother=4, at=END),
        entry(211, polar(7)),
    ]


def test_an_r_hadron_and_its_parton_are_one_particle():
    llps = truth_of(r_hadron_record()).long_lived
    assert (llps.pdg_id.tolist(), llps.constituent.tolist()) == ([R_HADRON], [GLUINO])
    assert (llps.charge[0], llps.is_r_hadron[0], llps.flavour[0]) == (1, True, 4)
    assert (llps.decay_r[0], llps.beta_gamma[0]) == pytest.approx((30, 0.5))
    assert llps.delay[0] == pytest.approx(50 * (math.sqrt(5) - 1))
    assert llps.products.pdg_id.tolist() == [NEUTRALINO, 211, -211]
    assert llps.products.vertex_d0 == pytest.approx([30 * math.sin(1), 30, 0])


@pytest.mark.parametrize("ends", [(0, 0, 1), (0, 1, 1), (1, 1, 1), (0.2, 0.7, 1)])
def test_copies_are_one_particle_whichever_of_them_flies(ends):
    points = [tuple(share * x for x in END) for share in (0, *ends)]
    record = [
        entry(1000015, P, mother=i - 1, at=points[i], to=points[i + 1], mass=200) for i in range(3)
    ]
    llps = truth_of([*record, entry(15, P, mother=2, at=END)]).long_lived
    assert (llps.production_r.tolist(), llps.decay_r.tolist()) == ([0], [30])
    assert (llps.products.count().tolist(), llps.flavour.tolist()) == ([1], [15])


def test_a_long_lived_daughter_keeps_its_own_products():
    far = (300, 0, 400)
    record = [
        *decay(END, pions(2, 5)),
        entry(35, P, mother=0, at=END, to=far, mass=20),
        entry(13, P, mother=3, at=far),
    ]
    truth = truth_of(record)
    assert truth.long_lived.products.count().tolist() == [2, 1]
    assert truth.particles.llp.tolist() == [0, 0, 1]
    assert truth.long_lived.flavour.tolist() == [1, 13]


def test_stable_particles_are_long_lived_only_if_they_could_be_seen():
    stable = [prompt(code, 100, mass=100) for code in (1000015, 1000993, NEUTRALINO, 52, 211)]
    one_undecayed = joined(decay(END, pions(2, 5), code=NEUTRALINO), stable[2])
    truth = truth_of(joined(*stable), one_undecayed, prompt(13, 5))
    llps = truth.long_lived
    assert llps.pdg_id.tolist() == [1000015, 1000993, NEUTRALINO, NEUTRALINO]
    assert llps.decays.tolist() == [False, False, True, False]
    assert llps.max(llps.decay_r).tolist() == [math.inf, math.inf, 0]
    assert llps.delay[0] == math.inf
    assert truth.invisible_met.pt.tolist() == [200, 100, 0]
    assert not len(truth_of(stable[0], invisible=[1000015, -1000015]).long_lived)


def test_a_decay_within_a_fraction_of_a_micron_is_prompt():
    assert not len(truth_of(decay((1e-12, 0, 0), pions(2, 5))).long_lived)


def test_positions_are_measured_from_the_collision():
    beam = entry(2212, (0, 0, 6500), to=(0, 0, 0), status=4)
    record = [beam, *(x | {"mother": x["mother"] + 1} for x in r_hadron_record())]
    moved = [
        x | {f"{end}_{a}": x[f"{end}_{a}"] + shift for end in ("production", "decay")}
        for x in record
        for a, shift in [("x", 3.0)]
    ]
    moved[0]["production_x"] = 0.0
    truth = truth_of(record, moved)
    assert truth.long_lived.decay_r.tolist() == [30, 30]
    assert truth.particles.d0[:4] == pytest.approx(truth.particles.d0[4:])


@pytest.mark.parametrize(
    ("end", "expected"), [((3800, 0, 0), 40 + 20), ((4000, 0, 0), 300), ((10, 0, 6100), 300)]
)
def test_the_calorimeter_misses_muons_and_whatever_decays_beyond_it(end, expected):
    products = [(13, polar(40)), (12, polar(20)), (211, polar(100))]
    truth = truth_of(decay(end, products, p=polar(300)))
    assert truth.calorimeter_met(3900, 6000).pt == pytest.approx([expected])
    assert truth.invisible_met.pt == pytest.approx([20])


def test_an_undecayed_neutral_particle_is_missing_only_once():
    record = joined(decay(END, [], code=NEUTRALINO), prompt(NEUTRALINO, 70, mass=10))
    assert truth_of(record).calorimeter_met(3900, 6000).pt == pytest.approx([70])


def test_jets_and_their_constituents_are_fastjets():
    fastjet = pytest.importorskip("fastjet")
    random = np.random.default_rng(3)
    records = [
        [
            entry(211, polar(random.exponential(4), random.uniform(-3, 3), random.uniform(-3, 3)))
            for _ in range(200)
        ]
        for _ in range(3)
    ]
    unseen = [prompt(code, 500) for code in (13, 12, NEUTRALINO, R_HADRON)] + [prompt(22, 50, 5.1)]
    jets = truth_of(*(joined(x, *unseen) for x in records)).jets(pt_min=15).to_awkward()
    inputs = events_of(*records).particles[["px", "py", "pz", "E"]]
    sequence = fastjet.ClusterSequence(inputs, fastjet.JetDefinition(fastjet.antikt_algorithm, 0.4))
    for ours, theirs in zip(jets, sequence.constituent_index(15).tolist(), strict=True):
        assert sorted(ours.constituents.truth_index.tolist()) == sorted(map(sorted, theirs))
    assert ak.all(abs(ak.sum(jets.constituents.px, axis=2) - jets.px) < 1e-9)
    assert ak.all(jets.pt[:, :-1] >= jets.pt[:, 1:])


def test_fewer_events_give_the_same_rows():
    records = [decay(along(polar(1), 10 * i), pions(i, 30)) for i in range(1, 5)]
    reco = reconstruct(from_awkward(events_of(*records)), llpsfs.Detector(), seed=1)
    some = reco[np.array([False, True, False, True])].truth
    assert some.long_lived.products.count().tolist() == [2, 4]
    assert some.jets().constituents.llp.tolist() == [0, 0, 1, 1, 1, 1]
    assert some.jets(where=np.array([False, True])).count().tolist() == [0, 2]
    assert reco.truth.jets().count().tolist() == [1, 2, 2, 2]


@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_searches_in_different_fields_cluster_each_event_once(monkeypatch):
    class Jets(Search):
        regions = {"SR": Region(observed=0, background=1, luminosity_ifb=1)}  # noqa: RUF012

        def select(self, reco, flow):
            return {"SR": flow.cut("jet", reco.truth.jets(pt_min=self.pt_min).any())}

    kinds = [
        type(f"s{x}", (Jets,), {"name": f"s{x}", "pt_min": x, "detector": detector})
        for x, detector in ((10, llpsfs.Detector()), (40, llpsfs.Detector(magnetic_field=2)))
    ]
    calls, label = [], antikt.label_jets
    monkeypatch.setattr(antikt, "label_jets", lambda *x: calls.append(x) or label(*x))
    results = llpsfs.recast(events_of(decay(END, pions(2, 30))), kinds, xsec_pb=1)
    assert [x.regions["SR"].efficiency for x in results.values()] == [1, 0]
    assert len(calls) == 1


@pytest.mark.filterwarnings("ignore::llpsfs.InputWarning")
def test_a_slim_store_gives_what_pythia_gave(tmp_path):
    pytest.importorskip("pythia8mc")
    events = llpsfs.read(llpsfs.generate("gluino", mass=1000, ctau=30, events=10, fast=True))
    llpsfs.convert(events, tmp_path / "slim.parquet", slim=True)
    full, slim = (
        reconstruct(from_awkward(x), llpsfs.Detector(), seed=1).truth.long_lived
        for x in (events, llpsfs.read(tmp_path / "slim.parquet"))
    )
    assert full.count().tolist() == [2] * 10
    assert full.products.sum(full.products.E) == pytest.approx(full.E, rel=1e-6)
    assert full.products.sum(full.products.charge) == pytest.approx(full.charge)
    assert slim.products.count().tolist() == full.products.count().tolist()
    assert slim.flavour.tolist() == full.flavour.tolist()
    assert set(full.flavour) <= {1, 2, 3, 4}


def test_invariant_mass_with_a_hypothesis():
    rows = [{"px": x, "py": 0.0, "pz": 0.0, "E": 3.0} for x in (3.0, -3.0)]
    table = Table.from_awkward(ak.Array([rows, []]))
    assert (table.invariant_mass().tolist(), table.invariant_mass(4).tolist()) == ([6, 0], [10, 0])


@pytest.mark.parametrize("search", resolve("all"), ids=lambda search: search.name)
def test_no_search_leaves_its_batch_to_the_garbage_collector(search):
    """A scan makes gigabytes of batches between two of its rounds."""
    batch = from_awkward(llpsfs.read(pinned.EVENTS))
    setups = [Setup(search, search.detector)]
    select(setups, batch.slice(0, len(batch)), seed=1)  # Compiling makes cycles of its own.
    gc.disable()
    try:
        select(setups, batch, seed=1)
        reference = weakref.ref(batch)
        del batch
        assert reference() is None
    finally:
        gc.enable()


def test_the_summaries_of_jets_are_those_of_their_constituents():
    truth = truth_in(llpsfs.read(pinned.EVENTS))
    jets = truth.jets()
    jets = jets[jets.abs_eta < 2]
    parts, origins = jets.constituents, jets.origins
    assert jets.charged_energy == pytest.approx(parts.sum(parts.E * parts.is_charged))
    assert jets.photon_pt == pytest.approx(parts.max(parts.pt * (parts.pdg_id == 22)))
    assert (parts.llp >= 0).any()
    assert origins.sum(origins.px * (origins.llp + 2)) == pytest.approx(
        parts.sum(parts.px * (parts.llp + 2))
    )


def test_decays_finds_heavy_hadrons_but_nothing_beyond_the_detector():
    near, far = (decay((x, 0, 0), [(521, polar(50)), (421, polar(9))]) for x in (10, 9000))
    events = events_of(joined(near, far, prompt(-5, 30), prompt(321, 20)))
    reco = reconstruct(from_awkward(events), llpsfs.Detector(), 1, size=(7000, 11000))
    found = reco.truth.decays([5])
    assert (found.pdg_id.tolist(), found.llp.tolist()) == ([521, -5], [0, -1])
    assert reco.truth.decays([4, 321]).pdg_id.tolist() == [421, 321]
