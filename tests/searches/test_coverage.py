"""The built-in searches on signals that resemble none of their benchmarks."""

import dataclasses
import math

import awkward as ak
import numpy as np
import pytest
from support.signals import (
    ELECTRON,
    GRAVITINO,
    MUON,
    NEUTRINO,
    PHOTON,
    PION,
    State,
    cut_off,
    efficiency,
    lsp,
    made,
    run,
    scalar,
    shifted,
    slepton,
    spray,
    unrelated,
)

import llpsfs
from llpsfs import Cause

CALORIMETER, SHOWER = "atlas_exot_2019_23", "cms_exo_20_015"
TRACKLETS, TRACKS = "atlas_susy_2016_06", "cms_exo_19_010"
VERTEX, LEPTONS = "atlas_susy_2016_08", "atlas_susy_2018_14"
STABLE, PIXELS = "atlas_susy_2016_32", "atlas_susy_2018_42"


def pair(state, **how):
    return made(state, state.anti, **how)


def said(result):
    return " ".join([*result.warnings, *result.notes])


def test_prompt_leptons_of_a_beam_off_the_axis_are_not_displaced():
    hidden = State(1000023, 80, 0, 50, (lsp(30), NEUTRINO))
    sleptons = (State(1000011, 300, -1, 0, (x, hidden)) for x in (ELECTRON, MUON))
    events = made(next(sleptons), next(sleptons).anti)
    result = run(shifted(events, np.tile([0.7, 0.5, 0, 0], (150, 1))), "cms_exo_16_022", 50)
    assert result.cutflows["SR1"].efficiency[-2] > 0.1
    assert (efficiency(result), result.verdict) == (0, "not excluded")


@pytest.mark.parametrize("search", [TRACKLETS, TRACKS])
@pytest.mark.parametrize(
    ("charge", "verdict", "is_covered"),
    [(0.01, "not excluded", False), (2 / 3, "inconclusive", False), (2, "excluded", True)],
)
def test_a_track_needs_enough_charge(search, charge, verdict, is_covered):
    llp = State(9000005, 350, charge, 150, (lsp(349.7), State(9000007, 0.1, charge)))
    result = run(made(llp, lsp(349.7)), search, 5, invisible=[9000007])
    assert (result.verdict, result.covered) == (verdict, is_covered)
    assert (efficiency(result) > 0) == (charge > 0.1)
    assert f"a charge {'above' if charge > 1 else 'below'} 1" in said(result)


@pytest.mark.parametrize(("charge", "is_seen"), [(0.02, False), (1, True)])
def test_feebly_charged_products_make_no_vertex_and_are_missing(charge, is_seen):
    products = State(9000007, 0.5, charge), State(-9000007, 0.5, -charge)
    for mass in (15, 50, 140):
        products = (State(9000008, mass, into=products),) * 2
    events = made(State(9000006, 700, 0, 30, products), lsp(700))
    assert (efficiency(run(events, VERTEX)) > 0) == is_seen
    met = llpsfs.simulate(made(products[0], products[0], count=5)).met.pt
    assert ak.to_numpy(met) == pytest.approx(0 if is_seen else 320, abs=1e-6)


@pytest.mark.parametrize("charge", [0.02, 1])
def test_heavy_stable_products_make_no_shower(charge):
    llp = scalar(30, 1000, (State(9000007, 5, charge), State(-9000007, 5, -charge)))
    assert efficiency(run(pair(llp, mass=125), SHOWER, ctau=1000, llp=35)) == 0


@pytest.mark.parametrize(
    ("splitting", "verdict"), [(1e-5, "not excluded"), (0.4, "inconclusive"), (20, "excluded")]
)
def test_a_shower_needs_enough_energy(splitting, verdict):
    llp = State(1000023, 40, 0, 1000, (lsp(40 - splitting), PHOTON))
    result = run(pair(llp, recoil=400), SHOWER, 20, ctau=1000)
    assert (result.verdict, result.covered) == (verdict, verdict == "excluded")
    assert (efficiency(result) > 0) == (splitting > 0.1)


def test_late_jets_do_not_decide():
    events = pair(scalar(950, 15_000), mass=1930, recoil=10, count=400)
    result = run(events, CALORIMETER, 50)
    assert result.excluded
    assert (result.verdict, result.covered) == ("inconclusive", False)
    assert "NOT COVERED" in str(result)
    assert "a delay above 15 ns" in str(result)


@pytest.mark.parametrize("step", [0.3, 120])
def test_a_parent_and_its_daughter_are_no_pair(step):
    daughter = scalar(250, 1200)
    parent = State(36, 250 + step, 0, 300, (daughter, spray(step * 0.99, generations=1)))
    assert efficiency(run(made(parent, lsp(250), mass=1100, recoil=20), CALORIMETER)) == 0


