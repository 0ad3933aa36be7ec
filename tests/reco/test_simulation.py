import awkward as ak
import numpy as np
import pytest
from support.records import along, entry, events_of, lepton_pairs, polar

import llpsfs
from llpsfs import Detector
from llpsfs.detector import Efficiency, FlavourMatching, JetDefinition, Smearing, Tagger
from llpsfs.events.record import from_awkward
from llpsfs.reco.reconstruction import reconstruct

ORIGIN = (0, 0, 0)
TAU_EVENT = [
    entry(15, (60, 0, 0), to=ORIGIN),
    entry(111, (10, 1, 0), mother=0, to=ORIGIN),
    entry(22, (10, 1, 0), mother=1),
    entry(-211, (30, -1, 0), mother=0),
    entry(16, (20, 0, 0), mother=0),
    entry(521, (-60, 0, 0), to=(-1, 0, 0)),
    entry(-13, (-25, 0, 0), mother=5, at=(-1, 0, 0)),
    entry(130, (-35, 0, 0), mother=5, at=(-1, 0, 0)),
    entry(5, (-70, 0, 0), to=ORIGIN),
]


def spray(count, seed):
    random = np.random.default_rng(seed)
    return [
        entry(
            int(random.choice([211, -211, 22, 13, 12, 130])),
            polar(random.exponential(5), random.normal(0, 3), random.uniform(-np.pi, np.pi)),
        )
        for _ in range(count)
    ]


@pytest.mark.parametrize("rules", [(), (Efficiency("jet", 1),)])
def test_exclusive_identification_counts_everything_once(rules):
    reco = llpsfs.simulate(events_of(TAU_EVENT), Detector(rules=rules))[0]
    assert (reco.taus.px.tolist(), reco.taus.n_tracks.tolist(), reco.taus.charge.tolist()) == (
        [40],
        [1],
        [-1],
    )
    assert len(reco.muons) == len(reco.photons) == 0
    assert (reco.jets.px.tolist(), reco.jets.b_tag.tolist()) == ([-60], [True])
    assert (
        reco.met.px,
        reco.met.py,
        reco.ht,
        reco.mht.px,
        reco.total_et,
        reco.meff,
    ) == pytest.approx((20, 0, 60, 60, 100, 80))


def test_without_it_all_but_muons_are_also_in_jets():
    reco = llpsfs.simulate(events_of(TAU_EVENT), Detector(exclusive_id=False))[0]
    assert (reco.jets.px.tolist(), reco.muons.px.tolist(), reco.taus.px.tolist()) == (
        [40, -35],
        [-25],
        [40],
    )
    assert reco.met.px == pytest.approx(20)
    assert reco.particles[reco.muons.truth_index].pdg_id.tolist() == [-13]


def test_the_users_invisible_and_hadronic_lists():
    record = [
        entry(9000006, (50, 0, 0)),
        entry(4900111, (0, 30, 0), to=ORIGIN),
        entry(11, (0, 30, 0), mother=1),
    ]
    plain = llpsfs.simulate(events_of(record))[0]
    assert (plain.jets.px.tolist(), len(plain.electrons)) == ([50], 1)
    listed = llpsfs.simulate(events_of(record), Detector(invisible={9000006}, hadronic={4900111}))[
        0
    ]
    assert (listed.jets.py.tolist(), len(listed.electrons), listed.met.px) == ([30], 0, 0)


@pytest.mark.parametrize(
    ("code", "met", "escapes"), [(1000023, 0, []), (1000024, -80, [True]), (310, -80, [])]
)
def test_products_beyond_the_outer_size_are_not_seen(code, met, escapes):
    end = along((80, 0, 0), 9000)
    record = [entry(code, (80, 0, 0), to=end, mass=1), entry(13, (30, 0, 0), mother=0, at=end)]
    reco = llpsfs.simulate(events_of(record), Detector(outer_radius=7000))[0]
    assert (len(reco.muons), reco.met.px, reco.tracks.escapes.tolist()) == (0, met, escapes)
    assert len(reco.jets) == (code == 310)
    larger = Detector(outer_radius=9001, exclusive_id=False)
    assert len(llpsfs.simulate(events_of(record), larger)[0].muons) == 1


