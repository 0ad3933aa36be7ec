import awkward as ak
import numpy as np
import pytest
from support.cards import SHOWER_ONLY, heard, pair_events, written
from support.toy_grid import Window

import llpsfs
from llpsfs.searches.registry import built_in

pytest.importorskip("pythia8mc")

#: Pythia's status for the outgoing partons of a further interaction.
FROM_MPI = 33


def zprimes(events, **settings):
    return llpsfs.generate("zprime", mass=300, ctau=10, channel="emu", events=events, **settings)


def test_fast_events_have_hadrons_but_no_further_interactions():
    full, fast = (llpsfs.read(zprimes(10, fast=x)).particles for x in (False, True))
    assert ak.any(full.status == FROM_MPI)
    assert not ak.any(fast.status == FROM_MPI)
    assert ak.all(ak.any(abs(fast.pdg_id) == 211, axis=1))


def recoil_of(events, code):
    particles = events.particles
    last = particles[(abs(particles.pdg_id) == code) & (particles.flight_length > 0)]
    return np.hypot(ak.sum(last.px, axis=1), ak.sum(last.py, axis=1)).to_numpy()


def test_favouring_recoil_changes_no_distribution_and_no_cross_section():
    plain, biased = (llpsfs.read(zprimes(2500, commands=SHOWER_ONLY, recoil=x)) for x in (0, 100))
    weight = biased.weight.to_numpy()
    assert weight.mean() == pytest.approx(1, abs=0.1)
    assert biased.xsec_pb[-1] == pytest.approx(plain.xsec_pb[-1], rel=0.06)
    for cut in (15, 50, 120):
        a, b = (recoil_of(events, 32) > cut for events in (plain, biased))
        share = np.average(b, weights=weight)
        error = np.hypot(a.std() / 50, np.linalg.norm(weight * (b - share)) / weight.sum())
        assert share == pytest.approx(a.mean(), abs=3.5 * error)
    assert b.sum() > 3 * a.sum()


def test_fast_winos_favour_recoil_and_keep_the_shares_of_their_processes():
    def pairs(**settings):
        sample = llpsfs.generate("wino", mass=300, ctau=10, commands=SHOWER_ONLY, **settings)
        events = llpsfs.read(sample)
        charginos = (abs(events.particles.pdg_id) == 1000024) & (events.particles.flight_length > 0)
        weight = events.weight.to_numpy()
        return np.average(ak.sum(charginos, axis=1).to_numpy() == 2, weights=weight), weight

    plain, even = pairs(events=300, fast=True, recoil=0)
    biased, uneven = pairs(events=1200, fast=True)
    assert even.std() == 0 < uneven.std()
    assert biased == pytest.approx(plain, abs=0.06)


def test_a_file_of_events_cannot_be_biased(tmp_path):
    with pytest.raises(llpsfs.InputError, match="would only throw away events"):
        llpsfs.generate(written(tmp_path, "a.lhe", pair_events(3)), recoil=100)


@pytest.mark.parametrize(
    ("bias", "text", "warns"),
    [(0.03, "by +3%", False), (-0.08, "by -8%", True), (None, "not been measured", True)],
)
def test_results_state_the_bias_also_from_a_store(tmp_path, bias, text, warns):
    search = type("Mine", (Window,), {"fast_bias": bias})()
    llpsfs.convert(zprimes(5, fast=True), tmp_path / "a.parquet", slim=True)
    result, said = heard(llpsfs.recast, tmp_path / "a.parquet", search)
    assert (text in said) == (text in " ".join(result.warnings)) == warns
    assert (text in " ".join(result.notes)) != warns


def test_full_events_get_no_such_remark():
    result, said = heard(llpsfs.recast, zprimes(5), Window())
    assert "multiparton" not in said + " ".join(result.notes)


@pytest.mark.parametrize("name", built_in())
def test_every_built_in_search_knows_its_bias(name):
    assert abs(built_in()[name].fast_bias) < 0.5