def test_calorimeter_jets_beside_dark_matter_fail_the_cut_on_missing_momentum():
    llp = scalar(100, 800)
    jets = State(36, 500, into=(llp, llp))
    beside = [made(jets, x, mass=2000, recoil=20) for x in (lsp(100), spray(100))]
    hidden, seen = (efficiency(run(events, CALORIMETER)) for events in beside)
    assert hidden < 0.05 * seen


def test_two_flights_through_soft_decays_are_a_pair():
    direct = scalar(250, 1500)
    parent = State(36, 250.2, 0, 20, (direct, PHOTON))
    found = [run(pair(x, mass=1000, recoil=20, count=400), CALORIMETER) for x in (parent, direct)]
    assert efficiency(found[0]) == pytest.approx(efficiency(found[1]), rel=0.3)
    assert found[0].verdict == "excluded"


@pytest.mark.parametrize("step", [0.02, 8])
@pytest.mark.parametrize("search", [TRACKLETS, TRACKS])
def test_a_track_that_goes_on_does_not_disappear(search, step):
    def ending_after(ctau):
        daughter = State(-1000015, 350, 1, ctau, (lsp(349.8), PION))
        parent = State(1000024, 350 + step, 1, 100, (daughter, NEUTRINO))
        return efficiency(run(made(parent, lsp(349.8), count=300), search))

    assert ending_after(1e6) < 0.02 * ending_after(0)


def test_a_track_that_goes_on_is_a_stable_one():
    stable = State(-1000015, 600, 1)
    parent = State(1000024, 600.01, 1, 200, (stable, NEUTRINO))
    found = [run(pair(x, count=300), STABLE) for x in (parent, stable)]
    assert efficiency(found[0]) == pytest.approx(efficiency(found[1]), rel=0.2)
    assert found[0].verdict == "excluded"


def test_other_particles_neither_lend_nor_take_validity():
    short = pair(scalar(20, 25), mass=1000, recoil=20)
    lent = run(ak.concatenate([short, unrelated(2)]), CALORIMETER)
    assert (lent.excluded, lent.verdict) == (True, "inconclusive")
    assert "c tau below 50 mm" in said(lent)

    far = State(1000022, 1, 0, 1e8, (NEUTRINO, NEUTRINO))
    taken = run(pair(State(1000011, 350, -1, 40, (ELECTRON, far))), LEPTONS)
    assert (taken.verdict, taken.warnings) == ("excluded", ())


def test_only_the_covered_signal_may_exclude():
    covered = pair(slepton(ELECTRON))
    distant = pair(slepton(MUON, ctau=9000), count=1500)
    alone, mixed = run(covered, LEPTONS), run(ak.concatenate([distant, covered]), LEPTONS)
    assert mixed.xsec_limit_pb == pytest.approx(11 * alone.xsec_limit_pb, rel=0.01)
    cutflow = mixed.cutflows["mumu"]
    assert (cutflow.names[-1], cutflow.efficiency[-1]) == ("covered", 0)
    assert cutflow.efficiency[-2] > 0
    assert "c tau above 6 m, so that signal is left out" in said(mixed)
    assert mixed.covered
    both = alone.cutflows["ee"] + mixed.cutflows["ee"]
    assert both.efficiency[-1] == pytest.approx(alone.regions["ee"].efficiency / 6)


@pytest.mark.parametrize("search", [STABLE, PIXELS])
def test_a_signal_faces_the_counts_of_its_own_mass(search):
    light = pair(State(1000015, 250, -1))
    mixed = ak.concatenate([pair(State(1000024, 1400, 1), count=2), light])
    alone, found = run(light, search), run(mixed, search)
    assert found.xsec_limit_pb == pytest.approx(alone.xsec_limit_pb * 152 / 150, rel=1e-3)
    assert "a second mass" in said(found)


def test_a_decay_beyond_the_calorimeters_is_missing_momentum():
    llp = State(1000022, 700, 0, 2500, (spray(200, generations=4),) * 2)
    events = pair(llp, recoil=20, count=600)
    whole, cut = (run(x, VERTEX) for x in (events, cut_off(events, 12_000)))
    assert whole.verdict == cut.verdict == "excluded"
    assert efficiency(whole) == pytest.approx(efficiency(cut), rel=0.01)


def test_a_lifetime_allows_for_decays_that_the_generator_left_out():
    events = cut_off(pair(scalar(40, 200_000), mass=125, count=2000, recoil=20), 20_000)
    result = run(events, SHOWER)
    assert "c tau above 100 m" in said(result)
    assert float(str(result).split("c tau = ")[1].split()[0]) == pytest.approx(200, rel=0.25)


@pytest.mark.parametrize(("mass", "is_isolated"), [(25, False), (700, True)])
def test_leptons_inside_jets_are_lost(mass, is_isolated):
    llp = State(9900012, mass, 0, 15, (ELECTRON, State(24, mass / 2, 1, into=(PION, spray(5)))))
    cutflow = run(pair(llp, mass=2000, recoil=20, count=400), LEPTONS).cutflows["ee"]
    assert cutflow.efficiency[-2] > 0
    assert (cutflow.efficiency[-1] > 0.1 * cutflow.efficiency[-2]) == is_isolated