@pytest.mark.parametrize("radius", [0.1, 0.4, 1.3, 4.0])
def test_cones_equal_sums_over_all_pairs(radius):
    reco = llpsfs.simulate(
        events_of(spray(300, 1), [], spray(40, 2)), Detector(cones={"track": [radius, 0.2]})
    )
    track, other = ak.unzip(
        ak.cartesian(
            [reco.tracks, ak.with_field(reco.particles, ak.local_index(reco.particles), "place")],
            nested=True,
        )
    )
    inside = (
        (track.deltaR(other) < radius) & (track.truth_index != other.place) & (other.pdg_id != 12)
    )
    deposits, charged = inside & (other.pdg_id != 13), inside & (other.charge != 0)
    expected = {
        "sum_pt": other.pt * deposits,
        "sum_et": other.Et * deposits,
        "sum_charged_pt": other.pt * charged,
        "n_tracks": charged,
    }
    for name, terms in expected.items():
        assert np.allclose(
            ak.ravel(reco.tracks.cone(radius)[name]), ak.ravel(ak.sum(terms, axis=-1))
        )
    with pytest.raises(llpsfs.InputError, match=r"no cone of radius 0\.3"):
        reco.tracks.cone(0.3)


def test_a_search_gets_the_same_cones_on_demand():
    events = events_of([], [], spray(200, 3), [], [])
    stored = llpsfs.simulate(events, Detector(cones={"muon": [0.5]})).muons
    reco = reconstruct(from_awkward(events), Detector(), seed=1)
    assert (
        reco.cone(reco.muons, ak.full_like(reco.muons.px, 0.5)).tolist()
        == stored.cone(0.5).tolist()
    )
    assert reco.above("muons", 5).pt.tolist() == stored[stored.pt > 5].pt.tolist()


@pytest.mark.parametrize("algorithm", ["antikt", "kt", "cambridge", "genkt"])
@pytest.mark.parametrize("collision", ["pp", "ee"])
def test_jets_are_fastjets_and_hardest_first(algorithm, collision):
    import fastjet

    p = {"antikt": -1, "kt": 1, "cambridge": 0, "genkt": 0.5}[algorithm]
    options = {"p": p} if algorithm == "genkt" else {}
    definition = JetDefinition(algorithm, radius=0.7, pt_min=8, collision=collision, **options)
    events = events_of(spray(50, 4), [], spray(150, 5))[1:]
    reco = llpsfs.simulate(events, Detector(extra_jets={"other": definition}, exclusive_id=False))
    inputs = [
        fastjet.PseudoJet(x.px, x.py, x.pz, x.E)
        for x in events.particles[1]
        if x.pdg_id not in (12, 13)
    ]
    family = fastjet.ee_genkt_algorithm if collision == "ee" else fastjet.genkt_algorithm
    sequence = fastjet.ClusterSequence(inputs, fastjet.JetDefinition(family, 0.7, float(p)))
    expected = sorted((jet.pt() for jet in sequence.inclusive_jets(8)), reverse=True)
    assert reco.extra_jets.other.pt[1].tolist() == pytest.approx(expected)
    assert len(reco.extra_jets.other[0]) == 0


@pytest.mark.parametrize(("exclusive", "flavours"), [(True, [5, 0, 4]), (False, [5, 5, 4])])
def test_quarks_mark_the_nearest_jet_or_all_near_ones(exclusive, flavours):
    jets = [entry(211, polar(pt, 0, phi)) for pt, phi in ((50, 3.0), (40, -2.8), (30, 0))]
    quarks = [
        entry(code, polar(40, 0, phi), to=ORIGIN) for code, phi in ((5, 3.1), (4, 3.0), (-4, 0.1))
    ]
    detector = Detector(b_matching=FlavourMatching(exclusive=exclusive))
    assert llpsfs.simulate(events_of(jets + quarks), detector).jets.flavour.tolist() == [flavours]


def test_a_fake_has_no_truth_particle_and_joined_collections_are_still_vectors():
    detector = Detector(rules=[Tagger("jet", "electron", 1)])
    reco = llpsfs.simulate(events_of([entry(211, (50, 0, 0)), entry(11, (0, 20, 0))]), detector)
    assert reco.particles[reco.electrons.truth_index].pdg_id.tolist() == [[None, 11]]
    assert ak.concatenate([reco.electrons, reco.tracks], axis=1).pt.tolist() == [[50, 20, 50, 20]]


def test_sliced_masked_and_empty_arrays_give_the_same_objects():
    events = lepton_pairs(30)
    detector = Detector.cms().replace(rules=[*Detector.cms().rules, Smearing("muon", "d0", 0.1)])
    whole = llpsfs.simulate(events, detector, seed=3)
    keep = events.number % 3 == 0
    for view in (
        lambda x: x[7:20],
        lambda x: x[::-2],
        lambda x: x[keep],
        lambda x: x.mask[keep],
        lambda x: x[:0],
    ):
        assert llpsfs.simulate(view(events), detector, seed=3).tolist() == view(whole).tolist()
    assert llpsfs.simulate(events, detector, seed=4).muons.d0.tolist() != whole.muons.d0.tolist()
