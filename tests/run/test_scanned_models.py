"""Scans of built-in models, of cards and spectra with placeholders, and of MadGraph folders."""

import awkward as ak
import numpy as np
import pytest
from support.cards import (
    HBAR_C,
    SHOWER_ONLY,
    heard,
    madgraph_run,
    pair_events,
    qnumbers,
    spectrum,
    written,
)
from support.decays import HARD_PROCESS_ONLY
from support.toy_grid import Window
from support.toy_plane import scanned

import llpsfs
from llpsfs.run import tasks
from llpsfs.run.measuring import measure
from llpsfs.samples.lifetimes import llp_codes

pytest.importorskip("pythia8mc")

QUICK = {"events": 20, "commands": HARD_PROCESS_ONLY}
Z_PRIME = """! The braces in this {comment} mean nothing.
NewGaugeBoson:ffbar2gmZZprime = on
Zprime:gmZmode = 3
32:m0 = {mass}
32:onMode = off
32:onIfAny = 13
32:tauCalc = off
32:tau0 = {ctau}
"""
DARK_PHOTONS = """HiggsSM:gg2H = on
9000023:new = Zd void 3 0 0 {mass} 0 0 0 10
9000023:isResonance = off
9000023:addChannel = 1 1.0 0 13 -13
25:onMode = off
25:addChannel = 1 0.01 100 9000023 9000023
"""
SMUONS = f"""Block MASS  # m_{{LSP}}
 2000013 {{slepton_mass}}
 1000022 {{neutralino_mass}}
DECAY 2000013 {HBAR_C / 10}
 1.0 2 13 1000022
DECAY 1000022 0
"""


def test_a_built_in_model_has_its_options_as_axes_and_blanks_beyond_the_threshold():
    quick = QUICK | {"commands": SHOWER_ONLY}
    scan, _ = scanned(
        "rpv", squark_mass=[400, 800], mass=[100, 500], coupling="lambda122", ctau=30, **quick
    )
    assert list(scan.axes) == ["squark_mass", "mass"]
    assert np.isnan(scan.strength_limits()).tolist() == [[False, True], [False, False]]
    options = {"squark_mass": 800, "coupling": "lambda122"}
    sample = llpsfs.generate("rpv", mass=500, ctau=30, **options, **quick)
    alone = heard(llpsfs.recast, sample, [Window()], ctau=30)[0]
    point = scan.at(squark_mass=800, mass=500)
    assert point.xsec_limit_pb == pytest.approx(alone.xsec_limit_pb, rel=1e-6)
    assert (point.xsec_pb, point.verdict) == (alone.xsec_pb, alone.verdict)


def test_an_option_that_changes_only_the_rate_needs_no_new_sample(monkeypatch):
    runs = []
    monkeypatch.setattr(tasks, "measure", lambda *x: runs.append(x) or measure(*x))
    settings = {"mass": 30, "ctau": 10, "decay": "tau", "events": 40, "fast": True}
    scan, _ = scanned("scalar", branching=[0.1, 1, 0.01], **settings)
    assert len(runs) == 1
    sample = llpsfs.generate("scalar", branching=0.01, **settings)
    alone, point = heard(llpsfs.recast, sample, Window(), ctau=10)[0], scan.at(branching=0.01)
    assert point.xsec_pb == pytest.approx(0.4858)
    assert point.branching_limit == pytest.approx(alone.branching_limit)
    assert point.strength_limit == pytest.approx(alone.strength_limit)


def test_the_points_of_a_card_are_single_runs_of_the_filled_card(tmp_path):
    card = written(tmp_path, "zp.cmnd", Z_PRIME)
    functions = {"ctau": lambda mass, g: 3e-9 / (mass * g**2), "xsec_factor": lambda g: g**2}
    scan, _ = scanned(card, mass=[100, 300], g=[1e-6, 2e-6], **functions, **QUICK)
    by_hand = Z_PRIME.replace("{mass}", "300").replace("{ctau}", "2.5")
    sample = llpsfs.generate(written(tmp_path, "300.cmnd", by_hand), **QUICK)
    alone = heard(llpsfs.recast, sample, [Window()], ctau=2.5)[0]
    point = scan.at(mass=300, g=2e-6)
    assert np.isfinite(point.xsec_limit_pb)
    assert point.xsec_limit_pb == pytest.approx(alone.xsec_limit_pb, rel=1e-6)
    assert point.xsec_pb == pytest.approx(4e-12 * alone.xsec_pb)
    assert str(scan).splitlines()[1].startswith("zp.cmnd")


def test_the_placeholder_of_the_lifetime_names_the_particle_to_scan(tmp_path):
    text = Z_PRIME.replace("onIfAny = 13", "onIfAny = 15") + "15:tau0 = 12\n"
    sample = llpsfs.generate(written(tmp_path, "zp.cmnd", text), mass=100, ctau=10)
    assert llp_codes(None, [sample], None) == {32: 1}


