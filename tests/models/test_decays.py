"""Widths, fractions and cross sections, against formulas and published values."""

import math

import pytest
from scipy.integrate import quad

import llpsfs

FERMI, HBAR_C, WEAK_ANGLE = 1.1663787e-5, 1.973269804e-13, 0.231


def partial(model, products, **options):
    found = llpsfs.decays(model, **options)
    return found.width * found.fractions[products]


@pytest.mark.parametrize("mass", [3.2, 6.5, 13])
@pytest.mark.parametrize(
    ("products", "factor"),
    [
        ("nu nu nu", 1),
        ("e mu nu", 1),
        ("nu e e", (0.5 + WEAK_ANGLE) ** 2 + WEAK_ANGLE**2),
        ("nu mu mu", (0.5 - WEAK_ANGLE) ** 2 + WEAK_ANGLE**2),
    ],
)
def test_a_heavy_lepton_s_leptonic_widths_are_a_muon_s(mass, products, factor):
    found = partial("hnl", products, mass=mass, mixing=1e-5, flavour="e", nature="dirac")
    assert found == pytest.approx(1e-5 * factor * FERMI**2 * mass**5 / (192 * math.pi**3), rel=0.03)


def test_a_majorana_lepton_lives_half_as_long():
    ctau = [
        llpsfs.decays("hnl", mass=7.2, mixing=1e-6, nature=x).ctau for x in ("dirac", "Majorana")
    ]
    assert ctau[0] == pytest.approx(2 * ctau[1])


@pytest.mark.parametrize(("mass", "alpha"), [(0.205, 1 / 137), (0.33, 1 / 137), (4.7, 1 / 128)])
def test_a_dark_photon_s_width_to_electrons(mass, alpha):
    found = partial("dark_photon", "e e", mass=mass, epsilon=1e-4)
    assert found == pytest.approx(alpha * 1e-8 * mass / 3, rel=0.03)


@pytest.mark.parametrize("mass", [0.31, 0.93, 2.4, 23, 62.5])
def test_a_scalar_s_width_to_muons(mass):
    expected = (
        0.10566**2 * mass * (1 - (2 * 0.10566 / mass) ** 2) ** 1.5 / (8 * math.pi * 246.22**2)
    )
    assert partial("scalar", "mu mu", mass=mass, sin_theta=0.01) == pytest.approx(
        1e-4 * expected, rel=0.03
    )


def test_a_higgsino_s_widths_to_leptons_are_those_of_beta_decay():
    def rate(mass, splitting=0.3):
        spectrum = quad(
            lambda e: e * math.sqrt(e**2 - mass**2) * (splitting - e) ** 2, mass, splitting
        )
        return 2 * FERMI**2 / math.pi**3 * spectrum[0]

    for products, mass in (("e nu", 0.000511), ("mu nu", 0.10566)):
        found = partial("higgsino", products, mass=300, splitting=0.3)
        assert found == pytest.approx(rate(mass), rel=2e-3)


@pytest.mark.parametrize(
    ("model", "mass", "name", "value"),
    [
        ("hnl", 1.1, "mixing", 1e-4),
        ("dark_photon", 1.947, "epsilon", 1e-6),
        ("dark_photon", 0.783, "epsilon", 1e-6),
        ("scalar", 1.97, "sin_theta", 1e-3),
        ("higgsino", 100, "splitting", 0.4),
    ],
)
def test_the_coupling_follows_from_the_lifetime(model, mass, name, value):
    found = llpsfs.decays(model, mass=mass, **{name: value})
    assert llpsfs.decays(model, mass=mass, ctau=found.ctau).coupling == pytest.approx(value)
    assert sum(found.fractions.values()) == pytest.approx(1)
    assert found.width == pytest.approx(HBAR_C / found.ctau)
    assert found.source in str(found)


@pytest.mark.parametrize("call", [llpsfs.decays, llpsfs.generate])
@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("hnl", {"mass": 0.9, "mixing": 1e-6}, "tabulated from 1 to 80 GeV, not at 0.9"),
        ("hnl", {"mass": 81, "ctau": 1}, "tabulated from 1 to 80"),
        ("dark_photon", {"mass": 0.1, "epsilon": 1e-6}, "from 0.2 to 62 GeV"),
        ("dark_photon", {"mass": 63, "epsilon": 1e-6}, "from 0.2 to 62 GeV"),
        ("scalar", {"mass": 0.29, "sin_theta": 1e-6}, "from 0.3 to 62.5 GeV"),
        ("scalar", {"mass": 20, "sin_theta": 1e-6, "decay": "b"}, "sin_theta sets the decays"),
        ("higgsino", {"mass": 200, "splitting": 2}, "from 0.1 to 1"),
        ("hnl", {"mass": 5}, "needs ctau, in mm, or else mixing"),
        ("hnl", {"mass": 5, "mixing": 1e-6, "ctau": 1}, "not both"),
        ("hnl", {"mass": 5, "mixing": 0}, "mixing must be a positive number"),
        ("hnl", {"mass": 5, "mixing": 2}, "mixing must be from"),
        ("hnl", {"mass": 1, "ctau": 0.01}, "would need mixing = 60"),
        ("hnl", {"mass": 5, "mixng": 1e-6}, "Did you mean 'mixing'"),
        ("hnl", {"mass": 5, "ctau": 1, "flavour": "mu", "channel": "eee"}, "needs the flavour 'e'"),
    ],
)
def test_what_is_refused(call, model, options, message):
    with pytest.raises(llpsfs.InputError, match=message):
        call(model, **options)


@pytest.mark.parametrize(
    ("process", "mass", "xsec_pb", "error", "order"),
    [
        ("gluino", 2000, 1.01e-3, 0.194, "NNLO+NNLL"),
        ("stop_nlo", 700, 0.06705, 0.133, "NLO+NLL"),
        ("slepton", 50, 5.3682, 0.032, "NLO+NLL"),
        ("higgsino_c1n1", 200, 2 * 0.424166, 0.047, "NLO+NLL"),
        ("wino", 100, 11.612 + 22.67, 0.044, "NLO+NLL"),
        ("higgs", 125, 48.58, 0.05, "N3LO"),
        ("hnl", 40, 20_600 * (1 - 0.2476) ** 2 * (1 + 0.1238), 0.034, "measured"),
    ],
)
def test_cross_sections_are_the_published_ones(process, mass, xsec_pb, error, order):
    found = llpsfs.cross_section(process, mass)
    assert found.xsec_pb == pytest.approx(xsec_pb, rel=1e-3)
    assert found.error_pb / found.xsec_pb == pytest.approx(error, abs=0.002)
    assert order in found.order
    assert found.source in str(found)


def test_a_cross_section_without_an_error_or_a_table():
    assert llpsfs.cross_section("stop_nlo", 1400).error_pb is None
    for process, mass, message in [("gluino", 400, "500 to 3000"), ("gluon", 900, "Did you mean")]:
        with pytest.raises(llpsfs.InputError, match=message):
            llpsfs.cross_section(process, mass)
