import math

import awkward as ak
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import llpsfs
from llpsfs.analyses import Table, at_cylinder

RADIUS, HALF_LENGTH, C = 1290.0, 3000.0, 299.792458


def table(p, start=(0, 0, 0, 0), *, mass=0.0, charge=0.0, **more):
    row = dict(zip(("px", "py", "pz", "E"), (*p, math.hypot(*p, mass)), strict=True))
    row |= {f"production_{x}": value for x, value in zip("xyzt", start, strict=True)}
    row |= {"charge": charge, **more}
    return Table.from_awkward(ak.Array([[{name: float(x) for name, x in row.items()}]]))


def integrated(p, start, mass, charge, field):
    """Follow the Lorentz force in c t, until the particle leaves."""
    energy = math.hypot(*p, mass)

    def change(_, state):
        velocity = state[3:] / energy
        return [*velocity, *(C * 1e-6 * charge * np.cross(velocity, [0, 0, field]))]

    def outside(_, state):
        return max(math.hypot(*state[:2]) - RADIUS, abs(state[2]) - HALF_LENGTH)

    outside.terminal = True
    path = solve_ivp(change, [0, 1e6], [*start[:3], *p], events=outside, rtol=1e-11, max_step=50)
    return path.y[:3, -1], path.y[3:, -1], (start[3] + path.t[-1]) / C


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("field", [0, 3.8])
def test_place_time_and_angles_are_those_of_the_equations_of_motion(seed, field):
    random = np.random.default_rng(seed)
    p, start = random.normal(0, [1, 1, 2]), [*random.uniform(-700, 700, 3), 1500]
    mass, charge = random.choice([0, 0.5, 3]), random.choice([-1, 0, 2])
    found = at_cylinder(
        table(p, start, mass=mass, charge=charge), RADIUS, HALF_LENGTH, magnetic_field=field
    )
    hit, momentum, time = integrated(p, start, mass, charge, field)
    r, distance = math.hypot(*hit[:2]), np.linalg.norm(hit)
    ahead = hit + 1e-4 * momentum
    expected = {
        "hit_x": hit[0],
        "hit_y": hit[1],
        "hit_z": hit[2],
        "hit_time": time,
        "hit_delay": time - distance / C,
        "hit_eta": -math.log(math.tan(math.atan2(r, hit[2]) / 2)),
        "hit_phi": math.atan2(hit[1], hit[0]),
        "hit_angle": math.acos(hit @ momentum / distance / np.linalg.norm(momentum)),
        "z_pointing": np.polyfit([r, math.hypot(*ahead[:2])], [hit[2], ahead[2]], 1)[1],
    }
    assert {x: found[x][0] for x in expected} == pytest.approx(expected, rel=1e-3, abs=1e-4)
    assert (found.reaches[0], found.in_barrel[0]) == (True, r > RADIUS - 1e-3)


@pytest.mark.parametrize("p", [(3, 4, 1), (0, 0, -5), (1, 0, 50)])
def test_light_from_the_collision_is_on_time_and_points_back(p):
    found = at_cylinder(table(p), RADIUS, HALF_LENGTH)
    assert [found.hit_delay[0], found.hit_angle[0]] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(
    "particle",
    [
        table((1, 0, 0), (1300, 0, 0, 0)),
        table((1, 0, 0), (0, 0, 3001, 0)),
        table((0.1, 0, 0), charge=1),
        table((1, 0, 0), decay_x=1289, decay_y=0, decay_z=0),
    ],
)
def test_what_starts_outside_curls_up_or_decays_first_passes_no_cut(particle):
    found = at_cylinder(particle, RADIUS, HALF_LENGTH, magnetic_field=3.8)
    assert not (found.reaches | found.in_barrel | (found.hit_delay > -1))[0]


def test_jets_have_no_start():
    jets = Table.from_awkward(ak.Array([[{"px": 1.0, "py": 0.0, "pz": 0.0, "E": 1.0}]]))
    with pytest.raises(llpsfs.InputError, match="needs the field 'production_x'"):
        at_cylinder(jets, RADIUS)