def test_generate_fills_a_spectrum_that_a_card_names(tmp_path):
    written(tmp_path, "smuons.slha", SMUONS)
    text = "SLHA:file = smuons.slha\nSUSY:qqbar2sleptonantislepton = {switch}\n"
    values = {"slepton_mass": 321.5, "neutralino_mass": np.float64(50), "switch": "on"}
    sample = llpsfs.generate(written(tmp_path, "run.cmnd", text), **values, **QUICK)
    particles = heard(llpsfs.read, sample)[0].particles
    for code, mass in ((2000013, 321.5), (1000022, 50)):
        masses = ak.flatten(particles.generated_mass[abs(particles.pdg_id) == code])
        assert ak.to_numpy(masses) == pytest.approx(mass)
        assert len(masses) >= 40


@pytest.mark.parametrize(
    ("name", "text", "axes", "reason"),
    [
        ("zd.cmnd", DARK_PHOTONS, {"mass": [30, 70]}, "lightest decay have 140 GeV"),
        (
            "smuons.slha",
            SMUONS,
            {"slepton_mass": 300, "neutralino_mass": [100, 299.95]},
            "has 300 GeV, but the products of its lightest decay have 300.06 GeV",
        ),
    ],
)
def test_a_daughter_heavier_than_its_parent_leaves_a_blank(tmp_path, name, text, axes, reason):
    scan, _ = scanned(
        written(tmp_path, name, text), ctau=10, events=10, commands=SHOWER_ONLY[:1], **axes
    )
    assert np.isnan(scan.strength_limits()).tolist() == [False, True]
    assert reason in str(scan)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"ctau": 1}, r"zp.cmnd, line 4: the placeholder \{mass\} has no value"),
        ({"mass": 1, "ctau": 1, "masss": 1}, r"no placeholder \{masss\}. Did you mean 'mass'"),
        ({"mass": "1\nBeams:eCM = 7000", "ctau": 1}, "mass must be a number or one word"),
    ],
)
def test_wrong_values_of_placeholders_are_refused(tmp_path, values, message):
    with pytest.raises(llpsfs.InputError, match=message):
        llpsfs.generate(written(tmp_path, "zp.cmnd", Z_PRIME), **values)


def test_a_scan_names_the_placeholder_that_it_lacks_or_does_not_know(tmp_path):
    card = written(tmp_path, "zp.cmnd", Z_PRIME)
    with pytest.raises(llpsfs.InputError, match=r"parameter 'mas'. Did you mean 'mass'"):
        llpsfs.scan(card, mas=[100], ctau=1)
    with pytest.raises(llpsfs.InputError, match="needs the parameter 'ctau'"):
        llpsfs.scan(card, mass=[100])


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    """A scan of a mass and a coupling, with one run missing. The width follows from both."""
    folder = tmp_path_factory.mktemp("process")
    for number, (mass, g) in enumerate(
        [(200, 0.1), (200, 0.2), (300, 0.1), (300, 0.2), (400, 0.1)]
    ):
        decays = {9000007: (20 / (mass * g**2), (1.0, 13, -13))}
        more = f"Block HIDDEN\n 1 5.0 # fixed\n 2 {g:e} # gX\n 3 {g * mass:e} # derived\n"
        slha = qnumbers(9000007) + spectrum({9000007: mass}, decays, more)
        text = pair_events(mass=mass, products=((13, -13),) * 2, slha=slha, xsec_pb=g**2)
        madgraph_run(folder, f"run_{number:02}", text)
    return folder


def test_the_scanned_parameters_of_a_madgraph_folder_are_its_axes(process):
    scan, _ = scanned(process, ctau=lambda mass, gx: 20 / (mass * gx**2), commands=SHOWER_ONLY)
    assert scan.axes == {"mass": (200, 300, 400), "gx": (0.1, 0.2)}
    assert scan.at(mass=400, gx=0.2) is None
    sample = llpsfs.generate(process / "Events" / "run_03", commands=SHOWER_ONLY)
    alone = heard(llpsfs.recast, sample, [Window()], ctau=20 / (300 * 0.2**2))[0]
    assert scan.at(mass=300, gx=0.2) == alone
    assert alone.xsec_pb == pytest.approx(0.04)


def test_some_runs_of_a_folder_can_be_picked(process):
    scan, _ = scanned(process, gx=0.2, mass=[300], ctau=[1, 10], commands=SHOWER_ONLY)
    assert scan.axes == {"mass": (300,), "ctau": (1, 10)}
    with pytest.raises(llpsfs.InputError, match=r"no run with gx = 0.3, only \[0.1, 0.2\]"):
        llpsfs.scan(process, gx=0.3)


def test_precision_spends_its_events_where_a_point_is_near_its_limit():
    settings = {"channel": "mumu", "ctau": 10, "commands": HARD_PROCESS_ONLY, "events": 30}
    limit = scanned("zprime", mass=100, **settings | {"events": 600})[0].at().xsec_limit_pb
    xsecs = {100: limit, 101: 1e4 * limit}
    scan, _ = scanned(
        "zprime",
        mass=[100, 101],
        xsec_pb=lambda mass: xsecs[mass],
        precision=0.05,
        max_events=2000,
        **settings,
    )
    near, far = (scan.at(mass=mass)["window"] for mass in xsecs)
    assert (near.mc_error <= 0.05, near.n_events > 30, far.n_events) == (True, True, 30)
