import pickle

import awkward as ak
import numpy as np
import pytest

import llpsfs
from llpsfs.analyses.tracker import Tracker

TRACKER = Tracker([("barrel", 30, 250), ("barrel", 160, 250), ("disk", 400, 150)])


def track(eta, start, end, phi=0.3):
    """A radial track between two distances from the beam axis."""
    direction = {"x": np.cos(phi), "y": np.sin(phi), "z": np.sinh(eta)}
    points = {"p": 100, "production_": start, "decay_": end}
    return {f"{p}{axis}": r * step for p, r in points.items() for axis, step in direction.items()}


@pytest.mark.parametrize("sign", [1, -1])
def test_layers_end_at_their_extent(sign):
    barrel_edge, disk_edge = np.arcsinh([250 / 160, 400 / 150])
    eta = sign * np.array([0, barrel_edge - 1e-6, barrel_edge + 1e-6, disk_edge + 1e-6, 5])
    assert TRACKER.on_path(eta).tolist() == [
        [True, True, False],
        [True, True, False],
        [True, False, False],
        [True, False, True],
        [False, False, True],
    ]


@pytest.mark.parametrize(
    ("eta", "start", "end", "expected"),
    [
        (0.5, 0, 29, [False, False, False]),
        (0.5, 0, 100, [True, False, False]),
        (0.5, 50, 5000, [False, True, False]),
        (0.5, 0, np.inf, [True, True, False]),
        # At this η the disk is met 110.3 mm from the beam axis.
        (-2.0, 0, 110, [True, False, False]),
        (-2.0, 0, 111, [True, False, True]),
        (-2.0, 111, np.inf, [False, False, False]),
    ],
)
def test_layers_between_production_and_decay_are_reached(eta, start, end, expected):
    assert TRACKER.reached(track(eta, start, end)).tolist() == expected


def test_jagged_tracks_keep_their_lists():
    tracks = ak.Array([[track(0.5, 0, 100), track(2, 0, 200)], [], [track(0.1, 0, 200)], []])
    assert ak.sum(TRACKER.reached(tracks), axis=-1).tolist() == [[1, 2], [], [2], []]
    assert ak.sum(TRACKER.reached(tracks[2:]), axis=-1).tolist() == [[2], []]
    assert TRACKER.reached(tracks[1:2]).tolist() == [[]]
    assert TRACKER.on_path(ak.Array([[], [2.0]])).tolist() == [[], [[True, False, True]]]


def test_a_tracker_is_a_value():
    same = Tracker([["Barrel", 30.0, 250], ("barrel", 160, 250), ("DISK", 400, 150)])
    assert {same, pickle.loads(pickle.dumps(TRACKER))} == {TRACKER}


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        ([], "at least one layer"),
        ([("barrel", 30)], r"layers\[0\].*shape, position, extent"),
        ([("barrel", 30, 250), ("disc", 400, 150)], r"layers\[1\].*Did you mean 'disk'"),
        ([("barrel", -30, 250)], "the position must be .*-30"),
        ([("disk", 300, np.nan)], "extent"),
        ("barrel", "must be a list"),
    ],
)
def test_bad_layers_are_refused(layers, message):
    with pytest.raises(llpsfs.InputError, match=message):
        Tracker(layers)
