import pickle

import awkward as ak
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.records import entry, events_of, lepton_pairs, polar

import llpsfs
from llpsfs.events import random
from llpsfs.events.ancestry import nearest_ancestor
from llpsfs.events.record import from_awkward
from llpsfs.events.species import Species


def test_particles_are_vectors_that_know_their_flight():
    events = events_of(
        [entry(1000024, polar(30, 1.2, 0.4), to=(3, 4, 12), mass=100), entry(13, (1, 0, 0))]
    )
    chargino = pickle.loads(pickle.dumps(events)).particles[0, 0]
    assert (chargino.pt, chargino.eta, chargino.phi, chargino.mass) == pytest.approx(
        (30, 1.2, 0.4, 100)
    )
    assert (chargino.decay_r, chargino.flight_length, chargino.charge) == (5, 13, 1)
    assert events.particles.flight_length[0, 1] == np.inf
    assert events.weight.tolist() == [1]


def test_a_declared_charge_covers_the_antiparticle():
    events = events_of(
        [entry(9000006, (1, 0, 0)), entry(-9000006, (1, 0, 0)), entry(11, (1, 0, 0))]
    )
    assert llpsfs.read(events, charges={9000006: 2}).particles.charge.tolist() == [[2, -2, -1]]


def test_keys_differ_between_identical_events_and_between_samples_with_the_same_numbers():
    same = events_of(*[[entry(13, (5, 0, 0))]] * 6, number=[0, 0, 0, 1, 1, 2])
    other = lepton_pairs(3)
    assert (
        len({*same.key.tolist(), *other.key.tolist(), *lepton_pairs(3, seed=2).key.tolist()}) == 12
    )


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ([entry(13, (1, 0, 0), mother=1)], "event 2: a particle's mother is not in the event"),
        ([entry(13, (np.nan, 0, 0))], "event 2: a particle's px is not a finite number"),
    ],
)
def test_a_broken_array_is_refused(record, message):
    with pytest.raises(llpsfs.InputError, match=message):
        events_of([entry(11, (1, 0, 0))], record)


def test_iterate_gives_exact_batches_of_the_same_events():
    events = lepton_pairs(23)
    batches = list(llpsfs.iterate([events[:9], events[9:]], batch_size=5))
    assert [len(batch) for batch in batches] == [5, 5, 5, 5, 3]
    assert ak.concatenate(batches).tolist() == events.tolist()
    assert llpsfs.read(events, max_events=7).tolist() == events[:7].tolist()


@given(st.lists(st.tuples(st.integers(-1, 11), st.booleans()), min_size=12, max_size=12))
def test_nearest_ancestor_equals_a_plain_walk_on_any_graph(graph):
    mothers, wanted = map(np.array, zip(*graph, strict=True))
    record = [entry(22, (1, 0, 0), mother=int(mother)) for mother in mothers]
    batch = from_awkward(ak.Array({"particles": [record]}))

    def walk(i):
        for _ in graph:
            i = mothers[i]
            if i < 0 or wanted[i]:
                return i
        return -1

    assert nearest_ancestor(batch, np.arange(12), wanted).tolist() == [walk(i) for i in range(12)]


@pytest.mark.parametrize("n_codes", [3, 5000])
def test_species_index_any_number_of_codes(n_codes):
    codes = np.random.default_rng(1).integers(-n_codes, n_codes, 20_000).astype(np.int32)
    assert np.array_equal(Species.of(codes).map(lambda code: 2 * code, np.int64), 2 * codes)


def test_random_numbers_have_their_distributions_and_independent_streams():
    keys, items = np.repeat(np.arange(5000, dtype=np.uint64), 4), np.tile(np.arange(4), 5000)
    first = random.uniform(1, keys, items, "a")
    assert stats.kstest(first, "uniform").pvalue > 0.01
    assert stats.kstest(random.normal(1, keys, items, "a"), "norm").pvalue > 0.01
    for other in (
        random.uniform(2, keys, items, "a"),
        random.uniform(1, keys, items, "b"),
        np.roll(first, 1),
        np.roll(first, 4),
    ):
        assert abs(np.corrcoef(first, other)[0, 1]) < 4 / np.sqrt(len(keys))


@pytest.mark.parametrize(
    ("change", "mothers"),
    [
        (lambda p: p[:, ::-1], [1, -1, 3, -1]),
        (lambda p: p[:, 1:], [-1, -1, 1]),
        (lambda p: p.mask[p.pdg_id != 11], [-1, -1, 1]),
    ],
)
def test_links_follow_filtered_or_reordered_particles(change, mothers):
    events = lepton_pairs(3)
    changed = llpsfs.read(ak.with_field(events, change(events.particles), "particles"))
    assert changed.particles.mother.tolist() == [mothers] * 3


def test_flattened_particles_take_new_fields():
    particles = ak.flatten(lepton_pairs(2).particles)
    particles["is_final"] = particles.status == 1
    assert particles.is_final.tolist() == [False, True] * 4
