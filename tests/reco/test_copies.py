"""Copies that share their particles, against the same events written out in full."""

import dataclasses

import awkward as ak
import numpy as np
import pytest
from support.seen_models import MODELS
from support.signals import made

import llpsfs
from llpsfs.events.collisions import centred
from llpsfs.events.copies import Copies
from llpsfs.events.lifetime import DecayChains
from llpsfs.events.record import from_awkward
from llpsfs.reco import antikt
from llpsfs.reco.reconstruction import COLLECTIONS, reconstruct
from llpsfs.run.selecting import Setup, select
from llpsfs.run.settings import Settings
from llpsfs.searches.registry import resolve

N_EVENTS, N_COPIES = 30, 8


def drawn(model):
    """Return chains, and copies with decays anywhere from the beam pipe to beyond the cavern."""
    first, second, how = MODELS[model]
    batch = centred(from_awkward(made(first, second, **how | {"count": N_EVENTS})))
    chains = DecayChains(batch, dict.fromkeys({abs(first.code), abs(second.code), 1000022}, 1.0))
    events = np.repeat(np.arange(N_EVENTS), N_COPIES)
    lengths = 10 ** np.random.default_rng(3).uniform(0, 5, len(chains.rows(events)[0]))
    return chains, events, lengths


def assert_close(found, expected):
    for a, b in zip(ak.unzip(found), ak.unzip(expected), strict=True):
        if a.fields:
            assert_close(a, b)
        else:
            a, b = (ak.to_numpy(ak.ravel(x)).astype(float) for x in (a, b))
            np.testing.assert_allclose(a, b, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_every_search_gives_the_same_flows(model):
    chains, events, lengths = drawn(model)
    setups = [Setup(search, Settings().detector(search)) for search in resolve("all")]
    found = select(setups, chains.copies(events, lengths), seed=1)
    expected = select(setups, Copies.of(chains.moved(events, lengths)), seed=1)
    assert found.keys() == expected.keys()
    assert any(x[-1].probability.any() for x in expected.values())
    for key, steps in expected.items():
        for ours, theirs in zip(found[key], steps, strict=True):
            np.testing.assert_array_equal(ours.events, theirs.events)
            np.testing.assert_allclose(ours.probability, theirs.probability, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("model", ["leptons", "multijets", "winos"])
@pytest.mark.parametrize("outer_radius", [np.inf, 3000])
def test_a_users_detector_gives_the_same_objects(model, outer_radius):
    chains, events, lengths = drawn(model)
    detector = llpsfs.Detector.cms().replace(outer_radius=outer_radius, cones={"muon": [0.3]})
    some = np.arange(len(events)) % 3 > 0
    found, expected = (
        reconstruct(x, detector, seed=1, size=(7000, 11000))[some]
        for x in (chains.copies(events, lengths), chains.moved(events, lengths))
    )
    assert ak.count(expected.tracks.px) > N_EVENTS
    for name in (*COLLECTIONS, "met", "particles"):
        assert_close(getattr(found, name), getattr(expected, name))
    assert_close(found.decays([1000022]), expected.decays([1000022]))
    for table in (
        lambda x: x.long_lived,
        lambda x: x.particles,
        lambda x: x.jets(within=(900, 900)),
    ):
        assert_close(table(found.truth).to_awkward(), table(expected.truth).to_awkward())


def test_an_event_is_clustered_once_for_each_set_of_decays_inside(monkeypatch):
    chains, events, lengths = drawn("heavy scalars")
    clustered, label_jets = [], antikt.label_jets

    def counting(inputs, offsets, *others):
        clustered.append(len(offsets) - 1)
        return label_jets(inputs, offsets, *others)

    monkeypatch.setattr(antikt, "label_jets", counting)
    for factor in (1, 0.3, 3):
        copies = chains.copies(events, factor * lengths)
        reconstruct(copies, llpsfs.Detector(), seed=1).truth.jets(within=(3000, 3000))
    assert 3 * N_EVENTS < sum(clustered) <= 4 * N_EVENTS


def test_a_search_gets_few_draws_of_particles_that_it_does_not_seek():
    seen = []

    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Anything(llpsfs.analyses.Search):
        regions = {"SR": llpsfs.analyses.Region(observed=0, background=0, luminosity_ifb=1)}  # noqa: RUF012
        coverage: object = None

        def select(self, reco, flow):
            seen.append(len(reco))
            llps = reco.truth.long_lived
            return {"SR": flow.cut("a near decay", llps.any(llps.decay_r < 1000))}

    events, found, draws = made(*MODELS["heavy scalars"][:2], mass=1000, count=1500), {}, {}
    for particles in ("neutral", "charged"):
        seen.clear()
        search = Anything(coverage=llpsfs.analyses.Coverage(particles=[particles]))
        with pytest.warns() if particles == "charged" else np.errstate():
            result = llpsfs.recast(events, search, ctau=1000, xsec_pb=1)
        found[particles], draws[particles] = result.regions["SR"], sum(seen)
    assert draws["charged"] < draws["neutral"] / 5
    # What it would have seen is still known, so that the verdict can be left open.
    unsought = found["charged"]
    assert (
        abs(unsought.efficiency - found["neutral"].efficiency) < 3 * unsought.efficiency_error < 0.1
    )
    assert unsought.cutflow.entries[0] == 1500


@pytest.mark.parametrize(("reads_all", "most"), [(True, 1), (False, 3)])
def test_a_search_that_reads_all_particles_gets_no_more_than_a_batch(reads_all, most):
    sizes = []

    class Counting(llpsfs.analyses.Search):
        regions = {"SR": llpsfs.analyses.Region(observed=0, background=0, luminosity_ifb=1)}  # noqa: RUF012

        def select(self, reco, flow):
            sizes.append(len(reco.particles if reads_all else reco.muons))
            return {"SR": flow}

    events = made(*MODELS["heavy scalars"][:2], mass=1000, count=50)
    llpsfs.scan_lifetime(events, Counting, ctau=[1, 1e4], xsec_pb=1, batch_size=50)
    assert 40 * most < max(sizes) <= 50 * most + 1
