"""The figure of all searches."""

import dataclasses
import math

import numpy as np
import pytest
from support.cards import heard
from support.records import lepton_pairs
from support.toy_grid import LLP, Halves, Window, events, falling_xsec_pb, two_searches, with_limits

import llpsfs
from llpsfs import plot
from llpsfs.analyses import Review, Validity
from llpsfs.results.result import Results


class Short(Window):
    name = "short"
    signature = "$near$ muon"
    validity = Validity(ctau=(0, 30))


def line_of(ax, name):
    (line,) = (x for x in ax.lines if x.get_gid() == name)
    return line


def points(line):
    xy = np.asarray(line.get_xydata(), float)
    return xy[np.isfinite(xy).all(axis=1)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def styled(ax, **style):
    found = (x for x in ax.lines if all(getattr(x, f"get_{k}")() == v for k, v in style.items()))
    return np.concatenate([np.empty((0, 2)), *map(points, found)])


def test_each_search_has_its_contour_colour_and_luminosity_on_the_users_axes():
    from matplotlib.figure import Figure

    grid, own = two_searches(), Figure().add_subplot()
    assert plot.summary(grid, ax=own) is own
    for name in grid.searches:
        np.testing.assert_allclose(
            points(line_of(own, name)), np.concatenate(grid.as_scan().contour(name))
        )
    assert len({line_of(own, name).get_color() for name in grid.searches}) == 2
    assert {"window, 1 fb⁻¹", "halves, 1 fb⁻¹", "limit that is inconclusive"} < set(legend(own))
    assert len(styled(own, marker=".")) == len(grid.masses) * len(grid.lifetimes)
    assert own.get_xlabel() == "Neutralino mass [GeV]"


def test_the_second_axis_is_in_nanoseconds_and_ends_before_the_stable_strip():
    ax = plot.summary(with_limits([100, 300], [3, 3000, math.inf], lambda m, ctau: m / 200))
    ax.figure.draw_without_rendering()
    (times,) = ax.child_axes
    np.testing.assert_allclose(times.get_ylim(), np.array(ax.get_ylim()) / 299.792458)
    np.testing.assert_allclose(times.get_yticks(), [0.1, 1, 10])
    assert ax.get_yticklabels()[-1].get_text() == "stable"
    assert points(line_of(ax, "window"))[:, 1].max() > 3000


def test_what_lies_outside_the_validity_is_dotted_and_not_shaded():
    settings = {"mass": [100, 300, 600], "ctau": [3, 30, 100], "xsec_pb": falling_xsec_pb}
    grid, _ = heard(llpsfs.scan_grid, events, Short(), **settings)
    ax = plot.summary(grid)
    area, inconclusive, uncovered = ax.patches
    assert area.get_path().vertices[:, 1].max() == pytest.approx(30)
    assert uncovered.get_path().vertices[:, 1].min() == pytest.approx(30)
    assert styled(ax, linestyle=":")[:, 1].max() == pytest.approx(100)
    assert inconclusive.get_path().vertices[:, 1].min() == pytest.approx(30)
    assert legend(ax)[:3] == [
        "\\$near\\$ muon, 1 fb⁻¹\nshort",
        "inconclusive",
        "no search covers this",
    ]
    assert "limit that is outside its validity" in legend(ax)


def test_an_edge_of_coverage_lies_at_its_bound_between_the_points_and_is_no_solid_line():
    settings = {"mass": [100, 300, 600], "ctau": [3, 10, 100], "xsec_pb": falling_xsec_pb}
    scan, _ = heard(llpsfs.scan, lambda mass: events(mass), Short(), **settings)
    ax = plot.summary(scan)
    edge = styled(ax, gid="edge of coverage")
    assert edge[:, 1].max() == pytest.approx(30)
    assert points(line_of(ax, "short"))[:, 1].max() == pytest.approx(10)
    assert "edge of coverage, and no limit" in legend(ax)
    line = scan.slice(mass=100)
    assert line.excluded_ranges == [(3, pytest.approx(30))]
    assert styled(plot.summary(line), gid="edge of coverage")[:, 0] == pytest.approx([10, 30])
    direct, _ = heard(llpsfs.recast, events(100), Short(), ctau=30, xsec_pb=falling_xsec_pb(100))
    assert direct.verdict == "excluded"


@pytest.mark.parametrize("objection", [{"outside_validity": "No."}, {"left_out": {LLP: "this"}}])
def test_a_contour_does_not_run_on_to_a_bound_if_the_search_has_another_objection(objection):
    def review(self, sample):
        return Review(**objection) if sample.species[0].ctau > 20 else Review()

    search = type("Picky", (Short,), {"review": review})()
    scan, _ = heard(llpsfs.scan, events(100), search, ctau=[3, 10, 100], xsec_pb=1)
    assert scan.excluded_ranges == [(3, 10)]


def test_bands_lie_where_the_limit_meets_the_shifted_cross_section():
    name = "cms_exo_20_015"
    grid = with_limits([100, 200, 300], [1, 10], lambda m, ctau: math.exp(m / 50 - 4.2), name)
    ax = plot.summary(grid, xsec_error=0.2, accuracy=True, styles={name: {"c": "navy", "ls": "--"}})
    masses = styled(ax, gid=f"{name} cross section")[:, 0]
    assert [masses.min(), masses.max()] == pytest.approx(210 + 50 * np.log([0.8, 1.2]), rel=0.02)
    (band,) = (x for x in ax.patches if x.get_gid() == f"{name} accuracy")
    accuracy = grid[100, 1].accuracy
    assert band.get_path().vertices[:, 0].max() == pytest.approx(210 + 50 * math.log(1 + accuracy))
    assert (line_of(ax, name).get_color(), line_of(ax, name).get_linestyle()) == ("navy", "--")
    assert ax.get_legend().get_title().get_text().startswith("Recast with llpsfs")
    assert points(line_of(plot.summary(grid, k_factor=0.5), name))[:, 0].max() < 180
    assert plot.exclusion(grid, color="red").lines[0].get_color() == "red"
    with pytest.raises(llpsfs.InputError, match="error of this cross section is unknown"):
        plot.summary(grid, xsec_error=True)


def test_points_on_the_contour_that_are_short_of_events_are_crossed():
    def crosses(count):
        sources = {m: events(m, count) for m in (100, 600)}
        grid, _ = heard(llpsfs.scan_grid, sources, Window(), ctau=[3, 30], xsec_pb=falling_xsec_pb)
        return len(styled(plot.summary(grid), marker="x"))

    assert (crosses(5), crosses(200)) == (4, 0)


def test_a_scan_shows_each_limit_solid_only_within_its_validity():
    scan, _ = heard(llpsfs.scan_lifetime, events(200), [Short(), Halves()], ctau=[3, 30, 100])
    ax = plot.summary(scan)
    limits = [(ctau, results["short"].xsec_limit_pb) for ctau, results in scan.items()]
    np.testing.assert_allclose(points(line_of(ax, "short")), limits[:2])
    np.testing.assert_allclose(styled(ax, linestyle=":"), limits)
    assert len(points(line_of(ax, "halves"))) == 3
    assert "neutralino, 200 GeV" in ax.get_title("left")
    assert "halves" not in str(legend(plot.summary(scan, "short")))


def test_a_built_in_search_keeps_its_colour_in_every_figure():
    results, _ = heard(llpsfs.recast, lepton_pairs(50), ["atlas_susy_2018_14", "cms_exo_16_022"])
    both, alone = plot.summary(results), plot.summary(results["cms_exo_16_022"])
    one, other = (line_of(ax, "cms_exo_16_022") for ax in (both, alone))
    assert one.get_color() == other.get_color() != line_of(both, "atlas_susy_2018_14").get_color()
    assert points(one)[0, 0] == results["cms_exo_16_022"].xsec_limit_pb


def test_the_luminosity_of_data_periods_is_added():
    result, _ = heard(llpsfs.recast, lepton_pairs(2), "cms_exo_19_010")
    (label,) = plot.summary(result, "cms_exo_19_010").get_yticklabels()
    assert "140 fb⁻¹" in label.get_text()


@pytest.mark.filterwarnings("error")
def test_figures_without_an_exclusion_or_a_limit_say_so(tmp_path):
    blind = dataclasses.replace(Window(), inner=1e12)
    scan = llpsfs.scan_lifetime(events(200, 20), blind, ctau=[1, 10])
    grid = with_limits([100, 300], [3, 30], lambda m, ctau: m / 10)
    for number, outcome in enumerate([scan, scan[1], Results({"window": scan[1]}), grid]):
        ax = plot.summary(outcome)
        plot.save(ax, tmp_path / f"{number}.svg")
        assert ax.texts[0].get_text() == (
            "10" if outcome is grid else "No event passes the selection"
        )


def test_mistakes_are_named():
    with pytest.raises(llpsfs.InputError, match="Did you mean 'window'"):
        plot.summary(two_searches(), "windw")
    with pytest.raises(llpsfs.InputError, match="not a str"):
        plot.summary("scan.json")
