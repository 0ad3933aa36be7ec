"""ATLAS-SUSY-2016-32 and 2018-42. Expected values are cells of ATLAS's tables, or enumerations."""

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from support.records import along, entry, events_of, polar
from support.truth import joined, passed, prompt, recast

import llpsfs
from llpsfs.analyses import read_table
from llpsfs.detector import load_maps
from llpsfs.searches import atlas_susy_2016_32, atlas_susy_2018_42

STABLE, PIXELS = "atlas_susy_2016_32", "atlas_susy_2018_42"
OFFICIAL = llpsfs.get_search(PIXELS, recipe="official")
STAU, R_HADRON = 1000015, 1009213
MET = prompt(12, 5000, 0, 2)
MAPS = {
    x: load_maps(Path(module.__file__).with_name("maps.toml"))
    for x, module in ((STABLE, atlas_susy_2016_32), (PIXELS, atlas_susy_2018_42))
}


def slow(beta, eta=0.2, phi=0.0, *, mass=500, code=STAU, r=None, at=(0, 0, 0)):
    p = polar(mass * beta / math.sqrt(1 - beta**2) / math.cosh(eta), eta, phi)
    return [entry(code, p, mass=mass, at=at, to=r and along(p, r * math.cosh(eta)))]


def efficiencies(search, *pieces):
    return {name: x.efficiency for name, x in recast(search, joined(*pieces)).regions.items()}


@pytest.mark.parametrize("count", range(5))
def test_one_and_two_candidates_against_enumeration(count):
    tracks = [(0.62, 0.2), (0.77, 0.9), (0.92, 1.8), (0.52, 1.4)][:count]
    states = []
    for beta, eta in tracks:
        loose = MAPS[STABLE]["loose"](abs_eta=eta, beta=beta)
        tight = loose * MAPS[STABLE]["tight"](abs_eta=eta, beta=beta)
        states.append({"lost": 1 - loose, "loose": loose - tight, "tight": tight})
    one = two = 0
    for outcome in itertools.product(*states):
        chance = math.prod(state[x] for state, x in zip(states, outcome, strict=True))
        is_two = len(outcome) - outcome.count("lost") == 2
        two += chance * is_two * norm.sf(400, 497.572, 53.607) ** 2
        one += chance * (not is_two and outcome.count("tight") == 1) * norm.sf(425, 497.572, 53.607)
    found = efficiencies(STABLE, MET, *(slow(*track) for track in tracks))
    assert found == pytest.approx({"one_candidate": one, "two_candidates": two, "r_hadron": 0})
    assert (one > 0, two > 0) == (count > 0, count > 1)


def test_either_trigger_suffices():
    found = passed(STABLE, "one_candidate", slow(0.8, 0.05), slow(0.8, 0.05, math.pi))["trigger"]
    assert found == pytest.approx(1 - (1 - 0.016) * (1 - 0.321) ** 2)


@pytest.mark.parametrize(
    ("region", "track", "passes"),
    [
        ("one_candidate", {"r": 12_001}, True),
        ("one_candidate", {"r": 11_999}, False),
        ("one_candidate", {"r": 11_000, "eta": 1.5}, True),
        ("one_candidate", {"at": (26, 0, 0)}, False),
        ("one_candidate", {"mass": 255}, True),
        ("one_candidate", {"mass": 250}, False),
        ("one_candidate", {"code": R_HADRON}, False),
        ("r_hadron", {"code": R_HADRON, "r": 3901}, True),
        ("r_hadron", {"code": R_HADRON, "r": 3899}, False),
        ("r_hadron", {"code": 1092224}, True),
        ("r_hadron", {"code": 1000993}, False),
    ],
)
def test_what_is_a_stable_candidate(region, track, passes):
    assert (efficiencies(STABLE, MET, slow(0.62, **track), *_UNIT)[region] > 0) == passes


# A charged R-hadron that no map accepts, so that a sample of doubly charged ones is not refused.
_UNIT = [slow(0.62, 3, code=R_HADRON)]


