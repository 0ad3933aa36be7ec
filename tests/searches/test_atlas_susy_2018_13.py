"""Expected efficiencies are cells of ATLAS's tables."""

import functools
import math

import pytest
from support import truth
from support.records import polar
from support.truth import decay, joined, pions, prompt

NAME = "atlas_susy_2018_13"
passed = functools.partial(truth.passed, NAME)
# For five products of 10 to 15 GeV at 4 to 22 mm.
VERTEX = 0.015873
FIVE = pions(5, 2.5)
DECAY = decay((10, 0, 0), FIVE)


def jets(count, pt):
    return joined(*(prompt(22, pt, 1, 0.7 * i) for i in range(count)))


def displaced(count, pt, *, eta=-1.0, r=500):
    return decay((r, 0, 0), [(22, polar(pt, eta, 0.7 * i)) for i in range(count)])


@pytest.mark.parametrize(("shift", "passes"), [(-0.1, 0), (0.1, 1)])
@pytest.mark.parametrize(
    ("region", "count", "pt"),
    [
        *(("high_pt", *x) for x in enumerate((250, 195, 116, 90), start=4)),
        *(("trackless", *x) for x in enumerate((137, 101, 83, 55), start=4)),
    ],
)
def test_jet_counts(region, count, pt, shift, passes):
    assert passed(region, displaced(count, pt + shift))["jets"] == passes
    assert passed(region, displaced(count - 1, pt + shift))["jets"] == 0


@pytest.mark.parametrize(
    ("other", "passes"),
    [
        (prompt(22, 100, -1), 0),
        (displaced(1, 70.1), 1),
        (displaced(1, 69.9), 0),
        (displaced(2, 50.1), 1),
        (displaced(2, 49.9), 0),
        (displaced(1, 100, eta=-2.49), 1),
        (displaced(1, 100, eta=-2.51), 0),
        (displaced(1, 100, r=3860), 1),
        (displaced(1, 100, r=3880), 0),
        (displaced(1, 0.1, eta=1.29), 1),
        (displaced(1, 0.1, eta=1.31), 0),
    ],
)
def test_the_trackless_region_needs_displaced_jets(other, passes):
    assert passed("trackless", jets(4, 150), other)["jets"] == passes


def test_jets_from_beyond_the_calorimeter_never_count():
    assert passed("high_pt", jets(3, 300), displaced(1, 300, r=3880))["jets"] == 0


@pytest.mark.parametrize(
    ("end", "products", "n_passed"),
    [
        ((301, 0, 0), FIVE, 0),
        ((10, 0, -301), FIVE, 0),
        ((3.9, 0, 0), FIVE, 1),
        ((10, 0, 0), pions(5, 20, phi=math.asin(0.199)), 2),
        ((10, 0, 0), pions(5, 20, phi=math.asin(0.201)), 5),
        ((10, 0, 0), [*pions(4, 9), *pions(1, 0.99)], 3),
        ((10, 0, 0), [*pions(4, 9), *pions(1, 1.01, phi=0)], 5),
        ((10, 0, 0), pions(6, 1.66, phi=math.pi / 2), 4),
        ((10, 0, 0), pions(6, 1.662, phi=math.pi / 2), 5),
        ((4.1, 0, 0), FIVE, 5),
        ((299, 0, 299), FIVE, 5),
    ],
)
def test_the_cuts_on_a_decay_in_order(end, products, n_passed):
    steps = list(passed("high_pt", jets(4, 300), decay(end, products)).values())[2:7]
    assert steps == [1] * n_passed + [0] * (5 - n_passed)


def test_one_decay_must_pass_all_cuts():
    pieces = (decay((3, 0, 0), FIVE), decay((10, 0, 0), pions(2, 9)))
    assert passed("high_pt", jets(4, 300), *pieces)["5 selected products"] == 0


@pytest.mark.parametrize("count", range(4))
def test_any_of_several_decays_may_be_found(count):
    found = passed("high_pt", jets(4, 520), *[DECAY] * count)["vertex efficiency"]
    assert found == pytest.approx(0.9595 * (1 - (1 - VERTEX) ** count))


@pytest.mark.parametrize(
    ("region", "other", "expected"),
    [
        ("trackless", displaced(4, 160), 1.1851),
        ("trackless", displaced(4, 160, r=1160), 0.10582),
        ("trackless", displaced(4, 1500), 0.076167),
        ("high_pt", displaced(4, 1500), 0.99787),
        ("high_pt", joined(jets(4, 1500), prompt(1000024, 9, mass=500)), 0.98891),
    ],
)
def test_the_event_efficiency_may_exceed_one_and_has_no_upper_end(region, other, expected):
    assert passed(region, DECAY, other)["vertex efficiency"] == pytest.approx(expected * VERTEX)


def test_the_limits_in_events_are_atlas_s_and_the_combination_decides():
    result = truth.recast(NAME, joined(DECAY, displaced(4, 400)))
    limits = [x.xsec_limit_pb * x.signal for x in result.regions.values()]
    assert limits == pytest.approx([3.8, 3.0], rel=0.04)
    assert (result.best, result.regions["high_pt"].calculator) == ("combined", "toys")
    chosen = truth.recast(NAME, joined(DECAY, displaced(4, 400)), calculator="exact")
    assert chosen.regions["high_pt"].calculator == "exact"


@pytest.mark.parametrize(
    ("pt", "n_passing", "reason"),
    [(160, 11, None), (160, 9, "acceptance"), (600, 100, None), (260, 100, "90%")],
)
def test_validity(pt, n_passing, reason):
    passing = joined(DECAY, displaced(4, pt, r=310))
    result = truth.recast(NAME, *[passing] * n_passing, *[DECAY] * (100 - n_passing))
    doubts = [text for text in result.warnings if "not validated" in text]
    assert [reason in text for text in doubts] == [True] * bool(reason)
    assert (result.verdict == "inconclusive") == bool(reason)
