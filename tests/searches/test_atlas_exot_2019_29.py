import math

import numpy as np
import pytest
import vector
from support.records import entry, polar
from support.truth import joined, passed, prompt, recast

from llpsfs.analyses import Table
from llpsfs.searches.atlas_exot_2019_29.efficiency import FITTED
from llpsfs.searches.atlas_exot_2019_29.lepton_mass import reconstructed_mass

NAME = "atlas_exot_2019_29"


def vertex(codes=(13, -13), pts=(20, 15), *, r=40.0, z=0.0, opening=0.5, more=(), mass=12):
    """A decay on the x axis, whose two leptons balance across it."""
    turns = opening * pts[1] / sum(pts), -opening * pts[0] / sum(pts)
    products = [(x, polar(pt, 0, phi)) for x, pt, phi in zip(codes, pts, turns, strict=True)]
    products += [(14, (5, 0, 0)), *more]
    return [
        entry(9900012, (40, 0, 40 * z / r), to=(r, 0, z), mass=mass),
        *(entry(code, p, mother=0, at=(r, 0, z)) for code, p in products),
    ]


MUON, ELECTRON = prompt(-13, 40, 0, math.pi), prompt(-11, 40, 0, math.pi)
LIGHT = {"opening": 0.2, "mass": 5}


def found(*pieces):
    regions = recast(NAME, joined(*pieces)).regions
    return {name: x.efficiency for name, x in regions.items() if x.efficiency}


@pytest.mark.parametrize(
    ("pieces", "channel"),
    [
        ([MUON, vertex()], "uuu"),
        ([MUON, vertex((11, -13))], "uue"),
        ([MUON, vertex((11, -11))], "uee"),
        ([ELECTRON, vertex((11, -11))], "eee"),
        ([ELECTRON, vertex((13, -11))], "eeu"),
        ([ELECTRON, vertex()], "euu"),
        ([MUON, vertex(r=299)], "uuu"),
        ([MUON, vertex((11, -13), r=80, **LIGHT)], "uue"),
    ],
)
def test_the_channels(pieces, channel):
    assert list(found(*pieces)) == [channel]


@pytest.mark.parametrize(
    ("pieces", "cut"),
    [
        ([prompt(-13, 27.9, 0, math.pi), vertex()], "prompt lepton: pT"),
        ([prompt(-13, 40, 2.51, math.pi), vertex()], "prompt lepton: pT"),
        (
            [[entry(-13, (-40, 0, 0), at=(0, 0, 0.6))], prompt(22, 99), vertex()],
            "prompt lepton: pT",
        ),
        ([MUON, vertex((13, 13))], "two leptons"),
        ([MUON, vertex(r=3.9)], "vertex"),
        ([MUON, vertex(r=301)], "vertex"),
        ([MUON, vertex((11, -11), r=290, z=301)], "vertex"),
        ([MUON, vertex(pts=(30, 2.9))], "displaced leptons: pT"),
        ([MUON, vertex((13, -11), pts=(30, 4.4))], "displaced leptons: pT"),
        ([MUON, vertex(r=4.1, opening=0.4)], "displaced leptons: filter"),
        ([MUON, vertex(pts=(15, 15), opening=3.1)], "no cosmic ray"),
        ([prompt(-13, 59, 0, math.pi), vertex()], "40 < mass"),
        ([prompt(-13, 40, 0, 1), vertex()], "40 < mass"),
        ([MUON, vertex(r=200, **LIGHT)], "B hadron"),
        ([MUON, vertex((11, -13), r=70, **LIGHT)], "B hadron"),
        ([prompt(-13, 45, 0, math.pi), vertex(pts=(38, 4))], "Z boson"),
        ([MUON, vertex(opening=1.2)], "reconstructed mass"),
        ([MUON, vertex(more=[(211, polar(1.1))])], "no third track"),
        ([MUON, prompt(211, 2.1, 0.29, math.pi), vertex()], "prompt lepton: isolation"),
    ],
)
def test_each_cut_at_its_edge(pieces, cut):
    first = next(name for name, x in passed(NAME, "uuu", *pieces).items() if not x)
    assert first.startswith(cut)


def test_the_efficiency_is_atlas_s_for_the_vertex_times_the_fit():
    assert found(MUON, vertex(r=40))["uuu"] == pytest.approx(0.2666 * FITTED.muons)
    between = found(ELECTRON, vertex((11, -11), r=math.sqrt(40 * 60)))["eee"]
    factor = FITTED.muons * FITTED.prompt_electron * FITTED.displaced_electron**2
    assert between == pytest.approx((0.1915 + 0.1664) / 2 * factor)
    result = recast(NAME, joined(MUON, vertex()))
    assert "fitted" in result.notes[0]
    assert "As we read" in result.notes[0]


def test_the_mass_of_a_lepton_from_a_w_boson_is_found():
    random, rows, flights = np.random.default_rng(1), [], []
    w = vector.obj(px=8.0, py=-3.0, pz=60.0, mass=80.379)

    def decay(parent, mass):
        direction = random.normal(size=3)
        p = direction / np.linalg.norm(direction) * (parent.mass**2 - mass**2) / (2 * parent.mass)
        light = vector.obj(px=p[0], py=p[1], pz=p[2], E=np.linalg.norm(p)).boost_p4(parent)
        return light, parent - light

    for _ in range(200):
        lepton, heavy = decay(w, 12)
        rows.append((lepton, decay(heavy, 7)[1]))
        flights.append([heavy.px, heavy.py, heavy.pz])
    columns = [
        {x: np.array([getattr(p, x) for p in own]) for x in ("px", "py", "pz", "E")}
        for own in zip(*rows, strict=True)
    ]
    tables = (Table({"event": np.arange(200), **x}, 200) for x in columns)
    assert np.median(reconstructed_mass(*tables, np.transpose(flights))) == pytest.approx(12, 0.01)


def test_without_a_prompt_lepton_nothing_is_covered():
    assert not recast(NAME, vertex()).covered
    assert recast(NAME, joined(prompt(13, 15), vertex())).covered


def test_a_rare_lepton_from_a_shower_is_no_reason_to_be_covered():
    assert not recast(NAME, joined(prompt(13, 15), vertex()), *[vertex()] * 30).covered
    assert recast(NAME, joined(MUON, vertex()), *[vertex()] * 30).covered


@pytest.mark.parametrize(("ctau", "is_covered"), [(2, False), (10, True)])
def test_light_leptons_beyond_atlas_s_upper_edge_are_not_excluded(ctau, is_covered):
    events = [joined(MUON, vertex((11, -13), r=80, **LIGHT))] * 20
    result = recast(NAME, *events, ctau=ctau)
    assert result.covered == is_covered
    assert any("exclude more than ATLAS" in text for text in result.warnings) != is_covered
