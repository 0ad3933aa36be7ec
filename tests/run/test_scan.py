"""Scans over any parameters: their axes, their samples, and what they refuse."""

import math

import numpy as np
import pytest
from support.cards import heard
from support.toy_grid import Halves, Window, events
from support.toy_plane import (
    COUPLINGS,
    MASSES,
    coupling_plane,
    ctau_of,
    scanned,
    true_strength,
    xsec_of,
)

import llpsfs
from llpsfs.run import tasks
from llpsfs.run.measuring import measure


@pytest.fixture
def measured(monkeypatch):
    """The sources that were really run over."""
    sources = []

    def record(members, *settings):
        sources.append(members)
        return measure(members, *settings)

    monkeypatch.setattr(tasks, "measure", record)
    return sources


def test_limits_follow_the_decay_law_and_the_rate():
    plane = coupling_plane()
    assert plane.axes == {"mass": tuple(MASSES), "g": tuple(COUPLINGS)}
    assert plane.scales == {"mass": "log", "g": "log"}
    truth = np.array([[true_strength(mass, g) for g in COUPLINGS] for mass in MASSES])
    is_near = truth < 100
    assert is_near.sum() > 25
    np.testing.assert_allclose(plane.strength_limits()[is_near], truth[is_near], rtol=0.1)


def test_a_point_is_a_single_run():
    for mass, g in [(100, COUPLINGS[7]), (400, COUPLINGS[11])]:
        point = coupling_plane().at(mass=mass, g=g)
        settings = {"ctau": ctau_of(mass, g), "xsec_pb": xsec_of(g)}
        alone = heard(llpsfs.recast, events(mass), [Window()], **settings)[0]
        assert isinstance(point, llpsfs.Results)
        assert (point, point.decision) == (alone, alone.decision)


def test_axes_and_values_keep_the_order_in_which_they_were_given():
    scan, _ = scanned(ctau=(30, 3), xsec_pb=[1.0], mass=np.array([200, 100, 300]))
    assert list(scan.axes.items()) == [
        ("ctau", (30, 3)),
        ("xsec_pb", (1,)),
        ("mass", (200, 100, 300)),
    ]
    assert scan.strength_limits().shape == (2, 1, 3)
    assert scan.strength_limits()[1, 0, 0] == scan.at(mass=200.0, ctau=3).strength_limit
    assert scan.slice(mass=100).axes == {"ctau": (30, 3), "xsec_pb": (1,)}
    assert scan.slice(mass=100).at(ctau=3) is scan.at(mass=100, ctau=3)


def test_only_the_kinematics_make_a_new_sample(measured, tmp_path):
    asked = []

    def model(mass):
        asked.append(mass)
        return events(mass, 50)

    scanned(model, g=[1, 2], mass=[100, 200], ctau=[1, 10, 100], xsec_pb=lambda g: g)
    assert (asked, len(measured)) == ([100, 200], 2)

    llpsfs.convert(events(100, 50), path := tmp_path / "one.parquet")
    scanned(lambda g: path, g=[1, 2, 3], ctau=lambda g: g)
    assert len(measured) == 3


def test_any_parameter_may_follow_from_others():
    scan, _ = scanned(
        parent=[300, 500],
        gap=100,
        mass=lambda parent, gap: parent - gap,
        ctau=lambda mass: mass / 10,
    )
    assert scan.axes == {"parent": (300, 500)}
    assert scan.at(parent=500) == llpsfs.recast(events(400), [Window()], ctau=40)


def test_without_ctau_or_xsec_a_sample_keeps_its_own_and_a_factor_scales_that():
    scan, _ = scanned(mass=[100], g=[1, 3], xsec_factor=lambda g: g**2)
    assert scan.at(g=1) == llpsfs.recast(events(100), [Window()])
    assert scan.at(g=3).xsec_pb == 9


def test_one_source_and_a_file_name_with_placeholders(tmp_path):
    for mass in (100, 200):
        llpsfs.convert(events(mass), tmp_path / f"m{mass}.parquet")
    named, _ = scanned(str(tmp_path / "m{mass}.parquet"), mass=[100, 200], ctau=[3, 30])
    alone, _ = scanned(tmp_path / "m200.parquet", ctau=[3, 30])
    assert named.slice(mass=200) == alone
    assert "m{mass}.parquet" in str(named)


def test_words_make_a_discrete_axis():
    codes = {"neutralino": 1000023, "other": 9000007}
    scan, _ = scanned(lambda kind: events(100, code=codes[kind]), kind=list(codes), ctau=[3, 30])
    assert scan.scales == {"kind": "discrete", "ctau": "log"}
    assert "for c tau from 3 mm to 30 mm, at kind = neutralino" in str(scan)
    with pytest.raises(llpsfs.InputError, match="two axes of numbers"):
        scan.contour()


@pytest.mark.parametrize(
    ("name", "values", "scale"),
    [
        ("mass", [3, 5, 10], "linear"),
        ("mass", [100, 1400], "linear"),
        ("mass", [0.1, 0.3, 1, 3, 10], "log"),
        ("g", [1e-6, 1e-5], "log"),
        ("g", np.geomspace(1, 5, 4), "log"),
        ("g", np.linspace(0.1, 5, 4), "linear"),
        ("g", [-1, 1, 100], "linear"),
    ],
)
def test_the_spacing_of_the_values_chooses_the_scale(name, values, scale):
    sample = events(100, 20)
    scan, _ = scanned(lambda **_: sample, **{name: values})
    assert scan.scales == {name: scale}


