from pathlib import Path

import numpy as np
import pytest
from support.toy_grid import two_searches, with_limits

import llpsfs
from llpsfs import plot

GAP = [np.nan, np.nan]


def drawn(data, **settings):
    return plot.published(data, **settings).lines[0].get_xydata()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "300,20\n500,150\n",
        "300  20\r\n500 150",
        "# from a figure\n\nmass_gev,ctau_mm\n300,20\n500,150\n\n",
        "kind;ctau_cm;Mass\na;2;300\nb;15;500\n",
        '"M(stop) [TeV]","c$\\tau$ [m]"\n0.3, 0.02\n0.5, 0.15\n',
        "cτ (cm)\tm\n2\t300\n15\t500\n",
        "tau_ns,mass\n0.06671282,300\n0.50034614,500\n",
    ],
)
def test_variants_of_a_file_give_the_same_curve(tmp_path, text, encoding):
    (tmp_path / "curve.csv").write_bytes(text.encode(encoding))
    np.testing.assert_allclose(drawn(tmp_path / "curve.csv"), [[300, 20], [500, 150]])


def test_columns_are_chosen_by_name_and_blanks_are_gaps(tmp_path):
    (tmp_path / "a.csv").write_text("ctau_m,limit_fb\n1,5\n2,\n3,7\n\n4,8\n")
    points = drawn(tmp_path / "a.csv", columns=("ctau_m", "LIMIT_fb"))
    np.testing.assert_allclose(points, [[1e3, 5e-3], [2e3, np.nan], [3e3, 7e-3], GAP, [4e3, 8e-3]])


def test_our_own_contours_come_back_as_separate_lines(tmp_path):
    grid = two_searches()
    grid.write_contours(tmp_path / "ours.csv")
    points = drawn(tmp_path / "ours.csv")
    assert np.isnan(points[:, 0]).sum() == 7
    (first,) = grid.contour()
    np.testing.assert_allclose(points[: len(first) + 1], [*first, GAP], rtol=1e-5)


def test_the_first_format_of_contours_is_still_read():
    points = drawn(Path(__file__).parents[1] / "fixtures" / "contours-v1.csv")
    np.testing.assert_allclose(points, [[700, 1000], [400, 1], GAP, [700, 1000], [400, 1]])


def test_one_point_gets_a_marker_unless_told_otherwise():
    line = plot.published((870, 20)).lines[0]
    assert (line.get_xydata().tolist(), line.get_marker()) == ([[870, 20]], "*")
    line = plot.published([(870, 20)], marker="o", c="red", ms=3).lines[0]
    assert (line.get_marker(), line.get_color(), line.get_markersize()) == ("o", "red", 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no points"),
        ("mass,ctau\n", "holds no points"),
        ("1,2,3\n", "just x and y"),
        ("1,2\n3,4,5\n", "line 2: expected 2 cells"),
        ("mass,ctau\n300,2,5\n", "line 2: expected 2 cells"),
        ("a,b\n1,2\n", "name x and y with columns="),
        ("# note\nmass,ctau\n1,2\n3,four\n", "line 4: expected numbers"),
        ("mass,ctau [feet]\n1,2\n", "the unit of 'ctau .feet.'"),
        ("mass,tau\n1,2\n", "the unit of 'tau'"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(llpsfs.InputError, match=f"bad.csv.*{message}"):
        plot.published(tmp_path / "bad.csv")


@pytest.mark.parametrize("data", [[[1, 2, 3], [4, 5, 6]], [[1, 2], [3]], [["a", "b"]]])
def test_a_bad_array_is_refused(data):
    with pytest.raises(llpsfs.InputError, match="rows of two numbers"):
        plot.published(data)


def test_a_contour_reads_back_whatever_the_search_is_called(tmp_path):
    for file, name in (("plain.csv", "window"), ("odd.csv", 'two\nlines, "quoted"\n# and more')):
        grid = with_limits([100, 300], [1, 100], lambda mass, ctau: mass / 200, name)
        grid.write_contours(tmp_path / file)
    np.testing.assert_array_equal(drawn(tmp_path / "odd.csv"), drawn(tmp_path / "plain.csv"))
