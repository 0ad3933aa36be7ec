"""Projections, against counts that are scaled by hand."""

import json

import numpy as np
import pytest
from support.toy_grid import NONE_SEEN
from support.toy_plane import coupling_plane
from support.toy_searches import counting, results_of

import llpsfs
from llpsfs import Cause
from llpsfs.analyses import Combination, Region
from llpsfs.stats import Likelihood, upper_limit

PERIODS = {
    "early": Region(observed=60, background=40, background_error=8, luminosity_ifb=20),
    "late": Region(observed=130, background=150, background_error=15, luminosity_ifb=80),
}
JOINT = {"both": Combination(regions=list(PERIODS), decides=True)}
SEARCHES = {
    "one": counting("one", "ATLAS", counts=(5, 2, 1), ifb=30),
    "periods": counting("periods", "CMS", regions=PERIODS, combinations=JOINT),
    "abcd": counting("abcd", counts=(22, 12, 5), likelihood=Likelihood.abcd([22, 7, 233, 131])),
}


@pytest.fixture(scope="module")
def results():
    return results_of(*SEARCHES.values())


@pytest.mark.parametrize(("name", "luminosity"), [("one", 30), ("periods", 100), ("abcd", 100)])
def test_a_searchs_own_luminosity_gives_its_expected_limit(results, name, luminosity):
    found = results[name].project(luminosity_ifb=luminosity)
    expected = pytest.approx(results[name].expected_xsec_limit_pb, rel=1e-3)
    assert (found.xsec_limit_pb, found.expected_xsec_limit_pb) == (expected, expected)


@pytest.mark.parametrize(("errors", "error"), [("linear", 100), ("sqrt", 10)])
def test_every_search_gets_the_same_luminosity(results, errors, error):
    found = results.project(3000, errors=errors)
    by_hand = upper_limit(200, 200, error).expected / (1000 * 3000 * 0.01)
    assert found["one"].xsec_limit_pb == pytest.approx(by_hand)
    assert [x.luminosity_ifb for x in found["periods"].regions.values()] == [600, 2400]


def test_no_background_takes_three_events(results):
    for result in results.project(3000, background="zero").values():
        assert result.xsec_limit_pb == pytest.approx(NONE_SEEN / (1000 * 3000 * 0.01))


def test_a_huge_background_is_not_wished_away():
    both = results_of(counting("many", "CMS", passing=0.5, counts=(9e4, 9e4, 1e3)), SEARCHES["one"])
    found = both.project(3000, background="zero")
    assert found.most_sensitive == "one"
    assert "cannot do without any" in found["many"].warnings[0]


@pytest.mark.parametrize("xsec_pb", [1e-6, 1])
def test_a_projection_never_excludes(results, xsec_pb, tmp_path):
    found = results.with_xsec(xsec_pb).project(3000)
    llpsfs.save(found, tmp_path / "future.json")
    loaded = llpsfs.load(tmp_path / "future.json")
    assert loaded == found
    for each in (found, found["one"], loaded, found.combined()):
        assert (each.verdict, each.excluded) == ("inconclusive", False)
        assert each.decision.reasons[0].cause == Cause.NO_DATA
        assert each.within_reach == (xsec_pb == 1)
        assert ("WITHIN REACH" if xsec_pb == 1 else "OUT OF REACH") in str(each)
        assert "EXCLUDED" not in str(each)


def test_extrapolate_still_takes_a_ratio_and_judges(results):
    found = results["one"].with_xsec(1).extrapolate(3)
    assert (found.regions["SR"].luminosity_ifb, found.verdict) == (90, "excluded")
    assert "EXCLUDED" not in str(found)


def test_beside_the_present_results_it_leaves_the_verdict(results):
    today = results.with_xsec(0.008)
    both = today.project(3000, errors="sqrt", beside=True).project(
        300, background="zero", beside=True
    )
    assert list(both)[3::3] == ["one@3000_sqrt", "one@300_zero"]
    assert (both.decision, both.xsec_limit_pb) == (today.decision, today.xsec_limit_pb)
    assert (both.verdict, both.within_reach) == ("not excluded", True)
    assert "Projection to 300/fb, with no background" in str(both)


def test_a_scan_reaches_further_and_excludes_nothing(tmp_path):
    plane = coupling_plane()
    llpsfs.save(plane.project(100), tmp_path / "future.json")
    future = llpsfs.load(tmp_path / "future.json")
    assert future.strength_limits() == pytest.approx(plane.strength_limits() / 100)
    assert set(future.verdicts().ravel()) == {"inconclusive"}
    assert future.within_reach().sum() > (plane.verdicts() == "excluded").sum()
    lowest = [np.concatenate(x.contour())[:, 1].min() for x in (future, plane)]
    assert lowest[0] < lowest[1] / 2
    assert future.slice(mass=100).excluded_ranges == []
    assert future.interpolate(mass=150, g=1e-6).verdict == "inconclusive"
    assert "EXCLUDED" not in str(future)
    future.write_contours(tmp_path / "reach.csv")
    assert "observed" not in (tmp_path / "reach.csv").read_text()
    assert "excluded" not in json.loads((tmp_path / "future.json").read_text())["verdict"]


def test_a_figure_has_the_reach_as_a_line_over_the_excluded_area():
    plt = pytest.importorskip("matplotlib.pyplot")
    plane = coupling_plane()
    alone, both = (llpsfs.plot.summary(plane.project(100, beside=x)) for x in (False, True))
    assert (len(alone.patches), len(both.patches)) == (0, len(llpsfs.plot.summary(plane).patches))
    assert "Excluded" not in alone.get_legend().get_title().get_text()
    (line,) = (x for x in both.lines if x.get_gid() == "window@100")
    lowest = np.concatenate(plane.project(100).contour())[:, 1].min()
    assert np.nanmin(line.get_ydata()) == pytest.approx(lowest)
    plt.close("all")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"luminosity_ifb": 0}, "luminosity_ifb"),
        ({"luminosity_ifb": 3e9}, "is in 1/fb"),
        ({"luminosity_ifb": 300, "background": "none"}, "unknown background"),
        ({"luminosity_ifb": 300, "errors": "cubic"}, "unknown errors"),
    ],
)
def test_bad_choices_are_refused(results, arguments, words):
    with pytest.raises(llpsfs.InputError, match=words):
        results.project(**arguments)


def test_projections_are_not_merged(results):
    with pytest.raises(llpsfs.InputError, match="Merge the plain results"):
        llpsfs.merge([results.project(300), results.project(300)])
