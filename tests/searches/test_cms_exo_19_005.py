import math

import pyhf
import pytest
from scipy.stats import norm
from support.records import polar
from support.signals import GRAVITINO, PHOTON, State, made, run, spray
from support.truth import decay, joined, passed, prompt, recast

import llpsfs
from llpsfs.searches.cms_exo_19_005.selection import FITTED

NAME, LATE = "cms_exo_19_005", "2017_1g_1.5ns_300GeV_c"
JETS = [x for phi in (2, 3, -2) for x in prompt(211, 150, 0, phi)]


def neutralino(pt=200, turn=0.0, *, r=1000, eta=0.0, side=1):
    """One with beta = 0.6, which decays on the x axis."""
    phi = turn if side > 0 else math.pi
    products = [(22, polar(pt, eta, phi)), (1000039, polar(900, 0, 1.5))]
    return decay((side * r, 0, 0), products, code=1000022, mass=400)


def test_the_weight_follows_from_the_geometry():
    # The law of sines gives the angle at the calorimeter, and the photon's path.
    turn, r, radius = 0.6, 700, 1290
    angle = math.asin(r * math.sin(turn) / radius)
    path = radius * math.sin(turn - angle) / math.sin(turn)
    delay = (r / 0.6 + path - radius) / 299.792458 + FITTED.offset
    expected = FITTED.in_2017 * math.exp(-((angle / FITTED.angle) ** 2)) * (1 - FITTED.fake)
    expected *= (1 - math.exp(-200 / FITTED.rise)) * norm.sf(1.5, delay, 0.35)
    assert 0.05 < expected < 0.3
    found = passed(NAME, LATE, neutralino(turn=turn, r=r), JETS)
    assert found.popitem()[1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("pieces", "cut"),
    [
        ([neutralino(69), JETS], "leading photon"),
        ([neutralino(r=1291), JETS], "leading photon"),
        ([neutralino(r=1, eta=1.45), JETS], "leading photon"),
        ([prompt(22, 200), JETS], "leading photon"),
        ([neutralino(), JETS, prompt(211, 21, 0.35)], "isolated"),
        ([neutralino(), JETS[:2]], "three jets"),
        ([neutralino(), JETS[:2], prompt(211, 99, 0, 1)], "HT"),
    ],
)
def test_each_cut(pieces, cut):
    assert next(name for name, x in passed(NAME, LATE, *pieces).items() if not x).startswith(cut)


def test_a_photon_is_seen_from_the_collision():
    # Its own pseudorapidity is outside the barrel, and that of its hit inside.
    assert passed(NAME, LATE, neutralino(eta=2), JETS).popitem()[1] > 0


@pytest.mark.parametrize(("pt", "chance"), [(39, FITTED.fake), (41, 0.95)])
def test_a_second_photon_decides_the_category(pt, chance):
    jets = [x for phi in (1, 2, -2) for x in prompt(211, 150, 0, phi)]
    regions = recast(NAME, joined(neutralino(), neutralino(pt, side=-1), jets)).regions
    one, two = (regions[f"2017_{x}_1.5ns_200GeV_c"].efficiency for x in ("1g", "2g"))
    assert two / (one + two) == pytest.approx(chance)


@pytest.mark.parametrize(
    ("mass", "ctau", "best"),
    [
        (400, 2000, "late_long_light"),
        (550, 2000, "late_long_heavy"),
        (550, 120, "abcd_short_heavy"),
    ],
)
def test_the_cuts_are_those_that_cms_takes_for_the_model(mass, ctau, best):
    bino = State(1000022, mass, 0, ctau, (PHOTON, GRAVITINO))
    wino = State(1000023, 1.5 * mass, into=(bino, spray(80)))
    result = run(made(wino, wino, count=200), NAME)
    assert (result.best, result.verdict) == (best, "excluded")
    assert any("not from the paper" in note for note in result.notes)


@pytest.mark.parametrize(("mass", "products"), [(100, (PHOTON, GRAVITINO)), (400, (PHOTON,) * 2)])
def test_light_particles_and_photon_pairs_are_not_covered(mass, products):
    parent = State(1000023, 900, into=(State(35, mass, 0, 1000, products), spray(80)))
    result = run(made(parent, parent, count=60), NAME)
    assert (result.covered, result.verdict) == (False, "inconclusive")


def test_the_likelihood_has_twelve_bins_tied_by_abcd():
    likelihood = llpsfs.get_search(NAME).combinations["abcd_long_light"].likelihood
    model, data = likelihood.with_signal(dict.fromkeys(likelihood.regions, 1.0)).to_pyhf()
    assert sorted(data[:12]) == [0, 1, 1, 5, 17, 332, 418, 1302, 1364, 24824, 33760, 524652]
    values = model.config.suggested_init()
    values[model.config.poi_index] = 0
    assert sorted(model.expected_actualdata(values))[:3] == pytest.approx(
        [0.193, 0.286, 0.863], 0.01
    )
    values[model.config.par_slice("2016_1.5ns_100GeV_c: closure").start] = 1
    assert pyhf.tensorlib.tolist(model.expected_actualdata(values))[0] == pytest.approx(0.367, 0.01)
