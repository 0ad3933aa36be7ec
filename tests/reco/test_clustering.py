import awkward as ak
import fastjet
import numpy as np
import pytest

from llpsfs.detector import JetDefinition
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.reco import antikt, jets
from llpsfs.reco.table import Table


def momenta(pt, y, phi, mass=0.0):
    mt = np.hypot(pt, mass)
    return np.column_stack([pt * np.cos(phi), pt * np.sin(phi), mt * np.sinh(y), mt * np.cosh(y)])


def collision(rng, size):
    """Soft particles everywhere, and sprays of hard ones that overlap, one across φ = π."""
    axes = np.column_stack([rng.normal(0, 1, 5), [np.pi, 2.8, 0, *rng.uniform(-3, 3, 2)]])
    y, phi = (axes[rng.integers(5, size=size)] + rng.normal(0, 0.2, (size, 2))).T
    is_soft = rng.random(size) < 0.7
    return momenta(
        rng.exponential(np.where(is_soft, 0.6, 10)),
        np.where(is_soft, rng.normal(0, 4, size), y),
        np.where(is_soft, rng.uniform(-np.pi, np.pi, size), phi),
        rng.choice([0, 0.14, 0.94], size),
    )


def table(events):
    rows = np.concatenate(events)
    event = np.repeat(np.arange(len(events)), [len(particles) for particles in events])
    return Table(dict(zip(MOMENTUM, rows.T, strict=True)) | {"event": event}, len(events))


def ours(events, definition, pt_min):
    found = jets.cluster(table(events), definition, pt_min, np.arange(len(events)))
    return np.column_stack([found[name] for name in ("event", *MOMENTUM)])


def assert_same_as_fastjet(events, radius, pt_min, algorithm="antikt"):
    definition = fastjet.JetDefinition(getattr(fastjet, f"{algorithm}_algorithm"), radius)
    expected = []
    for event, particles in enumerate(events):
        if len(particles):
            array = ak.zip(dict(zip(MOMENTUM, particles.T.copy(), strict=True)))
            found = fastjet.ClusterSequence(array, definition).inclusive_jets(pt_min)
            rows = np.column_stack([np.full(len(found), event), *(found[x] for x in MOMENTUM)])
            expected.append(rows[np.argsort(-np.hypot(rows[:, 1], rows[:, 2]))])
    found = ours(events, JetDefinition(algorithm, radius=radius), pt_min)
    np.testing.assert_allclose(found, np.concatenate(expected), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("algorithm", "radius", "pt_min"),
    [
        ("antikt", 0.05, 0),
        ("antikt", 0.4, 0),
        ("antikt", 0.4, 20),
        ("antikt", antikt.MAX_RADIUS, 0),
        ("antikt", 1.5, 5),
        ("kt", 0.4, 5),
    ],
)
def test_jets_are_those_of_fastjet(algorithm, radius, pt_min):
    rng = np.random.default_rng(1)
    events = [collision(rng, size) for size in (0, 1, 2, 3, 64, 65, 0, *[500] * 8, 6000, 0)]
    assert_same_as_fastjet(events, radius, pt_min, algorithm)


def test_duplicates_and_collinear_splittings_change_nothing():
    particles = collision(np.random.default_rng(2), 300)
    split = np.concatenate([particles / 4, particles / 4, particles / 2])
    assert_same_as_fastjet([split], 0.4, 0)
    definition = JetDefinition()
    np.testing.assert_allclose(ours([split], definition, 0), ours([particles], definition, 0))


def test_tied_distances_lose_no_particle():
    y, phi = np.meshgrid(np.arange(-8, 9) * 0.25, np.arange(24) * np.pi / 12)
    lattice = momenta(1.0, y.ravel(), phi.ravel())
    found = ours([lattice], JetDefinition(), 0)
    np.testing.assert_allclose(found[:, 1:].sum(axis=0), lattice.sum(axis=0), atol=1e-9)
    # However ties are broken, a hard particle takes exactly the circle around it.
    hard = momenta(np.array([1e6]), 0.01, 0.02)
    leading = ours([np.r_[lattice, hard]], JetDefinition(), 0)[0, 1:]
    inside = np.hypot(y - 0.01, (phi - 0.02 + np.pi) % (2 * np.pi) - np.pi).ravel() < 0.4
    np.testing.assert_allclose(leading - hard[0], lattice[inside].sum(axis=0), atol=1e-6)


def test_unphysical_and_extreme_momenta():
    particles = collision(np.random.default_rng(3), 200)
    particles[::3, 3] *= 0.9  # Smearing can leave E below |p|.
    forward = momenta(np.array([1e-6, 2e-6, 4e-6]), np.array([20.0, 20.1, -20.0]), 1.0)
    assert_same_as_fastjet([np.r_[particles, forward]], 0.4, 0)
    huge = momenta(np.array([1e200, 1e200]), 0.0, np.array([0.0, 3.0]))
    labels = antikt.label_jets(table([huge]), np.array([0, 2]), 0.4, 0)
    assert labels.tolist() == [0, 1]


def test_copies_with_the_same_particles_are_clustered_once(monkeypatch):
    rng = np.random.default_rng(4)
    a, b = (collision(rng, 100) for _ in range(2))
    nudged = a.copy()
    nudged[7, 2] += 1e-9
    inputs = table([a, nudged, a, a[1:], a[:0], nudged, b, b, a]).assign(charge=1.0)
    expected = jets.cluster(inputs, JetDefinition(), 5, np.arange(9))
    clustered, label_jets = [], antikt.label_jets

    def counting(inputs, *others):
        clustered.append(len(inputs))
        return label_jets(inputs, *others)

    monkeypatch.setattr(antikt, "label_jets", counting)
    found = jets.cluster(inputs, JetDefinition(), 5, np.array([0, 0, 0, 0, 0, 0, 1, 1, 2]))
    assert found.to_awkward().tolist() == expected.to_awkward().tolist()
    assert clustered == [100 + 100 + 99 + 100 + 100]