@pytest.mark.parametrize("value", [None, math.nan, -1.0, 0, 1j])
def test_a_point_without_a_lifetime_is_blank(value):
    scan, _ = scanned(mass=[100, 200], ctau=lambda mass: 10 if mass == 100 else value)
    assert scan.at(mass=200) is None
    assert scan.verdicts().tolist() == ["excluded", ""]
    assert np.isnan(scan.strength_limits()).tolist() == [False, True]
    assert scan.excluded_ranges == [(100, 100)]
    assert "Left blank: 1 point. One is at mass = 200 GeV, where ctau comes out as" in str(scan)


def test_a_function_leaves_a_point_blank_by_returning_none():
    scan, _ = scanned(lambda mass: events(mass) if mass > 100 else None, mass=[100, 200], ctau=10)
    assert scan.verdicts().tolist() == ["", "excluded"]


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("gluino", {"neutralino_mas": [1, 2]}, "parameter 'neutralino_mas'.*'neutralino_mass'"),
        ("gluino", {"event": 5}, "parameter 'event'. Did you mean 'events'"),
        ("gluino", {"ctau": None}, "needs the parameter 'ctau'"),
        ("rpv", {}, "needs the parameter 'squark_mass'"),
        ("gluinos", {}, "Did you mean 'gluino'"),
        ("gluino", {"ctau": lambda mas: 1}, "ctau is a function of 'mas'.*Did you mean 'mass'"),
        ("gluino", {"xsec_pb": lambda g: 1}, "xsec_pb is a function of 'g'"),
        ("gluino", {"xsec_pb": lambda *x: 1}, "xsec_pb must take its parameters by name"),
        ("gluino", {"xsec_pb": lambda mass: [1]}, "function for xsec_pb must return a number"),
        ("gluino", {"ctau": {15: [1, 10]}}, "ctau must be .* not a mapping"),
        ("gluino", {"xsec_pb": {1000: 1}}, "xsec_pb must be .* not a mapping"),
        ("gluino", {"mass": []}, "mass must hold at least one"),
        ("gluino", {"mass": [900, 900.0]}, "mass has a value twice"),
        ("gluino", {"mass": [[900, 1000]]}, "values of mass must be .* one flat list"),
        ("gluino", {"mass": [900, math.nan]}, "mass must be a finite number"),
        ("gluino", {"mass": [900, -1]}, "at mass = -1 GeV: mass .* must be a positive"),
        ("gluino", {"ctau": [1, 0]}, "ctau must be a positive"),
        ("gluino", {"mass": range(1, 10**12)}, "at most 100,000 points"),
        ("gluino", {"mass": [50, 60]}, "no point .* makes physical sense.*neutralino_mass"),
        ("gluino", {"mass": lambda ctau: 1, "ctau": lambda mass: 1}, "functions of each other"),
        ("slepton", {"flavour": ["e", "muon"]}, "flavour = muon: unknown flavour 'muon'"),
        (lambda m: events(m), {}, "the model is a function of 'm'"),
        (lambda mass: events(mass), {"g": [1, 2]}, "has the parameter 'g'"),
        (lambda mass: events(mass), {"fast": True}, "fast is not a setting"),
        (lambda mass: f"m{mass}.hepmc", {}, "at mass = 900 GeV: m900.hepmc: no such file"),
        ({900: "a.hepmc"}, {}, "model cannot be a mapping"),
    ],
)
def test_mistakes_are_refused_by_name_before_any_event(model, arguments, message, measured):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.scan(model, Window(), **{"mass": [900, 1000], "ctau": 10} | arguments)
    assert not measured


@pytest.mark.parametrize("function", [llpsfs.scan_grid, llpsfs.scan_lifetime])
def test_the_other_scans_refuse_a_mapping_of_lifetimes_too(function):
    with pytest.raises(llpsfs.InputError, match="ctau must be a list, not a mapping"):
        function(
            {100: events(100)} if function is llpsfs.scan_grid else events(100), ctau={15: [1]}
        )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mass": 100}, "needs a value of g"),
        ({"mas": 100}, "no axis 'mas'. Did you mean 'mass'"),
        ({"mass": 150, "g": 1e-7}, "mass = 150 was not scanned. Its values are 100, 200, 400"),
    ],
)
def test_a_point_that_was_not_scanned_is_refused(values, message):
    with pytest.raises(llpsfs.InputError, match=message):
        coupling_plane().at(**values)


SMALL = {"mass": [100, 200, 300], "g": [1e-6, 3e-6], "ctau": ctau_of, "xsec_pb": xsec_of}


def test_workers_change_nothing():
    search = [Window(), Halves()]
    serial, parallel = (scanned(search=search, workers=n, **SMALL)[0] for n in (1, 2))
    assert (parallel, str(parallel)) == (serial, str(serial))


def test_a_checkpoint_serves_more_masses_and_other_cross_sections(measured, tmp_path):
    scanned(checkpoint=tmp_path, **SMALL | {"mass": [100, 200]})
    changed = SMALL | {"xsec_pb": lambda g: 2 * xsec_of(g)}
    resumed, _ = scanned(checkpoint=tmp_path, **changed)
    assert len(measured) == 3
    fresh, _ = scanned(**changed)
    assert (resumed, str(resumed)) == (fresh, str(fresh))
    assert all(isinstance(llpsfs.load(x), llpsfs.Scan) for x in tmp_path.glob("v2/*.json"))

    scanned(checkpoint=tmp_path, **SMALL | {"g": [1e-6, 4e-6]})
    assert len(measured) == 9


def test_a_checkpoint_without_lifetimes_resumes(measured, tmp_path):
    first, second = (scanned(mass=[100, 200], checkpoint=tmp_path)[0] for _ in range(2))
    assert (second, len(measured)) == (first, 2)
