import itertools
import math

import pytest
from support.records import entry, polar
from support.truth import joined, prompt, recast

import llpsfs
from llpsfs.searches.cms_exo_18_003.leptons import FITTED

NAME = "cms_exo_18_003"


def lepton(code, pt=120, d0=1.0, *, eta=0.0, phi=0.0, z=0):
    """A lepton made at its closest approach, where a helix and a line have the same d0."""
    return [entry(code, polar(pt, eta, phi), at=(-d0 * math.sin(phi), d0 * math.cos(phi), z))]


def chance(code, d0=1.0):
    peak, scale = (FITTED.electron, FITTED.electron_d0) if code == 11 else FITTED[1:4:2]
    return peak * math.exp(-d0 / scale) / (1 + (d0 / FITTED.radius) ** 8)


def found(*pieces):
    # The photon marks the collision point.
    regions = recast(NAME, joined(prompt(22, 50, 3), *pieces)).regions
    return {name: x.efficiency for name, x in regions.items() if x.efficiency}


E, MU = lepton(11, 150, phi=2), lepton(13, 150, phi=2)
NEAR_E, NEAR_MU = lepton(11, 150, 0.11, phi=2), lepton(13, 80, 0.49)


@pytest.mark.parametrize(
    ("pieces", "regions"),
    [
        ([E], []),
        ([E, lepton(13)], ["emu_IV"]),
        ([NEAR_E, lepton(13, 200)], ["emu_II"]),
        ([E, NEAR_MU], ["emu_III"]),
        ([NEAR_E, NEAR_MU], ["emu_I_low_pt"]),
        ([NEAR_E, lepton(13, 91, 0.2)], ["emu_I_low_pt", "emu_I_high_pt"]),
        ([NEAR_E, lepton(13, 141, 0.2)], ["emu_I_high_pt"]),
        ([NEAR_E, lepton(11, 149)], ["ee_II"]),
        ([NEAR_E, lepton(11, 151)], ["ee_III"]),
        ([MU, lepton(13, 35.1, 99, eta=1.49)], ["mumu_IV"]),
        ([MU, lepton(13, 34.9)], []),
        ([E, lepton(11, 64.9)], []),
        ([E, lepton(11, 60), prompt(22, 6, 0.05)], ["ee_IV"]),
        ([MU, lepton(13, d0=0.099)], []),
        ([MU, lepton(13, d0=101)], []),
        ([MU, lepton(13, eta=1.51)], []),
        ([MU, lepton(11, eta=1.45)], []),
        ([MU, lepton(13, z=301)], []),
        ([MU, lepton(13, phi=2.19)], []),
        ([MU, lepton(13, phi=2.21)], ["mumu_IV"]),
        ([MU, lepton(13, phi=2 - math.pi + 0.14)], []),
        ([E, lepton(11, phi=2 - math.pi)], ["ee_IV"]),
        ([MU, lepton(13), prompt(211, 12.1, 0.39)], []),
        ([MU, lepton(11), prompt(211, 12.1, 0.31)], ["emu_IV"]),
        ([MU, lepton(11), prompt(211, 7.1, 0.29)], []),
    ],
)
def test_the_regions(pieces, regions):
    assert list(found(*pieces)) == regions


@pytest.mark.parametrize(
    ("second", "ifb"),
    [
        (lepton(13, 44), 16.1),
        (lepton(13, eta=1.2, phi=3), 16.1 + 59.7),
        (lepton(13, eta=1, phi=0.6), 16.1 + 36.7),
    ],
)
def test_each_year_has_its_own_cuts(second, ifb):
    assert found(MU, second) == pytest.approx({"mumu_IV": chance(13) ** 2 * ifb / 112.5})


def test_four_leptons_are_summed_over_which_of_them_are_found():
    leptons = [(13, 300, 0.3), (11, 250, 2.0), (13, 200, 1.0), (11, 150, 0.2), (13, 145, 0.05)]
    expected = {}
    for seen in itertools.product([False, True], repeat=len(leptons)):
        chances = [chance(code, d0) for code, _, d0 in leptons]
        weight = math.prod(p if x else 1 - p for p, x in zip(chances, seen, strict=True))
        e, mu = ([x[2] for x in itertools.compress(leptons, seen) if x[0] == k] for k in (11, 13))
        for channel, pair, others in (("emu", e[:1] + mu[:1], []), ("ee", e, mu), ("mumu", mu, e)):
            if len(pair) > 1 and min(pair[:2]) > 0.1 and max(others, default=0) < 0.1:
                region = ["I_high_pt", "II", "III", "IV"][2 * (pair[0] > 0.5) + (pair[1] > 0.5)]
                expected[f"{channel}_{region}"] = expected.get(f"{channel}_{region}", 0) + weight
    pieces = (lepton(*x, phi=-0.5 * i) for i, x in enumerate(leptons))
    assert found(*pieces) == pytest.approx(expected)


def test_a_track_s_d0_is_that_of_its_helix():
    # A muon that leaves r = 90 mm radially with 46 GeV misses the beam by 0.1003 mm.
    for pt, regions in ((46, ["mumu_III"]), (46.3, [])):
        assert list(found(MU, [entry(13, (pt, 0, 0), at=(90, 0, 0))])) == regions


def test_cms_s_own_signal_gives_its_limit():
    signal = [0.01, 0.15, 0.49, 0.36, 1.34, 0, 0.07, 0.22, 0.17, 0.51, 0, 0.08, 0.27, 0.21, 0.92]
    regions = llpsfs.get_search(NAME).regions.values()
    data = (
        [getattr(x, y) for x in regions] for y in ("observed", "background", "background_error")
    )
    limit = llpsfs.stats.CountingModel(signal, *data, signal_error=0.25).upper_limit()
    assert 0.256 * limit.observed == pytest.approx(0.272, rel=0.06)


@pytest.mark.parametrize(("parent", "factor"), [(1000022, 1), (1000013, FITTED.after_track)])
def test_a_lepton_from_a_charged_particle_is_found_less_often(parent, factor):
    at = (0, 1, 0)
    flight = [entry(parent, (0, 300, 0), to=at, mass=200), entry(13, (120, 0, 0), mother=0, at=at)]
    assert found(MU, flight) == pytest.approx({"mumu_IV": factor * chance(13) ** 2})
