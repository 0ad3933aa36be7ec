"""Decay volumes and far detectors, against closed forms and sums over points along each flight."""

import math

import awkward as ak
import numpy as np
import pytest
from support.cards import heard
from support.records import along, entry, events_of, polar

import llpsfs
from llpsfs.analyses import Box, Cylinder, FarDetector, Prism, Table, decay_probability
from llpsfs.events import reorienting
from llpsfs.events.record import from_awkward

M = 1000.0
TUBE = Cylinder(20 * M) - Cylinder(10 * M)


def in_ceiling(x, y, z):
    def in_cavern(x, y, z):
        return (x > -17.2) & (x < 13.8) & (y > 0) & (abs(z) < 26.4)

    # Where the flight meets the arch of the outer station.
    a, b = x * x + y * y, 1.7 * x - 3.52 * y
    far = (-b + np.sqrt(b * b - a * (1.7**2 + 3.52**2 - 19.8**2))) / a
    is_air = (np.hypot(x, y) > 9.5) & (np.hypot(x + 1.7, y - 3.52) < 18.3)
    return in_cavern(x, y, z) & is_air & in_cavern(far * x, far * y, far * z)


SHAPES = {
    "mathusla40": lambda x, y, z: (abs(x) < 20) & (abs(y - 86.5) < 5.5) & (abs(z - 90) < 20),
    "mathusla100": lambda x, y, z: (abs(x) < 50) & (abs(y - 72.5) < 12.5) & (abs(z - 120) < 50),
    "codexb": lambda x, y, z: (abs(x - 31) < 5) & (abs(y + 2) < 5) & (abs(z - 10) < 5),
    "anubis_shaft": lambda x, y, z: (np.hypot(x + 1.7, z - 13.5) < 9) & (y > 23.52) & (y < 81.37),
    "anubis_ceiling": in_ceiling,
    "prism": lambda x, y, z: (abs(x) < 9) & (y > 10) & (z > 5) & (y + z < 60),
    "union": lambda x, y, z: (abs(x - 20) < 10) | ((np.hypot(x, y) < 25) & (z > 5)),
}
VOLUMES = {
    "prism": Prism(
        [(10 * M, 5 * M), (10 * M, 50 * M), (55 * M, 5 * M)], axis="x", ends=(-9e3, 9e3)
    ),
    "union": Box(x=(10 * M, 30 * M)) | Cylinder(25 * M, ends=(5 * M, math.inf)),
}


def particles(*momenta, mass=10.0):
    columns = dict(zip(("px", "py", "pz"), np.transpose(momenta), strict=True))
    return Table.from_awkward(ak.zip(columns | {"generated_mass": mass})[np.newaxis])


@pytest.mark.parametrize("name", SHAPES)
def test_a_volume_agrees_with_a_sum_over_points(name):
    volume = VOLUMES.get(name) or llpsfs.get_search(name).volume
    eta, mean = (1.0 if "mathusla" in name else 0.3), 60.0
    distance, phi = np.arange(0.025, 300, 0.05)[:, None], np.radians(np.arange(0.25, 360, 0.5))
    radius = distance / math.cosh(eta)
    is_inside = SHAPES[name](radius * np.cos(phi), radius * np.sin(phi), radius * math.sinh(eta))
    expected = (is_inside * np.exp(-distance / mean)).mean(axis=1).sum() * 0.05 / mean
    one = particles(polar(30 / math.cosh(eta), eta, 0.7))
    assert expected > 0
    assert decay_probability(volume, one, mean * M / 3) == pytest.approx([expected], rel=0.015)


def test_tiny_chances_keep_their_digits():
    ctau = np.array([100, 1e4, 1e15])
    expected = -np.exp(-10 * M / ctau) * np.expm1(-10 * M / ctau)
    found = decay_probability(TUBE, particles(*[(10.0, 0, 0)] * 3), ctau)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_flight_along_a_cylinders_axis():
    found = decay_probability(Cylinder(100, ends=(M, 2 * M)), particles((0, 0, 10.0)), M)
    assert found == pytest.approx([math.exp(-1) - math.exp(-2)])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Box(x=(5, 1)), "x must be a lower and an upper end"),
        (lambda: Cylinder(-1), "radius"),
        (lambda: Cylinder(1, axis="r"), "axis"),
        (lambda: Prism([(0, 0), (1, 1), (1, 0), (0, 1)]), "convex"),
        (lambda: Prism([(0, 0), (4, 0), (1, 1), (0, 4)]), "convex"),
        (lambda: Prism([(0, 0), (1, 1), (2, 2)]), "convex"),
        (lambda: Box() & 3, "Volume"),
        (lambda: type("Bare", (FarDetector,), {"luminosity_ifb": 1})(), "Bare: volume"),
        (lambda: llpsfs.get_search("codexb", efficiency=2), "efficiency"),
    ],
)
def test_bad_input_is_refused(make, words):
    with pytest.raises(llpsfs.InputError, match=words):
        make()


