import numpy as np
import pytest
from support.toy_grid import two_searches

import llpsfs
from llpsfs import plot
from llpsfs.detector import BinnedMap


def test_cutflows_share_the_rows_of_common_cuts():
    near, far = two_searches()[200, 10]["halves"].cutflows.values()
    ax = plot.cutflow(far, label="far", ax=plot.cutflow(near, label="near"))
    names = [tick.get_text() for tick in ax.get_yticklabels()]
    assert names == ["all events", "displaced", "near", "far"]
    assert ax.yaxis_inverted()
    points, _, (bars,) = ax.containers[1]
    np.testing.assert_array_equal(points.get_xydata().T, [far.efficiency, [0, 1, 3]])
    widths = [np.ptp(segment[:, 0]) for segment in bars.get_segments()]
    np.testing.assert_allclose(widths, 2 * far.efficiency_error, atol=1e-12)


def test_a_map_of_two_axes_has_the_beam_across():
    values = np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])
    ax = plot.binned_map(BinnedMap({"r": [0, 5, 20], "z": [-9, 0, 1, 9]}, values), label="Vetoed")
    (mesh,) = ax.collections
    np.testing.assert_array_equal(mesh.get_array(), values)
    assert mesh.get_coordinates()[1, 2].tolist() == [1, 5]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("z [mm]", "r [mm]")
    assert mesh.colorbar.ax.get_ylabel() == "Vetoed"


def test_a_slice_of_a_map_with_an_open_end():
    edges = {"r": [0, 1, 2], "pt": [0, 50, 100, np.inf], "m": [0, 10, 20]}
    binned = BinnedMap(edges, np.arange(12).reshape(2, 3, 2))
    steps = plot.binned_map(binned, at={"r": 1.5, "m": 3}).patches[0].get_data()
    assert (steps.values.tolist(), steps.edges.tolist()) == ([6, 8, 10], [0, 50, 100, 110])
    for at, message in [({}, "leave one or two"), ({"mass": 1}, "no axis 'mass'")]:
        with pytest.raises(llpsfs.InputError, match=message):
            plot.binned_map(binned, at=at)
