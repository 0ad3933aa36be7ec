"""Event by event against what MadAnalysis 5 v1.11.1 made of 25 stop events."""

import gzip
import json

import awkward as ak
import numpy as np
import pytest

import llpsfs


@pytest.fixture(scope="module")
def compare(shared_files):
    folder = shared_files / "ma5-reference"
    events = llpsfs.read(folder / "stop700.hepmc.gz")
    detector = llpsfs.Detector.from_ma5_card(folder / "card.ma5")

    def both(exclusive):
        text = gzip.decompress(
            (folder / f"exclusive_id_{str(exclusive).lower()}.json.gz").read_bytes()
        )
        theirs = ak.Array(json.loads(text)["events"])
        return llpsfs.simulate(events, detector.replace(exclusive_id=exclusive)), theirs

    return {exclusive: both(exclusive) for exclusive in (False, True)}


def matched(ours, theirs):
    ours, theirs = ours[ak.argsort(ours.truth_index)], theirs[ak.argsort(theirs.mc_index)]
    assert ours.truth_index.tolist() == theirs.mc_index.tolist()
    return ak.flatten(ours), ak.flatten(theirs)


@pytest.mark.parametrize("exclusive", [False, True])
@pytest.mark.parametrize("kind", ["electrons", "muons", "photons"])
def test_leptons_and_photons(compare, kind, exclusive):
    ours, theirs = matched(*(side[kind] for side in compare[exclusive]))
    assert np.allclose(ours.pt, theirs["pt"], rtol=1e-6)
    assert np.allclose(ours.eta, theirs["eta"], atol=1e-5)
    if kind != "photons":
        # Its single-precision helix is off by this much.
        assert np.allclose(ours.d0, theirs.d0, atol=0.04, rtol=0)
        assert np.allclose(ours.dz, theirs.dz, atol=0.1, rtol=0)


@pytest.mark.parametrize("kind", ["electrons", "muons", "photons"])
def test_cones(compare, kind):
    ours, theirs = matched(*(side[kind] for side in compare[False]))
    for place, radius in enumerate((0.3, 0.4)):
        # It does not bend R-hadrons, which moves a rare particle across a cone's edge.
        for name, their_name in (("sum_pt", "sumPT"), ("sum_et", "sumET")):
            same = np.isclose(
                ours.cone(radius)[name], theirs.cones[:, place][their_name], atol=1e-3, rtol=1e-5
            )
            assert np.mean(same) > 0.999


def test_jets_and_event_sums(compare):
    ours, theirs = compare[False]
    jets = theirs.jets[ak.argsort(theirs.jets["pt"], ascending=False)]
    assert np.allclose(ak.ravel(ours.jets.pt), ak.ravel(jets["pt"]), rtol=1e-5)
    assert ours.jets.n_tracks.tolist() == jets.ntracks.tolist()
    assert ours.jets.b_tag.tolist() == (jets.true_btag == 1).tolist()
    assert ours.jets.c_tag.tolist() == (jets.true_ctag == 1).tolist()
    assert np.allclose(ours.met.px, theirs.MET_px, atol=0.05)
    assert np.allclose(ours.met.py, theirs.MET_py, atol=0.05)
    assert np.allclose(ours.total_et, theirs.TET, atol=0.05)
    matched(ours.taus, theirs.taus)


def test_exclusive_met_is_the_neutrinos_also_with_taus(compare):
    ours, _ = compare[True]
    final = ours.particles[ours.particles.status == 1]
    neutrinos = final[
        (abs(final.pdg_id) == 12) | (abs(final.pdg_id) == 14) | (abs(final.pdg_id) == 16)
    ]
    assert ak.sum(ak.num(ours.taus)) == 9
    # The field itself takes up a little momentum from charged hadrons that fly.
    assert np.allclose(ours.met.px, ak.sum(neutrinos.px, axis=1), atol=1)
    assert np.allclose(ours.met.py, ak.sum(neutrinos.py, axis=1), atol=1)