class Tube(FarDetector):
    volume = TUBE
    luminosity_ifb = 100
    min_momentum = 1.0


def decay(code=9000006, *, length=10.0, soft=0.0, start=(0, 0, 0), mother=-1, first=0, phi=0.0):
    """A particle with beta gamma = 2, and its two muons."""
    p = polar(20, 0, phi)
    end = along(p, 2 * length, start)
    return [
        entry(code, p, at=start, to=end, mass=10, mother=mother),
        entry(13, polar(soft or 10, 0, phi + 0.4), at=end, mother=first),
        entry(-13, polar(10, 0, phi - 0.4), at=end, mother=first),
    ]


def chance(ctau):
    return math.exp(-5 * M / ctau) - math.exp(-10 * M / ctau)


def run(events, search=Tube, **settings):
    return heard(llpsfs.recast, events, search, xsec_pb=0.01, **settings)[0]


def test_the_cutflows_of_two_particles_an_event():
    pairs = events_of(*(decay(phi=x) + decay(soft=0.5, first=3, phi=x + 2) for x in range(20)))
    result, one = run(pairs, Tube(efficiency=0.5), ctau=7 * M), chance(7 * M)
    assert result.cutflows["volume"].efficiency == pytest.approx([1, 1 - (1 - one) ** 2])
    assert result.regions["SR"].efficiency == pytest.approx(0.5 * one)
    assert result.xsec_limit_pb == pytest.approx(-math.log(0.05) / (1e5 * 0.5 * one))
    assert (result.verdict, result.excluded, result.within_reach) == ("inconclusive", False, True)
    assert "EXCLUDED" not in str(result)
    assert "Tube assumes 100/fb, no background, and that 50%" in str(result)


def test_a_files_own_lifetime_is_integrated_in_any_batches():
    lengths = np.random.default_rng(1).exponential(1e6, 60)
    events = events_of(*(decay(length=x, phi=x) for x in lengths))
    for size in (7, 100):
        found = run(events, batch_size=size).regions["SR"].efficiency
        assert found == pytest.approx(chance(lengths.mean()))
    # A source that cannot be read twice has only its drawn decays.
    events = events_of(*(decay(length=x, phi=x) for x in (1 * M, 7 * M, 8 * M, 20 * M)))
    assert run(iter([events])).regions["SR"].efficiency == pytest.approx(0.5)


def test_a_daughter_starts_where_its_parent_decays():
    def chain(phi):
        parent = entry(9000007, polar(40, 0, phi), to=along(polar(1, 0, phi), 20), mass=20)
        start = along(polar(1, 0, phi), 20)
        return [
            parent,
            *decay(start=start, mother=0, first=1, phi=phi),
            entry(12, polar(20, 0, phi), at=start, mother=0),
        ]

    result = run(events_of(*map(chain, range(400))), ctau=7 * M, llp=[9000006, 9000007])
    low, high = 5 / 7, 10 / 7
    expected = (1 + low) * math.exp(-low) - (1 + high) * math.exp(-high)
    assert result.regions["SR"].efficiency == pytest.approx(expected, rel=0.08)


def test_charged_particles_do_not_get_there():
    events = events_of(*(decay(1000013, phi=x) for x in range(20)))
    result = run(events, ctau=7 * M)
    assert (result.regions["SR"].efficiency, result.covered) == (0, False)


def test_far_detectors_are_apart_from_all_and_from_the_verdict():
    events = events_of(*(decay(phi=x) for x in range(20)))
    today, both = (
        run(events, x, ctau=1e4) for x in (["cms_exo_20_015"], ["cms_exo_20_015", "far"])
    )
    assert sorted(both)[:3] == ["anubis_ceiling", "anubis_shaft", "cms_exo_20_015"]
    assert (len(both), both.decision, both.covered) == (6, today.decision, today.covered)


def test_turning_a_higgs_decay_keeps_the_sum_and_the_masses():
    boost, half = math.hypot(125, 300) / 125, math.sqrt(62.5**2 - 100)
    scalars = [(150 + sign * boost * half, 0, 0) for sign in (1, -1)]
    record = [entry(25, (300, 0, 0), to=(0, 0, 0), mass=125), entry(21, (-300, 0, 0))]
    record += [entry(9000006, p, mother=0, mass=10) for p in scalars]
    batch = from_awkward(events_of(record))
    turned = [np.array(x.particles[:4]) for x in reorienting.reoriented(batch)]
    for momenta in turned:
        assert momenta[:, 2:].sum(axis=1) == pytest.approx(momenta[:, 0], abs=1e-9)
        assert momenta[3, 2:] ** 2 - (momenta[:3, 2:] ** 2).sum(axis=0) == pytest.approx([100] * 2)
    assert abs(turned[2][2, 2:]) == pytest.approx([half] * 2)