def test_an_event_with_r_hadrons_has_one_measured_mass():
    masses = norm.sf(650, 1056.925, 199.178) * norm.sf(550, 966.361, 209.387)
    found = efficiencies(STABLE, MET, *[slow(0.45, mass=1000, code=R_HADRON)] * 2)["r_hadron"]
    assert found == pytest.approx((1 - (1 - 0.646) ** 2) * masses)


@pytest.mark.parametrize(
    ("search", "region", "mass", "counts"),
    [
        (STABLE, "one_candidate", 300, (74, 79)),
        (STABLE, "one_candidate", 1030, (0, 0.84)),
        (STABLE, "two_candidates", 200, (0, 1.5)),
        (PIXELS, "high", 1420, (7, 0.7)),
        (PIXELS, "low", 470, (30, 21.5)),
    ],
)
def test_the_counts_are_those_for_the_mass_also_in_a_saved_file(
    search, region, mass, counts, tmp_path
):
    llpsfs.save(recast(search, joined(MET, slow(0.7, mass=mass))), tmp_path / "result.json")
    found = llpsfs.load(tmp_path / "result.json").regions[region]
    assert (found.observed, found.background) == counts


@pytest.mark.parametrize(("mass", "has_signal"), [(100, False), (2500, True)])
def test_masses_beyond_the_tables_are_never_silent(mass, has_signal):
    events = events_of(*[joined(MET, slow(0.7, mass=mass))] * 20)
    with pytest.warns(llpsfs.InputWarning, match="tables for masses from 175 to 1550"):
        results = llpsfs.recast(events, [STABLE, "cms_exo_16_022"], xsec_pb=1)
    assert (results[STABLE].regions["one_candidate"].efficiency > 0.1) == has_signal


@pytest.mark.parametrize("search", [STABLE, PIXELS])
def test_of_two_masses_the_main_one_counts_unless_one_is_chosen(search):
    light, heavy = (
        joined(MET, slow(0.62, mass=m, code=x)) for m, x in ((300, STAU), (900, 1000024))
    )
    main = recast(search, heavy, heavy, heavy, light).xsec_limit_pb
    assert main == pytest.approx(4 / 3 * recast(search, heavy).xsec_limit_pb, rel=1e-3)
    light = joined(MET, slow(0.62, mass=300, code=1000024))
    with pytest.raises(llpsfs.InputError, match=r"from 300 to 900 GeV.*option mass"):
        recast(search, light, heavy)
    among = recast([search, "cms_exo_16_022"], light, heavy)
    assert (among.verdict, among[search].xsec_limit_pb) == ("inconclusive", math.inf)
    chosen = recast(llpsfs.get_search(search, mass=900), light, heavy)
    assert chosen.xsec_limit_pb == pytest.approx(2 * recast(search, heavy).xsec_limit_pb, rel=1e-3)


@pytest.mark.parametrize("search", [STABLE, PIXELS])
def test_other_charges_give_no_signal(search):
    unit, double = joined(MET, slow(0.62)), joined(MET, slow(0.62, code=9900041))
    alone = recast(search, double)
    assert (alone.covered, alone.xsec_limit_pb) == (False, math.inf)
    assert any("not validated for a charge above 1" in text for text in alone.warnings)
    mixed = recast(search, unit, double)
    assert any("with a charge above 1" in text for text in mixed.notes)
    assert mixed.xsec_limit_pb == pytest.approx(2 * recast(search, unit).xsec_limit_pb, rel=1e-3)


def test_ionisation_is_the_product_of_its_maps():
    track = slow(0.72 / math.hypot(1, 0.72), mass=1000, r=600)
    expected = {"low": 0.998 * 0.154 * 0.6, "high": 0.998 * 0.524 * (0.74 - 0.052)}
    assert efficiencies(OFFICIAL, MET, track) == pytest.approx(expected)
    twice = efficiencies(OFFICIAL, MET, track, track)["low"]
    assert twice == pytest.approx(0.998 * (1 - (1 - 0.154 * 0.6) ** 2))


