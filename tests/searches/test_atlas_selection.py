import itertools
import math
import weakref

import awkward as ak
import numpy as np
import pytest
from support.dileptons import ORIGIN, cutflows, final, pair, particle, reconstructed, write_maps

import llpsfs
from llpsfs.analyses import Table
from llpsfs.searches.atlas_susy_2017_04 import ThreeBody, TwoBody, candidates, triggers
from llpsfs.searches.atlas_susy_2017_04.efficiency import fitted_model

PHOTON = 22


@pytest.fixture(scope="module")
def perfect(tmp_path_factory):
    """The search with no losses, so that every cut is sharp."""
    everywhere = {"r": [0, 300], "pt": [0, 5000], "m": [0, 5000]}
    maps = {f"three_body_{channel}": (everywhere, 1) for channel in candidates.CHANNELS}
    maps |= dict.fromkeys(("material", "disabled_modules"), ({"r": [0, 300]}, 0))
    return ThreeBody(maps=write_maps(tmp_path_factory.mktemp("maps"), maps))


def prompt(pdg_id, pt, phi=0.0, eta=0.0):
    return particle(pdg_id, pt, eta, phi, ORIGIN)


TRIGGERING_PHOTONS = [prompt(PHOTON, 100), prompt(PHOTON, 100, 3.0)]
TRIGGERING_MUON = [particle(13, 100, phi=0.0, at=(0.0, 50.0, 0.0))]
SOFT_PAIR = pair(pt=(30, 30))

FIRST_FAILED_CUT = [
    (None, pair()),
    (None, pair(11, -11, pt=(56, 56))),
    (None, pair(11, -13, pt=(151, 11), eta=(2.4, 2.49))),
    (None, pair(11, -13, pt=(11, 63))),
    (None, [*pair(13, 13), particle(-13, 20, phi=2.0)]),
    # A photon beside an electron belongs to its cluster.
    (None, [*pair(11, -11, pt=(40, 56)), particle(PHOTON, 16, eta=0.35)]),
    ("triggers", [*pair(11, -13, pt=(70, 20)), particle(PHOTON, 60, eta=0.35)]),
    ("triggers", []),
    ("triggers", pair(pt=(59, 59))),
    ("triggers", pair(eta=(1.06, 1.06))),
    ("triggers", pair(11, -11, pt=(139, 49))),
    ("preselection", pair(pt=(61, 61))),
    ("preselection", pair(11, -11, pt=(149, 54))),
    ("preselection", pair(at=(1.4, 0.0, 0.0))),
    ("preselection", pair(11, -11, at=(1.9, 0.0, 0.0))),
    ("preselection", [prompt(PHOTON, 200)]),
    ("preselection", [*TRIGGERING_PHOTONS, prompt(211, 5.5, 0.15)]),
    ("preselection", [*TRIGGERING_PHOTONS, prompt(130, 7, 0.15)]),
    ("preselection", [prompt(PHOTON, 100), prompt(11, 100, 3.0), prompt(211, 16, 3.05)]),
    ("preselection", [prompt(PHOTON, 100), prompt(11, 100, 3.0), prompt(130, 21, 3.15)]),
    ("cosmic-ray veto", [particle(13, 99, 0.5, 1.5), particle(-13, 99, -0.495, 1.5 - math.pi)]),
    ("displaced vertex", [*TRIGGERING_PHOTONS, prompt(211, 4.5, 0.15)]),
    # The electron's track cone has shrunk to 0.1.
    ("displaced vertex", [prompt(PHOTON, 100), prompt(11, 100, 3.0), prompt(211, 16, 3.15)]),
    ("displaced vertex", [prompt(PHOTON, 200), prompt(PHOTON, 11, 2.0)]),
    ("displaced vertex", pair(at=(1.7, 0.0, 0.0))),
    ("displaced vertex", [pair()[0], pair(at=(16.5, 0.0, 0.0))[1]]),
    ("fiducial volume", pair(at=(250.0, 200.0, 0.0))),
    ("fiducial volume", pair(at=(15.0, 0.0, -301.0))),
    ("one lepton", [*TRIGGERING_MUON, *pair(211, -211)]),
    ("two leptons", pair(13, -211)),
    ("lepton kinematics and flavour", pair(pt=(200, 9))),
    ("lepton kinematics and flavour", pair(13, -11, eta=(0.3, 2.49))),
    ("trigger matching", [*TRIGGERING_MUON, *SOFT_PAIR]),
    ("preselection matching", [*TRIGGERING_MUON, *pair(pt=(61, 30))]),
    ("mass > 12 GeV", [particle(13, 100), particle(-13, 100, eta=0.41)]),
    ("opposite charge", pair(13, 11)),
]


def test_each_cut_rejects_what_the_paper_says(perfect):
    expected, events = zip(*FIRST_FAILED_CUT, strict=True)
    cuts = cutflows(perfect, *events)["SR"]
    assert set(np.concatenate(list(cuts.values()))) == {0, 1}
    failed = [next((n for n, p in cuts.items() if not p[i]), None) for i in range(len(events))]
    assert failed == list(expected)