@pytest.mark.parametrize(
    ("search", "into"),
    [("atlas_susy_2017_04_2body", (MUON, MUON.anti)), (VERTEX, (spray(7),) * 2)],
)
@pytest.mark.parametrize(("mass", "verdict"), [(16, "inconclusive"), (40, "excluded")])
def test_light_particles_are_an_extrapolation_or_outside(search, into, mass, verdict):
    result = run(
        made(scalar(mass, 10, into), lsp(100), mass=600, count=600, recoil=20), search, 100
    )
    assert result.verdict == verdict
    assert ("is an extrapolation to a mass below" in str(result)) == (verdict == "excluded")
    assert ("not validated for a mass below 20 GeV" in str(result)) == (verdict != "excluded")


def test_a_light_shower_decides_with_a_note():
    llp = scalar(0.4, 100, (ELECTRON, ELECTRON.anti))
    result = run(pair(llp, mass=125), SHOWER, 500, ctau=100)
    assert result.verdict == "excluded"
    assert "an extrapolation to a mass below 7 GeV" in str(result)


def test_many_particles_are_no_pair():
    state = State(4900111, 10, 0, 100, (spray(4, generations=2),) * 2)
    for mass in (30, 90):
        state = State(4900113, mass, into=(state, state))
    results = run(pair(state, mass=1500, recoil=20), [CALORIMETER, TRACKS], 10)
    assert results[CALORIMETER].excluded
    assert (results.verdict, results.covered) == ("inconclusive", False)
    assert "more than 2 long-lived particles in an event" in str(results)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (State(1000022, 300, 0, 20, (PHOTON, GRAVITINO)), "decay to photons, with c tau below 100"),
        (scalar(2, 5, (MUON, MUON.anti)), "decay to muons, with a mass below 20 GeV"),
        (scalar(40, 1e-3, (MUON, MUON.anti)), "decay to muons, with c tau below 0.1 mm"),
        (scalar(40, 1e-3), "decay to hadrons, with c tau below 0.1 mm"),
        (scalar(6, 2), "decay to hadrons, with a mass below 20 GeV and c tau below 50 mm"),
        (State(9900041, 500, 2), "stable charged particles, with a charge above 1"),
        (State(9000005, 5, 0.001), "stable charged particles, with a charge below 1"),
    ],
)
def test_a_model_without_a_search_is_not_covered(state, words, tmp_path):
    results = run(pair(state, count=40, recoil=5), xsec_pb=1e5)
    assert (results.verdict, results.covered, results.events_needed) == (
        "not excluded",
        False,
        None,
    )
    assert results.decision.reasons[0].cause in (Cause.NOT_COVERED, Cause.NO_DISPLACED_DECAY)
    text = str(results)
    assert "NOT COVERED" in text
    assert words in text
    assert not [name for name in results if name in text], text
    llpsfs.save(results, tmp_path / "results.json")
    loaded = llpsfs.load(tmp_path / "results.json")
    assert (loaded.covered, str(loaded)) == (False, text)


def test_an_allowed_model_is_covered():
    results = run(pair(slepton(MUON)), xsec_pb=1e-6)
    assert (results.verdict, results.covered) == ("not excluded", True)
    assert (results[LEPTONS].covered, results[SHOWER].covered) == (True, False)
    assert "NOT COVERED" not in str(results)
    assert "is not made for charged particles that decay to muons" in str(results[SHOWER])


def test_a_scan_marks_where_nothing_is_covered(tmp_path):
    events = pair(State(1000022, 40, 0, 20, (PHOTON, GRAVITINO)), count=30)
    with pytest.warns(llpsfs.InputWarning):
        scan = llpsfs.scan(lambda: events, ctau=[1, 1000, math.inf], xsec_pb=1e-6)
    llpsfs.save(scan, tmp_path / "scan.json")
    for each in (scan, llpsfs.load(tmp_path / "scan.json")):
        assert each.covered().tolist() == [False, True, False]
        assert "NOT EXCLUDED at 95% CL at 1 point.\nNOT COVERED at 2 points" in str(each)


@pytest.mark.parametrize("order", [1, -1])
def test_a_scan_finds_a_species_wherever_it_first_appears(order):
    selectrons = pair(slepton(ELECTRON), count=30)
    events = ak.concatenate([unrelated(110, 40), selectrons])[::order]
    found, alone = (run(x, LEPTONS, ctau=4) for x in (events, selectrons))
    assert efficiency(found) == pytest.approx(efficiency(alone) * 30 / 140, rel=0.1)

    other = pair(dataclasses.replace(slepton(ELECTRON), ctau=4000), count=30)
    with pytest.raises(llpsfs.InputError, match="cannot tell which particle"):
        run(ak.concatenate([unrelated(110, 40), other])[::order], LEPTONS, ctau=4)
