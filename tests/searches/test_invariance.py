"""What must not matter to any search: order, the collision point, bystanders and far decays."""

import functools

import awkward as ak
import numpy as np
import pytest
from support.seen_models import MODELS
from support.signals import (
    cut_off,
    efficiency,
    made,
    run,
    shifted,
    unrelated,
)

from llpsfs.searches.registry import built_in

each_model = pytest.mark.parametrize("model", MODELS)


@functools.cache
def baseline(model):
    first, second, how = MODELS[model]
    events = made(first, second, **how)
    return events, run(events, xsec_pb=0.3)


def assert_alike(found, expected, dilution=1.0):
    for name in expected:
        for region, own in expected[name].regions.items():
            other = found[name].regions[region].efficiency * dilution
            assert other == pytest.approx(own.efficiency, rel=1e-6, abs=1e-12), (name, region)
        assert (name, found[name].verdict) == (name, expected[name].verdict)
    assert (found.verdict, found.covered) == (expected.verdict, expected.covered)


def test_every_search_has_a_covered_signal_among_these_models():
    seeing = {
        name
        for model in MODELS
        for name, result in baseline(model)[1].items()
        if result.covered and efficiency(result) > 0
    }
    assert seeing == set(built_in())


@each_model
@pytest.mark.parametrize("seed", [1, 2])
def test_the_order_of_events_and_the_collision_point_do_not_matter(model, seed):
    (events, expected), random = baseline(model), np.random.default_rng(seed)
    offsets = random.normal([0.3, -1.2, 5, 0], [0.02, 0.02, 45, 50], (len(events), 4))
    moved = shifted(events, offsets)[random.permutation(len(events))]
    found = run(moved, xsec_pb=0.3, batch_size=int(random.integers(80, 200)))
    assert_alike(found, expected)


@each_model
@pytest.mark.parametrize("ctau", [0.01, 1e6])
def test_a_few_unrelated_events_do_not_matter(model, ctau):
    events, expected = baseline(model)
    dilution = 1 + 3 / len(events)
    found = run(ak.concatenate([unrelated(3, ctau), events]), xsec_pb=0.3 * dilution)
    assert_alike(found, expected, dilution)


@each_model
def test_what_happens_beyond_the_detector_does_not_matter(model):
    events, expected = baseline(model)
    assert_alike(run(cut_off(events, 30_000), xsec_pb=0.3), expected)


@pytest.mark.parametrize(("model", "llp"), [("leptons", None), ("winos", 1000024)])
def test_drawn_decays_are_the_same_in_any_order_and_place(model, llp):
    events, random = baseline(model)[0][:60], np.random.default_rng(3)
    moved = shifted(events, random.normal(0, 30, (60, 4)))[random.permutation(60)]
    assert_alike(*(run(x, ctau=100, llp=llp) for x in (moved, events)))
