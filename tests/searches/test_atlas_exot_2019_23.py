"""Indices are worked out by hand, as 20 x position + 4 x pT bin + flavour."""

import math
from pathlib import Path

import pytest
from support.records import along, polar
from support.truth import NEUTRALINO, decay, joined, prompt, recast

import llpsfs
from llpsfs.analyses import read_table
from llpsfs.searches import atlas_exot_2019_23

NAME = "atlas_exot_2019_23"
CELLS = {
    region: {
        (int(a), int(b)): p
        for a, b, p in zip(
            *read_table(Path(atlas_exot_2019_23.__file__).with_name(f"{region}.csv")).values(),
            strict=True,
        )
    }
    for region in ("high_et", "low_et")
}


def scalar(r=2200, pt=250, eta=0.0, flavour=5, *, unseen=0, code=35, phi=0.0):
    p = polar(pt, eta, phi)
    products = [(flavour, polar(pt - unseen, eta, phi))]
    products += [(NEUTRALINO, polar(unseen, eta, phi))] * bool(unseen)
    return decay(along(p, r * math.cosh(eta)), products, code=code, mass=50, p=p)


def found(*pieces):
    return {name: x.efficiency for name, x in recast(NAME, joined(*pieces)).regions.items()}


def cells(first, second):
    return {x: table.get((max(first, second), min(first, second)), 0) for x, table in CELLS.items()}


@pytest.mark.parametrize(
    ("other", "index"),
    [
        ({}, 53),
        ({"r": 1499}, 13),
        ({"r": 1501}, 33),
        ({"r": 3899}, 113),
        ({"r": 3901}, 133),
        ({"pt": 199}, 49),
        ({"pt": 401}, 57),
        ({"pt": 2000}, 57),
        ({"eta": 1.49}, 53),
        ({"eta": -1.51}, 193),
        ({"eta": 2, "r": 1190}, 193),
        ({"flavour": 4}, 52),
        ({"flavour": 1}, 52),
        ({"flavour": 21}, 52),
        ({"flavour": 25}, 53),
        ({"flavour": 15}, 55),
        ({"unseen": 100}, 49),
    ],
)
def test_the_pair_is_looked_up_in_either_order(other, index):
    assert found(scalar(), scalar(**other)) == found(scalar(**other), scalar()) == cells(53, index)
    assert cells(53, index)["high_et"] > 0


@pytest.mark.parametrize(
    "pieces",
    [
        [prompt(211, 5)],
        [scalar()],
        [scalar(), scalar(flavour=13)],
        [scalar(), scalar(flavour=22)],
        [scalar(), scalar(code=1000024)],
        [scalar(unseen=100), scalar(unseen=100)],
    ],
)
def test_what_the_maps_do_not_cover_gets_nothing(pieces):
    assert found(*pieces) == {"high_et": 0, "low_et": 0}


def test_of_three_the_two_hardest_count_and_an_undecayed_one_is_far_out():
    assert found(scalar(), scalar(pt=60), scalar(r=1600)) == cells(53, 33)
    assert found(scalar(), prompt(35, 250, mass=50)) == cells(53, 133)


@pytest.mark.parametrize(("size", "verdict"), [(30, "excluded"), (3000, "inconclusive")])
def test_below_the_threshold_it_is_flagged_and_never_decides(size, verdict, tmp_path):
    events = [joined(scalar(), scalar())] * 15 + [scalar()] * size
    results = recast([NAME, "cms_exo_20_015"], *events, xsec_pb=100)
    result = results[NAME]
    assert (result.excluded, result.verdict, results.excluded) == (True, verdict, size == 30)
    assert any("vouches" in text for text in result.warnings) == (size > 30)
    high = result.regions["high_et"]
    assert high.strength_limit * high.signal == pytest.approx(26.3, abs=0.1)
    llpsfs.save(result, tmp_path / "result.json")
    assert llpsfs.load(tmp_path / "result.json") == result
