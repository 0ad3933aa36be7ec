"""Expected efficiencies are cells of ATLAS's tables."""

import functools
import math
from pathlib import Path

import pytest
from support import truth
from support.records import entry, polar
from support.truth import NEUTRALINO, decay, joined, pions, prompt

from llpsfs.detector import load_maps
from llpsfs.searches.atlas_susy_2016_08 import selection

NAME = "atlas_susy_2016_08"
passed = functools.partial(truth.passed, NAME, "SR")
# For a MET above 500 GeV, and for five products of 10 to 15 GeV at 4 to 22 mm.
EVENT, VERTEX = 0.9823, 0.2802
MET, JET = prompt(12, 600), prompt(22, 80, 2)
FIVE = pions(5, 2.5)
DECAY = decay((10, 0, 0), FIVE)


def final(*pieces):
    return passed(*pieces)["vertex efficiency"]


def test_the_weight_is_the_product_of_the_maps():
    assert final(MET, JET, DECAY) == pytest.approx(EVENT * VERTEX)


@pytest.mark.parametrize("count", range(4))
def test_any_of_several_decays_may_be_found(count):
    assert final(MET, JET, *[DECAY] * count) == pytest.approx(EVENT * (1 - (1 - VERTEX) ** count))


@pytest.mark.parametrize(
    ("met", "expected"), [(199.9, 0), (200.1, 0.2211), (250.1, 0.8361), (3000, EVENT)]
)
@pytest.mark.parametrize("code", [14, NEUTRALINO, 5000521])
def test_missing_momentum(met, expected, code):
    assert final(prompt(code, met), JET, DECAY) == pytest.approx(expected * VERTEX)


def test_an_imbalance_of_visible_particles_is_no_missing_momentum():
    assert final(prompt(22, 600), prompt(13, 600), DECAY) == 0


@pytest.mark.parametrize(
    ("jets", "expected"),
    [
        ([prompt(22, 70.1, 2)], 1),
        ([prompt(22, 69.9, 2)], 0.25),
        ([prompt(22, 25.1, 2), prompt(22, 25.1, -2)], 1),
        ([prompt(22, 25.1, 2), prompt(22, 24.9, -2)], 0.25),
        ([JET, prompt(211, 4.9, 2)], 1),
        ([JET, prompt(211, 5.1, 2)], 0.25),
        ([JET, [entry(211, polar(9, 2), at=(0, 2.1, 0))]], 1),
        ([JET, [entry(211, polar(9, 2), at=(0, 1.9, 0))]], 0.25),
        ([prompt(NEUTRALINO, 80, 2, mass=100)], 0.25),
    ],
)
def test_trackless_jets(jets, expected):
    assert final(MET, DECAY, *jets) == pytest.approx(expected * EVENT * VERTEX)


@pytest.mark.parametrize(
    ("end", "passes"),
    [
        ((3.9, 0, 0), 0),
        ((4.1, 0, 0), 1),
        ((299, 0, -299), 1),
        ((301, 0, 0), 0),
        ((10, 0, -301), 0),
    ],
)
def test_the_volume(end, passes):
    assert passed(MET, JET, decay(end, FIVE))["mass > 10 GeV"] == passes


@pytest.mark.parametrize(
    ("fifth", "passes"),
    [
        ((211, polar(1.01, 0, 1)), 1),
        ((211, polar(0.99, 0, 1)), 0),
        ((2224, polar(1.9, 0, 1)), 0),
        ((130, polar(5, 0, 1)), 0),
        ((-13, polar(5, 4, 1)), 1),
        ((211, polar(5, 0, math.asin(0.201))), 1),
        ((211, polar(5, 0, math.asin(0.199))), 0),
    ],
)
def test_selected_products(fifth, passes):
    vertex = decay((10, 0, 0), [*pions(4, 9), fifth])
    assert passed(MET, JET, vertex)["5 selected products"] == passes


@pytest.mark.parametrize(("mass", "passes"), [(9.99, 0), (10.01, 1)])
def test_the_mass_takes_every_product_for_a_pion(mass, passes):
    pt = math.sqrt((mass / 6) ** 2 - 0.13957**2)
    protons = [(2212, p, 0.938) for _, p in pions(6, pt, phi=math.pi / 2)]
    assert passed(MET, JET, decay((10, 0, 0), protons))["mass > 10 GeV"] == passes


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (decay((1140, 0, 0), []), EVENT),
        (decay((1160, 0, 0), []), 0.7423),
        (decay((3880, 0, 0), []), 0.8762),
        (prompt(1000993, 300, mass=1000), 0.8762),
    ],
)
def test_the_furthest_decay_counts_though_it_is_not_accepted(other, expected):
    assert final(MET, JET, DECAY, other) == pytest.approx(expected * VERTEX)


def test_no_events_are_three_excluded():
    region = truth.recast(NAME, joined(MET, JET, DECAY)).regions["SR"]
    assert region.xsec_limit_pb * region.signal == pytest.approx(-math.log(0.05))


@pytest.mark.parametrize(
    ("mass", "neutralino", "verdict"),
    [(1000, 690, "excluded"), (1000, 800, "inconclusive"), (200, 1, "excluded")],
)
def test_a_compressed_spectrum_does_not_decide(mass, neutralino, verdict):
    vertex = decay((10, 0, 0), [*FIVE, (NEUTRALINO, polar(1), neutralino)], mass=mass)
    records = [joined(MET, JET, vertex)] * 20
    alone, among = truth.recast(NAME, *records), truth.recast([NAME, "cms_exo_16_022"], *records)
    assert (alone.excluded, alone.verdict, among.verdict) == (True, verdict, verdict)
    assert among.excluded == (verdict == "excluded")
    assert any("compressed" in text for text in alone.warnings) == (verdict != "excluded")


def test_the_shipped_maps_are_hepdatas(shared_files):
    table = (shared_files / "hepdata" / "ins1630632" / "Table22.csv").read_text()
    cells = [line.split(",") for line in table.splitlines() if line[:1].isdigit()]
    event = load_maps(Path(selection.__file__).with_name("maps.toml"))["event"]
    assert [event(r=0, met=float(x[0])) for x in cells] == [float(x[3]) for x in cells]