@pytest.mark.parametrize(
    ("track", "passes"),
    [
        ({"r": 501}, 1),
        ({"r": 499}, 0),
        ({"eta": 1.79, "mass": 1000}, 1),
        ({"eta": 1.81, "mass": 1000}, 0),
        ({"eta": 0, "mass": 160.1}, 1),
        ({"eta": 0, "mass": 159.9}, 0),
        ({"at": (26, 0, 0)}, 0),
    ],
)
def test_the_acceptance_of_ionisation(track, passes):
    assert passed(PIXELS, "high", MET, slow(0.6, **track))["acceptance"] == passes


@pytest.mark.parametrize("r", [9000, None])
def test_all_ways_to_be_taken_for_muons_are_summed(r):
    tracks = [(0.62, 0.25, 0.0), (0.7, 0.55, 2.5), (0.54, 1.05, -2.0)]
    pieces = [slow(*track, r=r) for track in tracks]
    momenta = np.array([[x[0]["px"], x[0]["py"]] for x in pieces])
    as_muon = [MAPS[PIXELS]["colourless"](beta=b, abs_eta=eta) * (not r) for b, eta, _ in tracks]
    expected = sum(
        np.prod(np.where(unseen, 1 - np.array(as_muon), as_muon))
        * MAPS[PIXELS]["event"](met=np.hypot(*np.dot(unseen, momenta)))
        for unseen in itertools.product((0, 1), repeat=3)
    )
    found = passed(PIXELS, "high", *pieces)
    assert found["event selection"] / found["trigger"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("r", "mt", "ratio"), [(600, 129, 1), (5000, 129, 0), (5000, 131, 1 / 0.87)]
)
def test_the_adjusted_recipe_cuts_on_the_transverse_mass_of_tracks_that_escape(r, mt, ratio):
    angle = 2 * math.asin(mt / (2 * math.sqrt(375 * 400)))
    # The second neutrino cancels the track's own part in the MET.
    pieces = (prompt(12, 400, 0, angle), prompt(12, 375 * (r > 600), 0, math.pi), slow(0.6, 0, r=r))
    adjusted, official = (efficiencies(x, *pieces)["high"] for x in (PIXELS, OFFICIAL))
    assert adjusted / official == pytest.approx(ratio)


@pytest.mark.parametrize(("search", "edge"), [(PIXELS, 2000), (OFFICIAL, 3900)])
def test_a_decay_is_missed_beyond_the_calorimeter(search, edge):
    found = [passed(search, "high", slow(0.6, r=edge + x))["trigger"] for x in (-1, 1)]
    assert found == pytest.approx([0.000185, 0.998])


def test_a_muon_passes_the_trigger_but_is_no_missing_momentum():
    found = passed(PIXELS, "high", prompt(13, 500), slow(0.6, r=600))
    assert (found["trigger"], found["event selection"]) == pytest.approx((0.998, 0.998 * 0.016))
    result = recast(OFFICIAL, joined(prompt(13, 500), slow(0.6, r=600)))
    assert any("little true missing momentum" in text for text in result.warnings)


@pytest.mark.parametrize(("mass", "is_mentioned"), [(700, False), (1400, True), (2900, False)])
def test_the_excess_is_mentioned_where_it_weakens_the_limit(mass, is_mentioned):
    result = recast(PIXELS, joined(MET, slow(0.55, mass=mass)))
    assert any("1.4 TeV" in note for note in result.notes) == is_mentioned
    assert (result.xsec_limit_pb > 1.5 * result.expected_xsec_limit_pb) == is_mentioned


def test_limits_in_events_are_near_atlas_s():
    table = read_table(Path(atlas_susy_2018_42.__file__).with_name("regions.csv"))
    limit = functools.partial(map, lambda *x: llpsfs.stats.upper_limit(*x).observed)
    ours = list(limit(table["observed"], table["background"], table["background_error"]))
    assert np.mean(np.abs(ours / table["events_limit"] - 1)) < 0.08


def test_particles_that_end_early_are_no_reason_to_refuse():
    early = [slow(0.6, mass=300, r=50), slow(0.6, mass=900, r=50, code=9900041)]
    results = recast([STABLE, PIXELS], *[joined(MET, *early)] * 50, xsec_pb=1e-6)
    assert (results.verdict, results[STABLE].regions["r_hadron"].signal) == ("not excluded", 0)
