"""Contours, ranges and headlines hold what the verdicts exclude, and no more."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.optimize import brentq
from support.cards import heard
from support.toy_grid import Window, events, with_limits
from support.toy_plane import MASSES, coupling_plane, scanned, true_strength

import llpsfs
from llpsfs import plot
from llpsfs.analyses import Review, Validity

LIMIT = llpsfs.recast(SAMPLE := events(200), Window(), ctau=10).xsec_limit_pb


def with_strength(strength, search=None, **axes):
    """Return a scan whose limit over the cross section is a function of x and y."""
    return scanned(SAMPLE, search, **axes, ctau=10, xsec_pb=lambda x, y: LIMIT / strength(x, y))[0]


def headline(scan):
    return next(x for x in str(scan).splitlines() if x.startswith(("EXCLUDED", "NO", "None of")))


def test_both_edges_of_a_band_lie_where_the_decay_law_puts_them():
    for mass in MASSES:
        ((low, high),) = coupling_plane().slice(mass=mass).excluded_ranges
        edges = [
            brentq(lambda g, m=mass: true_strength(m, g) - 1, *x)
            for x in [(1e-7, 2e-6), (2e-6, 1e-4)]
        ]
        assert low == pytest.approx(edges[0], rel=0.05)
        assert 0.65 * edges[1] < high < 1.05 * edges[1]
        corners = np.concatenate(coupling_plane().contour())
        assert sorted(corners[corners[:, 0] == mass, 1]) == pytest.approx([low, high])


def test_a_contour_is_straight_on_its_own_axes_whatever_the_order_of_the_values():
    axes = {"x": [4, 0, 2, 6], "y": [1e-2, 1e-4, 1e-3]}
    scan = with_strength(lambda x, y: math.exp(3 * (x - 6.5 - math.log10(y))), **axes)
    (line,) = scan.contour()
    np.testing.assert_allclose(line[:, 0], 6.5 + np.log10(line[:, 1]))
    (line,) = scan.contour(k_factor=math.exp(0.6))
    np.testing.assert_allclose(line[:, 0], 6.7 + np.log10(line[:, 1]))
    (line,) = scan.with_scales(y="linear").contour()
    assert line[line[:, 0] == 4, 1] == pytest.approx([(1e-3 + 1e-2) / 2])
    with pytest.raises(llpsfs.InputError, match="x do not fit on a log axis"):
        scan.with_scales(x="log")


def test_an_inconclusive_point_is_left_out_but_its_limit_still_places_the_edge():
    strengths = {1: 0.1, 2: 0.99, 3: 10}
    scan = with_strength(lambda x, y: strengths[x], x=[1, 2, 3], y=0)
    assert scan.verdicts().tolist() == ["excluded", "inconclusive", "not excluded"]
    ((low, high),) = scan.excluded_ranges
    assert (low, 1.9 < high < 2) == (1, True)


class Light(Window):
    def review(self, sample):
        return Review(outside_validity=["Too heavy."] if sample.species[0].mass > 250 else [])


def test_a_range_stops_at_the_last_point_within_the_validity():
    for xsec_pb in (1, lambda mass: 1 if mass < 250 else 1e-4):
        scan, _ = scanned(search=Light(), mass=[100, 200, 300], ctau=10, xsec_pb=xsec_pb)
        assert scan.excluded_ranges == [(100, 200)]
        assert headline(scan) == "EXCLUDED at 95% CL for mass from 100 GeV up to 200 GeV."


@pytest.mark.parametrize("scan", [llpsfs.scan, llpsfs.scan_grid])
def test_a_headline_claims_no_mass_that_is_not_excluded(scan):
    # The lightest has too small a rate, and the heaviest is outside the validity.
    xsecs = {0.4: 1e-9, 200: 1, 500: 1}
    settings = {"mass": list(xsecs), "ctau": [10, 30], "xsec_pb": lambda mass: xsecs[mass]}
    outcome = heard(scan, lambda mass: events(mass), Light(), **settings)[0]
    low, high = map(float, re.findall(r"([\d.]+) GeV", headline(outcome)))
    assert (0.4 < low < 200, high) == (True, 200)


def test_a_headline_gives_each_range_and_rounds_inwards():
    strengths = dict(zip([1000, 2000, 3000, 4000], [1e-9, 1.0001, 0.1, 10], strict=True))
    scan = with_strength(lambda x, y: strengths[x], x=list(strengths), y=0)
    assert "for x from 1000 up to 1990 and for x from 2010 up to 3500." in headline(scan)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0.01, 0.5, 0.99, 1.01, 3, math.inf]), min_size=12, max_size=12))
def test_the_shaded_area_holds_exactly_the_excluded_points(strengths):
    table = np.reshape(strengths, (3, 4))
    grid = with_limits(
        [100, 200, 300], [1, 10, 100, 1000], lambda m, c: table[m // 100 - 1, round(math.log10(c))]
    )
    scan = grid.as_scan()
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = plot.summary(scan, "window", ax=figure.add_subplot())
    patches = [x for x in ax.patches if x.get_gid() == "window excluded"]
    corners = [ring for x in patches for ring in x.get_path().to_polygons(closed_only=False)]
    for (i, j), verdict in np.ndenumerate(scan.verdicts()):
        point = np.array([grid.masses[i], grid.lifetimes[j]])
        is_corner = any(np.isclose(ring, point, rtol=1e-9).all(axis=1).any() for ring in corners)
        is_inside = sum(Path(ring).contains_point(point) for ring in corners) % 2 == 1
        assert (is_corner or is_inside) == (verdict == "excluded")


def test_the_released_methods_keep_their_numbers_and_warn_where_the_verdict_differs(tmp_path):
    search = type("Short", (Window,), {"validity": Validity(ctau=(0, 30))})()
    settings = {"mass": [100, 200, 300], "ctau": [3, 30, 100], "xsec_pb": lambda m: 10 ** (-m / 90)}
    grid = heard(llpsfs.scan_grid, events, search, **settings)[0]
    for method in (
        grid.contour,
        lambda: grid.mass_limit(100),
        lambda: grid.mass_limit(50),
        lambda: grid[100].excluded_ranges,
        lambda: grid.write_contours(tmp_path / "contours.csv"),
    ):
        assert heard(method)[1].count("claims more than the verdicts exclude") == 1
    assert np.concatenate(heard(grid.contour)[0])[:, 1].max() == pytest.approx(100)
    assert np.concatenate(grid.as_scan().contour())[:, 1].max() == pytest.approx(30)
    reach, said = heard(grid.mass_limit, 30)
    assert (said, [(100, reach)]) == ("", grid.as_scan().slice(ctau=30).excluded_ranges)


def test_reasons_are_typed():
    def reason(search, **options):
        result = heard(llpsfs.recast, events(300, 20), search, **options)[0]
        assert result.decision.verdict == result.verdict
        return result.decision.reasons[0]

    assert reason(Window(), xsec_pb=0).cause == llpsfs.Cause.NO_CROSS_SECTION
    assert reason(Light()) == llpsfs.Reason(llpsfs.Cause.OUTSIDE_VALIDITY, "window", "Too heavy.")
    few = reason(Window(), xsec_pb=0.0031)
    assert (few.cause, few.search, few.region) == ("too few events", "window", "SR")
    assert few.signal_range[0] < few.signal_limit < few.signal_range[1]
