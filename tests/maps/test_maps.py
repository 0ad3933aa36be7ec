import math
import pickle

import awkward as ak
import numpy as np
import pytest

from llpsfs import InputError
from llpsfs.detector import BinnedMap

EDGES = {"r": [0, 10, 30], "pt": [5, 50, 500]}
VALUES = [[1, 2], [3, 4]]


def test_look_up_agrees_with_histogramdd():
    generator = np.random.default_rng(2)
    edges = {
        name: np.sort(generator.uniform(0, 1, n)) for name, n in zip("abc", (3, 5, 8), strict=True)
    }
    values = generator.uniform(size=(2, 4, 7))
    points = generator.uniform(size=(3, 2000))
    counts, _ = np.histogramdd(points.T, list(edges.values()))
    found = BinnedMap(edges, values, outside=0)(**dict(zip("abc", points, strict=True)))
    assert found.sum() == pytest.approx((counts * values).sum())


def test_a_bin_holds_its_lower_edge_and_the_last_its_upper_one():
    assert BinnedMap(EDGES, VALUES)(r=[0, 10, 30], pt=5).tolist() == [1, 3, 3]
    assert BinnedMap({"x": [-math.inf, 0, math.inf]}, [1, 2])(x=math.inf) == 2


def test_outside():
    points = {"r": [-1, 40, 5, 40], "pt": [10, 10, 900, 900]}
    assert BinnedMap(EDGES, VALUES, outside="clamp")(**points).tolist() == [1, 3, 2, 4]
    assert BinnedMap(EDGES, VALUES, outside=0)(**points).tolist() == [0, 0, 0, 0]
    mixed = BinnedMap(EDGES, VALUES, outside={"pt": "clamp", "r": -1})
    assert mixed(**points).tolist() == [-1, -1, 2, -1]
    with pytest.raises(InputError, match=r"r = -1 is outside the map \(0 to 30\)"):
        BinnedMap(EDGES, VALUES)(**points)


def test_jagged_sliced_masked_and_empty_arrays():
    table = BinnedMap(EDGES, VALUES)
    r = ak.Array([[99], [1, 20], [], [99, 15]])
    assert table(r=r.mask[r < 50], pt=[9, 9, 9, 90]).tolist() == [[None], [1, 3], [], [None, 4]]
    assert table(r=r[1:3], pt=90).tolist() == [[2, 4], []]
    assert table(r=r.mask[[False, True, True, False]], pt=9).tolist() == [None, [1, 3], [], None]
    assert table(r=ak.Array([[], []]), pt=9).tolist() == [[], []]
    assert table(r=np.ones((2, 3)), pt=9).shape == (2, 3)


def test_a_map_is_a_value():
    values = np.array(VALUES, float)
    table = BinnedMap(EDGES, values, outside=0)
    values[0, 0] = 9
    restored = pickle.loads(pickle.dumps(table))
    assert {restored} == {BinnedMap(EDGES, VALUES, outside=0)} != {BinnedMap(EDGES, VALUES)}
    with pytest.raises(ValueError, match="read-only"):
        restored.values[0, 0] = 9
    assert table.to_hist()[{"r": 15j, "pt": 60j}] == 4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: BinnedMap({}, []), "at least one axis"),
        (lambda: BinnedMap({"x": [0, 0]}, [1]), "rising"),
        (lambda: BinnedMap(EDGES, [1, 2]), "shape"),
        (lambda: BinnedMap({"x": [0, 1]}, [math.nan]), "finite"),
        (lambda: BinnedMap(EDGES, VALUES, outside="clip"), "clamp"),
        (lambda: BinnedMap(EDGES, VALUES, outside={"r": 0}), "each of the axes"),
        (lambda: BinnedMap(EDGES, VALUES)(r=1), "has the axes"),
        (lambda: BinnedMap(EDGES, VALUES, outside="clamp")(r=math.nan, pt=9), "r = nan"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_interpolation_is_scipy_s_between_the_centres_and_level_beyond_them():
    from scipy.interpolate import RegularGridInterpolator

    random = np.random.default_rng(1)
    values, (x, y) = random.random((3, 2)), random.uniform(0.5, 4, (2, 50))
    table = BinnedMap({"x": [0, 1, 3, 5], "y": [0, 1, 7]}, values, outside=-1)
    expected = RegularGridInterpolator(([0.5, 2, 4], [0.5, 4]), values)((x, y))
    assert table.interpolate(x=x, y=y) == pytest.approx(expected)
    assert table.interpolate(x=ak.Array([[0.1], [], [6]]), y=6).tolist() == [
        [values[0, 1]],
        [],
        [-1],
    ]
