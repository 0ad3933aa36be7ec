"""Scans of any parameters from the command line."""

import argparse
import json
import math

import numpy as np
import pytest
from support.cards import heard
from support.toy_grid import Window, events
from support.toy_plane import ctau_of, xsec_of

import llpsfs
from llpsfs.cli import main, values
from llpsfs.cli.formulas import Formula

SEARCH = ["--search", "toy_window.py"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text = "from support.toy_grid import Window\n\nclass Mine(Window):\n    pass\n"
    (tmp_path / "toy_window.py").write_text(text)
    for mass in (100, 200):
        llpsfs.convert(events(mass), f"m{mass}.parquet")
    return tmp_path


def test_a_plane_of_mass_and_coupling_is_that_of_python(folder, capsys):
    pytest.importorskip("matplotlib")
    (folder / "theirs.csv").write_text("m,g\n100,1e-6\n200,2e-6\n")
    flags = ["--mass", "100,200", "--param", "g=1e-7:1e-4:4", "--ctau", "1e-8 / (mass * g^2)"]
    flags += ["--xsec-pb", "0.05 * (g / 1e-6)**2", "--json", "s.json", "--contour", "c.csv"]
    flags += [
        "--plot",
        "p.svg",
        "--overlay",
        "theirs.csv",
        "--report",
        "r.html",
        "--checkpoint",
        "k",
    ]
    assert main(["scan", "m{mass}.parquet", *SEARCH, *flags]) == 0
    axes = {"mass": [100, 200], "g": [1e-7, 1e-6, 1e-5, 1e-4]}
    expected, _ = heard(
        llpsfs.scan, lambda mass: events(mass), Window(), **axes, ctau=ctau_of, xsec_pb=xsec_of
    )
    scan = llpsfs.load("s.json")
    assert scan.axes == expected.axes
    np.testing.assert_allclose(scan.strength_limits(), expected.strength_limits())
    assert capsys.readouterr().out.strip() == str(scan)
    assert "theirs" in (folder / "p.svg").read_text("utf-8")
    assert "ctau=lambda mass, g: 1e-8 / (mass * g**2)" in (folder / "r.html").read_text("utf-8")
    assert len(list(folder.glob("k/v2/*.json"))) == 2


@pytest.mark.parametrize(
    ("flags", "kind"),
    [
        (["m100.parquet", "--ctau", "1,10", "--xsec-pb", "2"], "lifetime_scan"),
        (["100=m100.parquet", "200=m200.parquet", "--ctau", "1,10"], "grid_scan"),
        (["m100.parquet", "--ctau", "1,10", "--xsec-pb", "1,2"], "scan"),
        (["m100.parquet", "--param", "ctau=1:10:2"], "scan"),
    ],
)
def test_masses_and_lifetimes_alone_keep_their_json(flags, kind, capsys):
    assert main(["scan", *flags, *SEARCH, "--json", "-"]) == 0
    assert json.loads(capsys.readouterr().out)["kind"] == kind


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("gluino --mass 900 --ctau 1 --param neutralinomass=1,2", "Did you mean 'neutralino_mass'"),
        ("gluino --mass 900 --ctau 1/gg --param g=1,2", "ctau is a function of 'gg'"),
        ("gluino --mass 900 --ctau 1 --param mass=1,2", "mass is given twice"),
        ("gluino --mass 900 --ctau 1 --param seed=1,2", "seed is a setting"),
        ("gluino --mass 900,950", "needs the parameter 'ctau'"),
        ("gluino --mass 900,950 --ctau 1,2 --xsec-pb 1,2 --plot p.png", "two axes of numbers"),
        ("m100.parquet --ctau 1,2 --overlay a.csv", "--plot, which is not given"),
    ],
)
def test_mistakes_are_named_before_any_event(flags, message, capsys):
    assert main(["scan", *flags.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("g=1e-6:1e-4:3", [1e-6, 1e-5, 1e-4]),
        ("g=1:101:3:lin", [1, 51, 101]),
        ("g=-1:1:3,5", [-1, 0, 1, 5]),
        ("g=1:4:3:log", [1, 2, 4]),
        ("neutralino-mass=1:2001:3", [1, 1001, 2001]),
        ("ctau=1:9:3,inf", [1, 3, 9, math.inf]),
        ("flavour=e, mu", ["e", "mu"]),
    ],
)
def test_the_notations_of_values(text, expected):
    assert values.named_parameter(text)[1] == expected


def test_a_formula_is_arithmetic_and_nothing_else():
    assert Formula("-a^2 + sqrt(b) / 2 * cos(pi)")(a=3, b=16) == -11
    assert all(math.isnan(Formula(x)(a=-1)) for x in ("sqrt(a)", "a**0.5", "1/(a+1)", "9**9**9**9"))
    for text in (
        "__import__('os')",
        "a.real",
        "[a]",
        "a if a else a",
        "'a'",
        "a +",
        "1+" * 200 + "1",
    ):
        with pytest.raises(argparse.ArgumentTypeError):
            Formula(text)
