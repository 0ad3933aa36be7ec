import math
import sys

import numpy as np
import pytest
from support.toy_grid import Halves, Window, events, two_searches, with_limits

import llpsfs
from llpsfs import plot

MASSES, LIFETIMES = [100, 200, 300, 400, 500], [1, 10, 100, 1e3, 1e4]


def labelled(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def heights_at(band, x):
    vertices = np.concatenate([path.vertices for path in band.get_paths()])
    return sorted(set(vertices[vertices[:, 0] == x, 1]))


def is_white(ax, mass, ctau):
    ax.figure.canvas.draw()
    x, y = ax.transData.transform((mass, ctau)).astype(int)
    return (np.asarray(ax.figure.canvas.buffer_rgba())[-y, x] == 255).all()


def test_efficiencies_and_their_errors():
    scan = two_searches()[200]
    ax = plot.efficiency(scan)
    assert legend_of(ax) == ["window SR", "halves near", "halves far"]
    regions = [point["halves"].regions["far"] for point in scan.values()]
    expected = [[ctau, x.efficiency] for ctau, x in zip(scan, regions, strict=True)]
    assert labelled(ax)["halves far"].get_xydata().tolist() == expected
    value, error = regions[1].efficiency, regions[1].efficiency_error
    assert heights_at(ax.collections[2], 10) == pytest.approx([value - error, value + error])
    assert legend_of(plot.efficiency(scan, "halves", regions="far")) == ["far"]
    with pytest.raises(llpsfs.InputError, match="Did you mean 'near'"):
        plot.efficiency(scan, regions=["naer"])


def test_regions_that_no_event_passes_are_drawn_only_on_request():
    scan = llpsfs.scan_lifetime(events(200), Halves(), ctau=[0.1, 0.2])
    assert legend_of(plot.efficiency(scan)) == ["near"]
    assert legend_of(plot.efficiency(scan, regions=["near", "far"])) == ["near", "far"]


def test_limits_bands_and_the_model():
    scan = two_searches()[200]
    drawn = labelled(plot.limit(scan, "halves", region="both"))
    joint = scan[30]["halves"].combinations["both"]
    band = joint.xsec_limit_band_pb
    assert drawn["observed"].get_xydata()[2].tolist() == [30, joint.xsec_limit_pb]
    assert drawn["expected"].get_xydata()[2].tolist() == [30, band[2]]
    assert heights_at(drawn["expected ± 1σ"], 30) == [band[1], band[3]]
    assert heights_at(drawn["expected ± 2σ"], 30) == [band[0], band[4]]
    assert list(drawn["model, 0.0406 pb"].get_ydata()) == [scan[30].xsec_pb] * 2


# Older releases of matplotlib call deprecated parts of pyparsing.
@pytest.mark.filterwarnings("error", "ignore:.*deprecated")
@pytest.mark.parametrize("draw", [plot.limit, plot.efficiency])
def test_lifetimes_without_events_leave_a_gap(draw):
    ax = draw(llpsfs.scan_lifetime(events(200), Window(), ctau=[1e-9, 10]))
    assert np.isnan(ax.lines[0].get_ydata()).tolist() == [True, False]
    ax = draw(llpsfs.scan_lifetime(events(200), Halves(), ctau=[1e-9, 1e-8]))
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.texts] == ["No event passes the selection"]


def test_each_search_has_its_contours_in_its_own_colour():
    grid = two_searches()
    ax = plot.exclusion(grid)
    plot.exclusion(grid, "halves", region="both", k_factor=1.5, expected=False, ax=ax)
    assert legend_of(ax) == ["window", "halves", "halves, both, K = 1.5"]
    choices = [{"search": name, "expected": x} for name in grid.searches for x in (False, True)]
    choices.append({"search": "halves", "region": "both", "k_factor": 1.5})
    for line, choice in zip(ax.lines, choices, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), *grid.contour(**choice))
    colours = [line.get_color() for line in ax.lines]
    assert colours[0] == colours[1] != colours[2] == colours[3] != colours[4]
    assert [*ax.get_xlim(), *ax.get_ylim()] == pytest.approx([100, 600, 3, 100])


