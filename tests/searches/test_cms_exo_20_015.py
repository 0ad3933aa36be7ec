import functools
import math
from pathlib import Path

import pytest
from support import truth
from support.records import along, entry, polar
from support.truth import decay, prompt

from llpsfs.detector import load_maps
from llpsfs.searches import cms_exo_20_015

passed = functools.partial(truth.passed, "cms_exo_20_015", "SR")
MAPS = load_maps(Path(cms_exo_20_015.__file__).with_name("maps.toml"))
JET = prompt(130, 250, 0, 3)
# Cells of CMS's tables, for 60 GeV of hadrons.
SEVERAL, IN_B = 0.59028, MAPS["b"](hadronic=60, electromagnetic=0)
IN_A = MAPS["a"](hadronic=60, electromagnetic=0)


def scalar(z=8000, eta=1.5, pt=250, phi=0.0, *, products=((2112, 60),), mass=15):
    p = polar(pt, eta, phi)
    made = [(code, polar(energy / math.cosh(eta), eta, phi)) for code, energy in products]
    return decay(along(p, abs(z / math.tanh(eta))), made, code=9000006, mass=mass, p=p)


def final(*pieces):
    """Return the chance to pass, without the trigger's."""
    found = passed(*pieces)
    return found["delta phi(MET) < 0.75"] / (found["trigger"] or 1)


def test_the_trigger_turns_on():
    found = [passed(JET, scalar(pt=pt))["trigger"] for pt in (210, 230, 250, 900)]
    assert found == pytest.approx([0.91, 0.95, 0.975, 0.99])


@pytest.mark.parametrize(
    ("z", "eta", "expected"),
    [
        (8000, -1.5, IN_B),
        (10_999, 1.5, IN_B),
        (11_001, 1.5, 0),
        (8000, 0.99, IN_B),
        (8000, 0.98, 0),
        (8000, 1.61, IN_B * SEVERAL),
        (9701, 1.79, IN_B),
        (9699, 1.79, IN_B * SEVERAL),
        (9701, 1.81, IN_B * SEVERAL),
        (8000, 1.91, 0),
        (7239, 1.65, IN_B),
        (7241, 1.65, IN_B * SEVERAL),
        (7000, 1.7, IN_B * SEVERAL),
        (6711, 1.2, IN_B),
        (6709, 1.2, IN_A),
        (6709, 1.32, 0),
        (4001, 0.8, IN_A),
        (3999, 0.8, 0),
    ],
)
def test_regions_and_stations(z, eta, expected):
    assert final(JET, scalar(z, eta)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("products", "hadronic", "electromagnetic"),
    [
        ([(22, 30), (11, 15), (-11, 15)], -1, 60),
        ([(22, 30), (130, 1), (13, 99), (-13, 99), (16, 99)], 1, 30),
        ([(130, 900)], 240, 0),
    ],
)
def test_energies(products, hadronic, electromagnetic):
    expected = MAPS["b"](hadronic=hadronic, electromagnetic=electromagnetic)
    assert final(JET, scalar(products=products)) == pytest.approx(expected)


def slowed(delay_ns):
    """Return the mass with which the default scalar arrives so late."""
    beta = 1 / (1 + delay_ns * 299.792458 * math.tanh(1.5) / 8000)
    return 250 * math.cosh(1.5) * math.sqrt(1 / beta**2 - 1)


@pytest.mark.parametrize(
    ("pieces", "passes"),
    [
        ([JET], False),
        ([JET, scalar(products=[(13, 30), (-13, 30)])], False),
        ([JET, scalar(pt=200.1)], True),
        ([JET, scalar(pt=199.9)], False),
        ([JET, scalar(pt=150), scalar(20_000, pt=60)], True),
        ([JET, scalar(pt=150), scalar(500, -1.5, pt=60)], False),
        ([JET, scalar(), prompt(13, 100, 3, math.pi)], True),
        ([prompt(130, 50.1, 2.39, 3), scalar()], True),
        ([prompt(130, 49.9, 0, 3), scalar()], False),
        ([prompt(130, 250, 2.41, 3), scalar()], False),
        ([JET, scalar(), prompt(11, 35.1, -2.49)], False),
        ([JET, scalar(), prompt(11, 34.9, -2)], True),
        ([JET, scalar(), prompt(13, 25.1, -2.39)], False),
        ([JET, scalar(), prompt(13, 24.9, -2)], True),
        ([JET, scalar(), [entry(13, polar(40), at=(5000, 0, 0))]], True),
        ([JET, scalar(), prompt(130, 10.1, 1.5, 0.39)], False),
        ([JET, scalar(), prompt(130, 10.1, 1.5, 0.41)], True),
        ([JET, scalar(), prompt(130, 9.9, 1.5)], True),
        ([JET, scalar(mass=slowed(12.4))], True),
        ([JET, scalar(mass=slowed(12.6))], False),
        ([JET, scalar(), prompt(12, 250, 0, 1.49)], True),
        ([JET, scalar(), prompt(12, 250, 0, 1.51)], False),
    ],
)
def test_each_cut_at_its_edge(pieces, passes):
    assert final(*pieces) == pytest.approx(IN_B * passes)


def test_either_of_two_clusters_suffices():
    assert final(JET, scalar(), scalar(eta=-1.5)) == pytest.approx(1 - (1 - IN_B) ** 2)
