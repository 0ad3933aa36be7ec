import csv
import math

import numpy as np
import pytest
from support.toy_grid import two_searches, with_limits

import llpsfs

MASSES = [200, 300, 500, 800]
LIFETIMES = [1, 10, 30, 1000]


def plane(mass, ctau):
    """The limit is 1 where the mass is 400 GeV plus 100 GeV for each decade of c tau."""
    return math.exp((mass - 400 - 100 * math.log10(ctau)) / 50)


def test_a_limit_that_is_linear_in_the_logarithms_is_found_exactly():
    grid = with_limits(MASSES, LIFETIMES, plane)
    (line,) = grid.contour()
    np.testing.assert_allclose(line[:, 0], 400 + 100 * np.log10(line[:, 1]))
    assert sorted(line[[0, -1], 1]) == pytest.approx([1, 1000])
    assert grid.mass_limit(100) == pytest.approx(600)
    assert grid.mass_limit() == pytest.approx(700)
    assert grid.mass_limit(100, k_factor=math.e) == pytest.approx(650)
    (lower,) = grid.contour(k_factor=1 / math.e)
    np.testing.assert_allclose(lower[:, 0], 350 + 100 * np.log10(lower[:, 1]))


def test_an_island_gives_a_closed_line():
    grid = with_limits(MASSES, LIFETIMES, lambda *point: 0.5 if point == (300, 10) else 2)
    (line,) = grid.contour()
    assert line[0].tolist() == line[-1].tolist()
    corners = [(250, 10), (300, 10**0.5), (300, 300**0.5), (400, 10)]
    np.testing.assert_allclose(sorted(line[1:].round(9).tolist()), corners)
    assert grid.mass_limit(1) is None


def test_long_lifetimes_are_printed_without_an_exponent():
    grid = with_limits(MASSES, [1000, 30_000], lambda m, ctau: plane(m, 1))
    assert "from 1 m to 30 m" in str(grid[300])
    assert "\n30 m " in str(grid)


def test_a_contour_stops_at_the_last_point_before_an_infinite_limit():
    grid = with_limits(
        MASSES, LIFETIMES, lambda m, ctau: plane(m, ctau) if ctau < 100 else math.inf
    )
    (line,) = grid.contour()
    assert np.isfinite(line).all()
    assert line[:, 1].max() == pytest.approx(30)
    assert grid[300].excluded_ranges == [(1, 30)]
    assert grid.mass_limit(30) == pytest.approx(400 + 100 * math.log10(30))
    assert grid.mass_limit(31) is None


@pytest.mark.parametrize("limit", [0.1, 10, math.inf])
def test_a_grid_of_one_verdict_has_no_contour(limit):
    grid = with_limits(MASSES, LIFETIMES, lambda mass, ctau: limit)
    assert grid.contour() == []
    if limit < 1:
        with pytest.warns(llpsfs.InputWarning, match="beyond the highest scanned mass"):
            assert grid.mass_limit(10) == 800
        assert "up to the highest scanned mass, 800 GeV" in str(grid)
    else:
        assert grid.mass_limit() is None
        assert ("NOT EXCLUDED" if limit < math.inf else "INCONCLUSIVE") in str(grid)


def test_one_lifetime_has_a_mass_limit_but_no_contour():
    grid = with_limits(MASSES, [10], plane)
    assert grid.mass_limit(10) == pytest.approx(500)
    with pytest.raises(llpsfs.InputError, match="two masses and two lifetimes"):
        grid.contour()


def test_each_choice_takes_its_own_limit():
    grid = two_searches()
    point = grid[200, 10]
    halves = point["halves"]
    assert point.most_sensitive == "window"
    for choice, limit_pb in [
        ({}, point["window"].xsec_limit_pb),
        ({"search": "halves"}, halves.xsec_limit_pb),
        ({"search": "halves", "expected": True}, halves.expected_xsec_limit_pb),
        ({"search": "halves", "expected": True, "sigma": -2}, halves.xsec_limit_band_pb[0]),
        ({"search": "halves", "region": "far"}, halves.regions["far"].xsec_limit_pb),
        ({"search": "halves", "region": "both"}, halves.combinations["both"].xsec_limit_pb),
    ]:
        assert grid.strength_limits(**choice)[1, 1] == pytest.approx(limit_pb / point.xsec_pb)
    verdicts = [[outcome.excluded for outcome in scan.values()] for scan in grid.values()]
    assert (grid.strength_limits() < 1).tolist() == verdicts


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"search": "halfs"}, "Did you mean 'halves'"),
        ({"search": "halves", "region": "Both"}, "Did you mean 'both'"),
        ({"region": "both"}, "name the search"),
        ({"sigma": 1}, "needs expected=True"),
        ({"k_factor": 0}, "k_factor must be a positive number"),
        ({"ctau": 101}, "outside the scanned 3 to 100 mm"),
    ],
)
def test_bad_choices_are_refused(choices, message):
    with pytest.raises(llpsfs.InputError, match=message):
        two_searches().mass_limit(**choices)


def test_the_table_marks_excluded_points_and_escapes_names():
    grid = with_limits(MASSES, LIFETIMES, plane, name="<b>")
    row = next(line for line in str(grid).splitlines() if line.startswith("1 m "))
    assert row.split()[2:] == ["*4.54e-05", "*0.000335", "*0.0183", "7.39"]
    assert "up to 700 GeV, at c tau = 1 m" in str(grid)
    assert "<td>7.39</td>" in grid._repr_html_()
    assert "<b>" not in grid._repr_html_()


def read_rows(path):
    first, *lines = path.read_text(encoding="utf-8").splitlines()
    assert first == "# llpsfs contours, format 1"
    return list(csv.DictReader(lines))


def test_the_csv_file_holds_every_contour(tmp_path):
    grid, path = two_searches(), tmp_path / "contours.csv"
    grid.write_contours(path, k_factor=1.5)
    lines = {}
    for row in read_rows(path):
        point = (float(row["mass_gev"]), float(row["ctau_mm"]))
        lines.setdefault((row["search"], row["region"], row["limit"]), []).append(point)
    assert len(lines) == 8
    (line,) = grid.contour("halves", region="both", expected=True, k_factor=1.5)
    np.testing.assert_allclose(lines["halves", "both", "expected"], line, rtol=1e-5)
    (line,) = grid.contour(k_factor=1.5)
    np.testing.assert_allclose(lines["most sensitive", "best", "observed"], line, rtol=1e-5)
    with pytest.raises(llpsfs.InputError, match="already exists"):
        grid.write_contours(path)


def test_a_name_cannot_become_a_spreadsheet_formula(tmp_path):
    with_limits(MASSES, LIFETIMES, plane, name='=a,"b"').write_contours(tmp_path / "c.csv")
    assert {row["search"] for row in read_rows(tmp_path / "c.csv")} == {'\'=a,"b"'}