def test_channels(perfect):
    events = [pair(11, -11), pair(-11, 13), pair(), [*pair(11, -11), *pair(at=(9.0, 0.0, 9.0))]]
    assert final(perfect, *events, name="SR_ee").tolist() == [1, 0, 0, 1]
    assert final(perfect, *events, name="SR_emu").tolist() == [0, 1, 0, 0]
    assert final(perfect, *events, name="SR_mumu").tolist() == [0, 0, 1, 1]


def test_only_pairs_with_an_electron_meet_the_material_veto():
    in_a_layer = (33.0, 0.0, 40.0)
    events = [pair(*codes, at=in_a_layer) for codes in ((11, -11), (11, -13), (13, -13))]
    cuts = cutflows(TwoBody(), *events)["SR"]
    assert cuts["material veto"] / cuts["disabled-module veto"] == pytest.approx([0.139, 0.139, 1])


def test_trigger_probability_equals_enumeration():
    random = np.random.default_rng(1)
    three = Table.from_awkward(ak.Array([[{"pt": 1.0}] * 3]))
    for muon, leg, hard in random.choice([0, 0.3, 0.8, 1], (40, 3, 3)):
        allowed = triggers.Triggers(*random.random((3, 1)) < 0.8)
        expected = 0.0
        # An object leaves nothing, a soft cluster or a hard one, and may fire the muon trigger.
        for outcomes in itertools.product(itertools.product(range(3), range(2)), repeat=3):
            weight = math.prod(
                (1 - leg[i], leg[i] * (1 - hard[i]), leg[i] * hard[i])[cluster]
                * (1 - muon[i], muon[i])[as_muon]
                for i, (cluster, as_muon) in enumerate(outcomes)
            )
            clusters, muons = np.array(outcomes).T
            fired = (muons.any(), (clusters == 2).any(), (clusters > 0).sum() > 1)
            expected += weight * np.any(np.ravel(allowed) & fired)
        chance = triggers.Triggers(muon, leg * hard, leg).only(allowed, three.event)
        assert triggers.fires(three, chance) == pytest.approx([expected])


def test_vertices_combine_as_an_enumeration_of_their_fates():
    decays = [
        pair(11, -11, at=(50.0, 0.0, 10.0)),
        pair(11, -13, pt=(100, 70), at=(90.0, 0.0, -100.0)),
        pair(at=(35.0, 0.0, 0.0)),
    ]
    alone = final(TwoBody(), *decays)
    assert ((alone > 0.01) & (alone < 0.5)).all()
    expected = sum(
        np.where(passes, alone, 1 - alone).prod()
        for passes in itertools.product([True, False], repeat=3)
        if any(passes)
    )
    cuts = cutflows(TwoBody(), list(itertools.chain(*decays)))["SR"]
    assert cuts["opposite charge"] == pytest.approx([expected])
    assert (np.diff(np.ravel(list(cuts.values()))) <= 1e-12).all()


def test_photon_trigger_sees_the_angle_from_the_collision():
    """From z = 600 mm, a transverse electron of 145 GeV seems to have 145 / 1.08 GeV."""
    events = [[particle(11, 145, eta=0.0, at=(0.0, 0.0, z))] for z in (0.0, 600.0, 4000.0)]
    chance = fitted_model().trigger_chances(candidates.find(reconstructed(*events)).objects)
    turned_on = chance.photon[:2] / chance.diphoton[:2]
    assert turned_on[0] > 0.8
    assert turned_on[1] < 0.2
    assert chance.diphoton[2] == 0


def test_batches_without_events_or_candidates_give_the_same_cuts():
    names = list(cutflows(TwoBody(), pair())["SR"])
    assert list(cutflows(TwoBody())["SR"]) == list(cutflows(TwoBody(), [])["SR"]) == names


def test_a_lifetime_above_one_metre_is_flagged():
    assert not TwoBody().warnings({32: 1000.0})
    assert "not validated" in ThreeBody().warnings({32: 10.0, 35: 1500.0})[0]


@pytest.mark.parametrize(("channel", "atlas"), [("ee", 0.1044), ("emu", 0.1225), ("mumu", 0.1105)])
def test_heavy_zprime_matches_atlas(channel, atlas):
    """The efficiencies are those of arXiv:2112.05163, appendix C."""
    pytest.importorskip("pythia8mc")
    fast = ("PartonLevel:MPI = off", "HadronLevel:all = off")
    settings = {"mass": 1000, "ctau": 250, "channel": channel, "events": 499, "commands": fast}
    results = llpsfs.recast(llpsfs.generate("zprime", **settings), [TwoBody, ThreeBody])
    for result in results.values():
        region = result.regions["SR"]
        assert abs(region.efficiency - atlas) < 0.1 * atlas + 2 * region.efficiency_error
        assert region.efficiency_error < 0.1 * atlas
        assert result.xsec_limit_pb * 32_800 * region.efficiency == pytest.approx(3.0, abs=0.01)
        assert any("approximate" in note for note in result.notes)


def test_candidates_are_shared_and_do_not_outlive_their_batch():
    reco = reconstructed(pair())
    found = weakref.ref(reco.once(candidates.find))
    assert reco.once(candidates.find) is found()
    del reco
    assert found() is None
