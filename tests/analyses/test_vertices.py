import itertools
import math

import awkward as ak
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from llpsfs import InputError
from llpsfs.analyses import build_vertices


def track(x=10.0, y=0.0, z=0.0, *, px=0.0, py=20.0, pz=0.0, **changes):
    fields = {"px": px, "py": py, "pz": pz, "E": math.hypot(px, py, pz), "pdg_id": 211}
    fields |= {"production_x": x, "production_y": y, "production_z": z, "d0": 10.0, "dz": 0.0}
    return fields | {f"decay_{axis}": math.inf for axis in "xyz"} | {"label": 0} | changes


def events(*lists):
    """Keep the fields even where there is no track."""
    return ak.Array([*lists, [track()]])[:-1]


def start(one):
    return [one[f"production_{axis}"] for axis in "xyz"]


def brute_force(tracks):
    """Join any two groups that come within 1 mm, until none do."""
    groups = [[one] for one in tracks if 2 <= abs(one["d0"]) < 300]
    while True:
        for a, b in itertools.combinations(groups, 2):
            if any(math.dist(start(p), start(q)) < 1 for p in a for q in b):
                a += groups.pop(groups.index(b))
                break
        else:
            return groups


# Quarters are exact in binary, so coincident points and gaps of exactly 1 mm both occur.
coordinate = st.integers(-5, 5).map(lambda n: n / 4)
momentum = st.integers(2, 40).map(float)
any_track = st.builds(
    track,
    coordinate,
    coordinate,
    coordinate,
    px=momentum,
    pz=momentum,
    d0=st.sampled_from([-10.0, 5.0, 1.0]),
    pdg_id=st.sampled_from([11, -13, 211]),
)


@settings(max_examples=60, deadline=None)
@given(st.lists(st.lists(any_track, max_size=9), max_size=3), st.randoms(use_true_random=False))
def test_merging_equals_brute_force_in_any_order(lists, random):
    lists = [[one | {"label": i} for i, one in enumerate(tracks)] for tracks in lists]
    found = build_vertices(events(*lists), min_tracks=1).to_list()
    for tracks, vertices in zip(lists, found, strict=True):
        expected = {frozenset(t["label"] for t in group): group for group in brute_force(tracks)}
        assert len(vertices) == len(expected)
        assert [v["pt"] for v in vertices] == sorted((v["pt"] for v in vertices), reverse=True)
        for vertex in vertices:
            group = expected[frozenset(t["label"] for t in vertex["tracks"])]
            px, py, pz, energy = (sum(t[k] for t in group) for k in ("px", "py", "pz", "E"))
            position = np.mean([start(t) for t in group], axis=0)
            assert [vertex[axis] for axis in "xyz"] == pytest.approx(position)
            assert vertex["r"] == pytest.approx(math.hypot(*position[:2]))
            assert vertex["pt"] == pytest.approx(math.hypot(px, py))
            squared = energy**2 - px**2 - py**2 - pz**2
            assert vertex["mass"] ** 2 == pytest.approx(squared, abs=1e-6)
            leptons = {t["label"] for t in group if t["pdg_id"] != 211}
            assert {t["label"] for t in vertex["leptons"]} == leptons
            assert (vertex["n_tracks"], vertex["n_leptons"]) == (len(group), len(leptons))

    shuffled = [random.sample(tracks, len(tracks)) for tracks in lists]
    again = build_vertices(events(*shuffled), min_tracks=1)
    for name in ("x", "y", "z", "mass", "pt", "n_tracks"):
        assert again[name].to_list() == [[v[name] for v in vertices] for vertices in found]


def test_a_chain_merges_even_if_its_middle_comes_last():
    chain = [track(10.0), track(11.6), track(10.8)]
    assert build_vertices(events(chain)).n_tracks.to_list() == [[3]]
    assert build_vertices(events(chain), merge_distance=0.5).n_tracks.to_list() == [[]]


@pytest.mark.parametrize(
    ("change", "relaxed"),
    [
        ({"py": 0.9}, {"pt_min": 0.5}),
        ({"d0": -1.9}, {"d0_min": 0}),
        ({"d0": 301.0}, {"d0_max": math.inf}),
        ({"dz": -1501.0}, {"dz_max": 2000}),
        ({"decay_x": 10.0, "decay_y": 5.0, "decay_z": 0.0}, {"length_min": 1}),
    ],
)
def test_each_track_requirement(change, relaxed):
    tracks = events([track(), track(), track(**change)])
    assert build_vertices(tracks).n_tracks.to_list() == [[2]]
    assert build_vertices(tracks, **relaxed).n_tracks.to_list() == [[3]]


def test_tracks_come_hardest_first_and_the_momentum_is_a_vector():
    (vertex,) = build_vertices(events([track(py=-30.0), track(py=40.0)]))[0]
    assert vertex.tracks.py.to_list() == [40, -30]
    assert vertex.momentum.mass == pytest.approx(vertex.mass) == pytest.approx(math.sqrt(4800))


def test_sliced_and_masked_tracks():
    tracks = events([track()], [track(50.0), track(50.0), track(py=5.0)], [track(), track()])
    assert build_vertices(tracks[[2, 1]]).x.to_list() == [[10], [50]]
    assert build_vertices(tracks.mask[[True, True, False]]).x.to_list() == [[], [50], []]
    assert build_vertices(tracks.mask[tracks.production_x > 20]).x.to_list() == [[], [50], []]


@pytest.mark.parametrize(
    ("tracks", "options", "message"),
    [
        (ak.Array([track()]), {}, "one list for each event"),
        (ak.Array([[{"px": 1.0}]]), {}, "lack the fields"),
        (events([track(math.nan, decay_x=0.0)])[[*track()][:10]], {}, "not a finite"),
        (events([]), {"merge_distance": 0}, "merge_distance"),
        (events([]), {"d0_min": -1}, "d0_min"),
    ],
)
def test_bad_input(tracks, options, message):
    with pytest.raises(InputError, match=message):
        build_vertices(tracks, **options)