def test_the_shade_covers_the_excluded_side_and_spares_a_hole():
    def limit(mass, ctau):
        return math.inf if mass == 500 else 10 if (mass, ctau) == (200, 100) else 0.1

    ax = plot.exclusion(with_limits(MASSES, LIFETIMES, limit))
    points = {(200, 100): True, (420, 100): True, (350, 100): False, (130, 3): False}
    assert {point: is_white(ax, *point) for point in points} == points


def test_the_band_lies_between_the_quantiles():
    grid = two_searches()
    ax = plot.exclusion(grid, "halves", band=True)
    band = ax.patches[1]
    band.set(facecolor="black", alpha=1)
    for artist in (ax.patches[0], *ax.lines):
        artist.remove()
    inner, outer = (grid.mass_limit(10, "halves", expected=True, sigma=x) for x in (1, -1))
    seen = [is_white(ax, mass, 10) for mass in (inner - 5, inner + 5, outer - 5, outer + 5)]
    assert seen == [True, False, False, True]


def test_a_search_that_excludes_nothing_says_so():
    ax = plot.exclusion(with_limits(MASSES, LIFETIMES, lambda mass, ctau: math.inf))
    assert legend_of(ax) == ["window (none)"]
    assert [*ax.get_xlim(), *ax.get_ylim()] == pytest.approx([100, 500, 1, 1e4])


def test_names_stay_text(tmp_path):
    import matplotlib

    name = r"_$\nosuch{$ a\$b$"
    grid = with_limits(MASSES, LIFETIMES, lambda mass, ctau: mass / 250, name=name)
    ax = plot.exclusion(grid)
    plot.published([300, 10], label=f"{name}!", ax=ax)
    for number, (drawn, count) in enumerate(
        [(ax, 2), (plot.limit(grid[100]), 1), (plot.efficiency(grid[100]), 1)]
    ):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            plot.save(drawn, tmp_path / f"{number}.svg")
        image = (tmp_path / f"{number}.svg").read_text(encoding="utf-8")
        assert image.replace("!", "").count(f"{name}</text>") == count


def test_the_users_axes_are_used_and_the_style_is_left_alone():
    from matplotlib import pyplot, rcParams

    style, grid = dict(rcParams), two_searches()
    _, (first, second, third, fourth) = pyplot.subplots(4)
    assert plot.exclusion(grid, ax=first) is first
    assert plot.limit(grid[100], ax=second) is second
    assert plot.efficiency(grid[100], ax=third) is third
    assert plot.binned_map(llpsfs.detector.BinnedMap({"r": [0, 1]}, [1]), ax=fourth) is fourth
    assert len(pyplot.get_fignums()) == 1
    assert dict(rcParams) == style


def test_saving_is_guarded(tmp_path):
    ax = plot.published([1, 2])
    plot.save(ax, tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    for name, message in [("a.PNG", "already exists"), ("a.pfd", "no image format")]:
        with pytest.raises(llpsfs.InputError, match=message):
            plot.save(ax, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["a.PNG"]


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .matplotlib"):
        plot.exclusion(two_searches())


@pytest.mark.parametrize("draw", [plot.limit, plot.efficiency, plot.cutflow, plot.binned_map])
def test_the_wrong_kind_of_result_is_refused_briefly(draw):
    with pytest.raises(llpsfs.InputError, match=r"must be a \w+, not a GridScan$"):
        draw(two_searches())


def test_a_plane_in_which_nothing_is_excluded_shows_the_limits():
    grid = with_limits([100, 300], [1, 100], lambda mass, ctau: mass / 50 if ctau > 1 else math.inf)
    shown = {text.xy: text.get_text() for text in plot.exclusion(grid).texts}
    assert shown == {(100, 1): "no limit", (300, 1): "no limit", (100, 100): "2", (300, 100): "6"}
