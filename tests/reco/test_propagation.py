import math

import awkward as ak
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.records import along, entry, events_of, polar

import llpsfs
from llpsfs import Detector

C = 0.299792458e-3  # GeV / (T mm)


def lorentz(point, p, charge, field, length, stops=()):
    """Integrate the Lorentz force over a path length."""
    size = math.hypot(*p)

    def force(_, y):
        return [
            *(y[3:] / size),
            C * charge * field * y[4] / size,
            -C * charge * field * y[3] / size,
            0,
        ]

    return solve_ivp(
        force, (0, length), [*point, *p], "DOP853", events=stops, rtol=1e-12, atol=1e-12
    )


def closest_approach(point, p, charge, field):
    def radial_momentum(_, y):
        return y[0] * y[3] + y[1] * y[4]

    radial_momentum.terminal = True
    backwards = radial_momentum(0, [*point, *p]) > 0
    solution = lorentz(point, p, charge, field, -1e6 if backwards else 1e6, [radial_momentum])
    return solution.y_events[0][0]


def decay(p, length, muon, code=1000024, start=(0, 0, 0)):
    end = along(p, length, start)
    return [entry(code, p, at=start, to=end, mass=100), entry(-13, muon, mother=0, at=end)]


def turned(p, before, after):
    angle = math.atan2(after[1], after[0]) - math.atan2(before[1], before[0])
    return polar(math.hypot(*p[:2]), 0, math.atan2(p[1], p[0]) + angle)[:2] + tuple(p[2:])


@pytest.mark.parametrize("field", [3.8, -2.0])
def test_decay_points_and_impact_parameters_agree_with_numerical_integration(field):
    random = np.random.default_rng(1)
    cases = [
        (
            polar(random.uniform(0.5, 30), random.normal(), random.uniform(-3, 3)),
            random.uniform(1, 900),
            polar(random.uniform(2, 50), random.normal(), random.uniform(-3, 3)),
            random.choice([1000024, -1000024, 1006223]),
        )
        for _ in range(20)
    ]
    events = events_of(*(decay(*case) for case in cases))
    muons = llpsfs.simulate(events, Detector(magnetic_field=field)).muons[:, 0]
    for (p, length, muon, _), charge, found in zip(
        cases, events.particles.charge[:, 0], muons, strict=True
    ):
        end = lorentz((0, 0, 0), p, float(charge), field, length).y[:, -1]
        x, y, z, px, py, _ = closest_approach(end[:3], turned(muon, p, end[3:]), 1, field)
        assert (found.production_x, found.production_y, found.production_z) == pytest.approx(
            end[:3], abs=1e-6, rel=0
        )
        assert (found.closest_x, found.closest_y, found.dz) == pytest.approx(
            (x, y, z), abs=1e-6, rel=0
        )
        assert found.d0 == pytest.approx((x * py - y * px) / math.hypot(px, py), abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("code", "charge"), [(1000612, 1), (-1000612, -1), (1006223, 2), (1000622, 0)]
)
def test_r_hadrons_rotate_by_q_b_t_over_m(code, charge):
    p, proper_time = (20, 0, 10), 1000
    record = decay(p, proper_time * math.hypot(*p) / 100, (10, 40, 5), code)
    reco = llpsfs.simulate(events_of(record), Detector(magnetic_field=4))
    expected = -C * charge * 4 * proper_time / 100
    assert (
        reco.muons.rotation[0, 0] == reco.particles.bending_angle[0, 0] == pytest.approx(expected)
    )


def test_order_copies_resonances_and_missing_times_do_not_matter():
    chargino, muon = decay((20, 0, 10), 500, (10, 40, 5))
    end = along((20, 0, 10), 500)
    w = entry(24, (10, 40, 5), mother=2, at=end, to=end)
    shuffled = [muon | {"mother": 1}, w, chargino | {"decay_t": 0.0}]
    reco = llpsfs.simulate(events_of([chargino, muon], shuffled), Detector(magnetic_field=3.8))
    assert reco.muons.d0[0, 0] == reco.muons.d0[1, 0] != reco.muons.d0_approx[0, 0]
    assert ak.num(reco.tracks).tolist() == [2, 2]


def test_a_cycle_of_mothers_ends():
    record = [entry(21, (1, 0, 0), mother=1 - i, to=(0, 0, 0)) for i in range(2)]
    reco = llpsfs.simulate(
        events_of([*record, entry(13, (5, 0, 0), mother=0, at=(0, 2, 0))]),
        Detector(magnetic_field=1e-9),
    )
    assert reco.muons.d0[0, 0] == pytest.approx(-2)


@pytest.mark.parametrize(
    "detector",
    [
        Detector(),
        Detector(magnetic_field=1e-9),
        Detector(magnetic_field=1e-200),
        Detector(magnetic_field=4, propagator=False),
    ],
)
def test_without_a_field_lines_are_straight(detector):
    record = decay((20, 0, 10), 500, (10, 40, 5))
    muon = llpsfs.simulate(events_of(record), detector).muons[0, 0]
    x, _, z = along((20, 0, 10), 500)
    expected = (x * 40 / math.hypot(10, 40), z - 5 * x * 10 / 1700)
    assert (muon.d0, muon.dz) == pytest.approx(expected, abs=1e-7, rel=0)
    assert (muon.d0_approx, muon.dz_approx) == pytest.approx(expected, abs=1e-7, rel=0)


@pytest.mark.parametrize(
    ("p", "start"),
    [
        ((0.9, 0.2, 0.1), (0, 0, 0)),  # out through the barrel
        ((0.3, 0.1, 0.9), (20, 10, 0)),  # through an end cap
        ((0.05, 0.02, 0.001), (100, 0, 0)),  # curls up inside
        ((-0.1, 0.2, 0.0), (-50, -350, 0)),  # leaves after heading inwards
        ((-0.8, 0.1, 0.1), (700, 0, 0)),  # enters from outside
        ((0.8, 0.1, 0.1), (700, 0, 0)),  # never enters
    ],
)
def test_the_field_ends_with_the_tracker(p, start):
    def outside(_, y):
        return max(math.hypot(y[0], y[1]) - 400, abs(y[2]) - 600)

    outside.terminal = True
    state, left = np.array([*start, *p], float), 1500.0
    # Straight until it is inside, bent until it is outside, and straight again.
    while outside(0, state) > 0 and left > 0:
        ahead = np.r_[state[:3] + 0.5 * state[3:] / math.hypot(*p), state[3:]]
        step = 0.5 if outside(0, ahead) > 0 else lorentz(state[:3], p, 1, 0, 0.5, [outside]).t[-1]
        state, left = np.r_[along(p, step, state[:3]), p], left - step
        if step < 0.5:
            break
    if left > 0:
        outside.direction = 1
        solution = lorentz(state[:3], p, 1, 3.8, left, [outside])
        state, left = solution.y[:, -1], left - solution.t[-1]
    detector = Detector(magnetic_field=3.8, tracker_radius=400, half_length=600)
    muon = llpsfs.simulate(events_of(decay(p, 1500, (10, 40, 5), start=start)), detector).muons[
        0, 0
    ]
    found = (muon.production_x, muon.production_y, muon.production_z)
    assert found == pytest.approx(along(state[3:], left, state[:3]), abs=1e-6, rel=0)
    assert (muon.d0 == pytest.approx(muon.d0_approx, rel=1e-12)) == (outside(0, found) > 0)
