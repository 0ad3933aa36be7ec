import numpy as np
import pytest
from support.records import entry, events_of, lepton_pairs

from llpsfs.events.census import Census
from llpsfs.events.lifetime import DecayChains
from llpsfs.events.record import from_awkward, to_awkward

ORIGIN = (0, 0, 0)


def redrawn(events, codes, length):
    chains = DecayChains(from_awkward(events), dict.fromkeys(np.atleast_1d(codes), 1.0))
    lengths = np.full(len(chains.flying), float(length))
    return to_awkward(chains.moved(np.arange(len(events)), lengths)).particles


def test_each_copy_of_an_event_gets_its_own_proper_lengths():
    chains = DecayChains(from_awkward(lepton_pairs(3, ctau=0)), {1000023: 2.0})
    lengths = np.arange(1.0, 9.0)
    copies = to_awkward(chains.moved(np.array([0, 0, 2, 2]), lengths))
    flying = copies.particles[:, ::2]
    assert np.allclose(np.ravel(flying.flight_length * flying.mass / flying.p), 2 * lengths)
    assert np.allclose(np.ravel(flying.decay_t), np.ravel(flying.flight_length / flying.beta))
    assert flying.px[0].tolist() == flying.px[1].tolist() != flying.px[2].tolist()


def test_only_the_r_hadron_flies_and_its_whole_chain_follows():
    p = (30, 40, 0)
    record = [
        entry(211, (1, 0, 0), mother=1, at=(6, 9, 0)),
        entry(521, (0, 9, 0), mother=2, at=(6, 8, 0), to=(6, 9, 0)),
        entry(1000006, p, mother=3, at=(6, 8, 0), to=(6, 8, 0), mass=700),
        entry(1000612, p, mother=4, to=(6, 8, 0), mass=701),
        entry(1000006, p, to=ORIGIN, mass=700),
        entry(211, (1, 1, 0)),
    ]
    pion, meson, stop, r_hadron, first_stop, bystander = redrawn(events_of(record), 1000006, 5000)[
        0
    ]
    assert r_hadron.decay_x / r_hadron.decay_y == pytest.approx(0.75)
    assert r_hadron.flight_length != pytest.approx(10)
    assert stop.flight_length == first_stop.flight_length == bystander.production_r == 0
    assert meson.production_y == r_hadron.decay_y
    assert meson.flight_length == pytest.approx(1)
    assert (pion.production_x, pion.production_y) == (meson.decay_x, meson.decay_y)


def test_a_copy_flies_once_and_a_second_llp_starts_where_the_first_ends():
    record = [
        entry(1000024, (100, 0, 0), to=(7, 0, 0), mass=300),
        entry(1000024, (100, 0, 0), mother=0, at=(7, 0, 0), to=(7, 0, 0), mass=300),
        entry(1000022, (0, 50, 0), mother=1, at=(7, 0, 0), to=(7, 0, 0), mass=200),
        entry(13, (5, 0, 0), mother=2, at=(7, 0, 0)),
    ]
    copy, chargino, neutralino, muon = redrawn(events_of(record), [1000024, 1000022], 100)[0]
    assert copy.flight_length == 0
    assert neutralino.production_x == chargino.decay_x == muon.production_x > 0
    assert muon.production_y == neutralino.decay_y > 0


def test_the_census_measures_ctau_and_adds():
    events = lepton_pairs(800, ctau=25)
    census = Census.of(from_awkward(events[:300])) + Census.of(from_awkward(events[300:]))
    flights = census.long_lived[1000023]
    assert (census.n_events, flights.n_decays) == (800, 1600)
    assert flights.ctau_error == pytest.approx(25 / 40, rel=0.15)
    assert abs(flights.ctau - 25) < 3 * flights.ctau_error
