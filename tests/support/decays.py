"""Looking at the decays in small generated samples."""

import awkward as ak
import numpy as np
import pytest

import llpsfs

HARD_PROCESS_ONLY = (
    *(f"PartonLevel:{x} = off" for x in ("ISR", "FSR", "MPI")),
    "HadronLevel:all = off",
)


def generated(model, **settings):
    pytest.importorskip("pythia8mc")
    return llpsfs.read(llpsfs.generate(model, events=499, commands=HARD_PROCESS_ONLY, **settings))


def long_lived(events, codes):
    """Return the particles that fly, each with its daughters' codes."""
    particles = events.particles
    is_llp = sum(abs(particles.pdg_id) == code for code in codes) > 0
    flies = is_llp & (particles.flight_length > 0)
    is_daughter = ak.local_index(particles)[flies][:, :, None] == particles.mother[:, None, :]
    daughters = ak.broadcast_arrays(particles.pdg_id[:, None, :], is_daughter)[0][is_daughter]
    return ak.flatten(ak.with_field(particles[flies], ak.sort(daughters), "daughters"))


def assert_lifetime(decays, ctau):
    proper_length = decays.flight_length * decays.generated_mass / decays.p
    assert ak.mean(proper_length) == pytest.approx(ctau, rel=4 / np.sqrt(len(decays)))


def assert_fractions(decays, expected):
    found = [tuple(daughters) for daughters in decays.daughters.to_list()]
    assert set(found) == set(expected)
    for daughters, fraction in expected.items():
        error = np.sqrt(fraction * (1 - fraction) / len(found))
        assert found.count(daughters) / len(found) == pytest.approx(fraction, abs=4 * error)
