import functools

import pytest
from support import truth
from support.records import along, entry, polar
from support.truth import NEUTRALINO, prompt

passed = functools.partial(truth.passed, "atlas_susy_2016_06")
JET = prompt(130, 300, 0, 3)
# A cell of ATLAS's map.
FOUND = {"electroweak": 0.4538055, "strong": 0.3233698}


def chargino(pt=500, r=190, *, sign=1, pion=0.2, at=(0, 0, 0)):
    p = polar(pt, 0.4)
    end = along(p, r * 1.081)
    return [
        entry(sign * 1000024, p, at=at, to=end, mass=400),
        entry(NEUTRALINO, p, mother=0, at=end, mass=400),
        entry(sign * 211, polar(pion), mother=0, at=end),
    ]


@pytest.mark.parametrize(("pt", "stiff"), [(50, 0.198), (100, 0.436), (200, 0.533), (1000, 0.568)])
def test_the_chance_of_a_stiff_tracklet(pt, stiff):
    found = [
        passed("electroweak", JET, prompt(12, 200), chargino(pt, sign=sign))[
            "measured pT > 100 GeV"
        ]
        for sign in (1, -1)
    ]
    assert sum(found) / 2 == pytest.approx(FOUND["electroweak"] * stiff, rel=0.005)


@pytest.mark.parametrize("count", range(4))
@pytest.mark.parametrize("region", FOUND)
def test_any_of_several_tracklets(region, count):
    jets = (JET, prompt(130, 60, 1, 2), prompt(130, 60, -1, 2))
    found = passed(region, *jets, prompt(12, 200), *[chargino()] * count)["tracklet"]
    assert found == pytest.approx(1 - (1 - FOUND[region]) ** count)


@pytest.mark.parametrize(
    ("pieces", "passes"),
    [
        ([JET, chargino(140.1)], True),
        ([JET, chargino(139.9)], False),
        ([prompt(130, 140.1, 2.79, 3), chargino()], True),
        ([prompt(130, 139.9, 0, 3), chargino()], False),
        ([prompt(130, 300, 2.81, 3), chargino()], False),
        ([JET, prompt(130, 50.1, 2, 0.99), chargino()], False),
        ([JET, prompt(130, 50.1, 2, 1.01), chargino()], True),
        ([JET, prompt(130, 49.9, 2, 0.5), chargino()], True),
        ([JET, prompt(13, 10.1, 2.6), chargino()], False),
        ([JET, prompt(13, 9.9), chargino()], True),
        ([JET, prompt(13, 30, 0.3, 3), chargino()], True),
        ([JET, prompt(11, 30, -2.4), chargino()], False),
        ([JET, prompt(11, 30, -2.5), chargino()], True),
        ([JET, chargino(pion=9.9)], True),
        ([JET, chargino(pion=10.1)], False),
        ([JET, chargino(at=(26, 0, 0))], False),
        ([JET, chargino(r=99)], False),
        ([JET, chargino(), chargino(r=9000)], True),
        ([JET, chargino(), prompt(1000024, 100, mass=400)], False),
    ],
)
def test_the_electroweak_cuts(pieces, passes):
    assert (passed("electroweak", *pieces)["tracklet"] > 0) == passes


@pytest.mark.parametrize(
    ("met", "pts", "angle", "passes"),
    [
        (150.1, (100.1, 60, 50.1), 0.41, True),
        (149.9, (110, 60, 60), 1, False),
        (500, (99.9, 60, 60), 1, False),
        (500, (110, 60, 49.9), 1, False),
        (500, (110, 60, 60), 0.39, False),
    ],
)
def test_the_strong_cuts(met, pts, angle, passes):
    jets = (prompt(130, pt, eta, angle) for pt, eta in zip(pts, (-2, -1, 2), strict=True))
    assert (passed("strong", chargino(met), *jets)["tracklet"] > 0) == passes
