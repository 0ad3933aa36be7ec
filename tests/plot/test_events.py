import numpy as np
import pytest
from support.toy_grid import MOMENTUM, events

import llpsfs
from llpsfs import plot

FIELD = llpsfs.Detector(magnetic_field=4)
CHARGINO = 1000024


def paths_of(ax):
    return {
        lines.get_label(): lines.get_segments()
        for lines in ax.collections
        if hasattr(lines, "get_segments")
    }


def bending_radius(pt):
    return pt / (0.299792458e-3 * FIELD.magnetic_field)


def test_muons_leave_the_vertex_on_their_circles():
    ax = plot.event(events(100, 2, flight=500)[1], FIELD)
    paths = paths_of(ax)
    assert set(paths) == {"muon", "new particle, neutral"}
    np.testing.assert_allclose(paths["new particle, neutral"][0][[0, -1]], [[0, 0], [500, 0]])
    assert ax.collections[-1].get_offsets().tolist() == [[500, 0]]
    assert ax.get_xlim() == ax.get_ylim() == (-1000, 1000)
    # The Lorentz force on a positive charge points to the right of its momentum.
    for path, charge, (px, py) in zip(paths["muon"], (-1, 1), [(100, 50), (100, -50)], strict=True):
        centre = [500, 0] + charge * bending_radius(np.array([py, -px]))
        np.testing.assert_allclose(np.hypot(*(path - centre).T), bending_radius(np.hypot(px, py)))
        assert np.abs(path[-1]).max() > 1000


def test_a_charged_particle_bends_to_its_decay_products():
    ax = plot.event(events(100, 1, code=CHARGINO, flight=5000), FIELD)
    paths, radius = paths_of(ax), bending_radius(MOMENTUM)
    end = radius * np.array([np.sin(5000 / radius), np.cos(5000 / radius) - 1])
    for point in (
        paths["new particle, charged"][0][-1],
        paths["muon"][0][0],
        ax.collections[-1].get_offsets()[0],
    ):
        np.testing.assert_allclose(point, end)


def test_the_side_view_shows_the_distance_from_the_beam():
    sample = events(100, 1)
    sample["particles", "pz"] = 2 * sample.particles.py
    ax = plot.event(sample[0], llpsfs.Detector(), view="rz", radius=30)
    z, r = paths_of(ax)["muon"][0].T
    np.testing.assert_allclose(r, np.hypot(10 + z, z / 2))
    assert (ax.get_ylim(), ax.get_ylabel()) == ((0, 30), "r [mm]")


def test_soft_tracks_are_left_out():
    assert set(paths_of(plot.event(events(100, 1)[0], pt_min=300))) == {"new particle, neutral"}


def test_an_event_with_nothing_to_draw_gives_empty_axes():
    ax = plot.event(events(100, 1, code=23, flight=0)[0], pt_min=300)
    assert not ax.collections
    assert ax.get_xlim() == (-1000, 1000)


def test_bad_input_is_refused():
    sample = events(100, 2)
    for event, settings, message in [
        (sample, {}, "give one event"),
        (llpsfs.simulate(sample)[0], {}, "as llpsfs.read returns it"),
        (sample[0], {"view": "3d"}, "unknown view"),
        (sample[0], {"radius": 0}, "radius must be"),
    ]:
        with pytest.raises(llpsfs.InputError, match=message):
            plot.event(event, **settings)
