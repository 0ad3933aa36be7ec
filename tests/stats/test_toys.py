import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.counting import disappearing_tracks

from llpsfs.stats import CountingModel, upper_limit
from llpsfs.stats.inference import _calculator
from llpsfs.stats.profile import Data, ProfileLikelihood, observed_data

THREE = -math.log(0.05)
# CMS-EXO-16-022, with each background anywhere from zero to its maximum.
HALF_MAXIMA = [1.6, 0.25, 0.01]
FLAT = CountingModel([1, 1, 2], [1, 0, 0], HALF_MAXIMA, HALF_MAXIMA, background_shape="flat")


@pytest.mark.parametrize("shape", ["normal", "flat"])
@pytest.mark.parametrize("background", [[0, 0], [1.6, 0.25], [80, 3]])
def test_nothing_observed_anywhere_excludes_three_events_in_all(background, shape):
    errors = np.array(background) / 2
    model = CountingModel([2, 4], [0, 0], background, errors, background_shape=shape)
    limit = model.upper_limit(toys=1000)
    assert limit.calculator == "toys"
    assert 6 * limit.observed == pytest.approx(THREE)
    assert model.cls(toys=1000).observed == pytest.approx(math.exp(-6))


def test_a_signal_error_weakens_the_limit_when_nothing_is_observed():
    model = CountingModel([0.5, 0.5], [0, 0], [1, 0.2], [0.3, 0.1], signal_error=0.3)
    exact = upper_limit(0, 0, signal_error=0.3).observed
    assert model.upper_limit(toys=1000).observed == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(
    ("count", "background"), [(4, 3.2), (2, 0), (2, 0.01), (3, 40), (1000, 1), (1e6, 1e6)]
)
def test_toys_are_exact_for_a_known_background(count, background):
    exact = upper_limit(count, background).observed
    toys = upper_limit(count, background, calculator="toys").observed
    assert toys == pytest.approx(exact, rel=0.02)


def test_regions_of_equal_purity_combine_like_their_sum():
    combined = CountingModel([0.25, 0.75], [3, 4], [1.5, 4.5]).upper_limit()
    assert combined.observed == pytest.approx(upper_limit(7, 6).observed, rel=0.02)


@pytest.mark.parametrize(
    ("count", "background", "error", "signal_error"),
    [(1, 1.6, 1.6, 0), (4, 3, 5, 0.3), (2, 60, 20, 0), (900, 5, 5, 0), (1e4, 1e4, 3e3, 0)],
)
def test_flat_toys_are_exact_for_one_region(count, background, error, signal_error):
    model = CountingModel(
        [1], [count], [background], [error], signal_error=signal_error, background_shape="flat"
    )
    toys, exact = model.upper_limit(calculator="toys"), model.upper_limit()
    assert toys.observed == pytest.approx(exact.observed, rel=0.02)
    assert toys.expected == pytest.approx(exact.expected, rel=0.03)


def test_flat_toys_agree_with_a_sum_over_all_outcomes():
    def probabilities(mu):
        counts, fractions = np.arange(25)[:, None], (np.arange(500) + 0.5) / 500
        regions = [
            stats.poisson.pmf(counts, mu * signal + 2 * half * fractions).mean(axis=1)
            for signal, half in zip(FLAT.signal, HALF_MAXIMA, strict=True)
        ]
        return np.einsum("i,j,k->ijk", *regions)

    with_signal, without = probabilities(FLAT.upper_limit().observed), probabilities(0)
    tail = with_signal / without <= (with_signal / without)[1, 0, 0]
    assert with_signal[tail].sum() / without[tail].sum() == pytest.approx(0.05, rel=0.04)


@pytest.mark.parametrize(
    "model",
    [
        disappearing_tracks(slice(6, 12)),
        disappearing_tracks(slice(3, 6), signal_error=0.3),
        disappearing_tracks(slice(3), correlation=0.6),
    ],
)
def test_weighted_toys_agree_with_plain_ones(model):
    experiment, rng, toys = model._experiment(), np.random.default_rng(5), 40_000
    events, first = (
        np.array([0.6 * model.upper_limit().expected * sum(model.signal)]),
        np.array([0]),
    )
    seen = ProfileLikelihood(experiment, observed_data(experiment))

    def statistics(signal):
        means = seen.fitted_means(signal, first)
        data = Data(
            rng.poisson(means.counts, (len(model.signal), toys)).astype(float),
            rng.multivariate_normal(means.backgrounds[:, 0], model.covariance, toys).T,
            rng.normal(means.pulls, size=toys),
        )
        return ProfileLikelihood(experiment, data).statistic(
            np.repeat(events, toys), np.arange(toys)
        )

    with_signal, without = statistics(events), statistics(np.zeros(1))
    thresholds = [*seen.statistic(events, first), *np.quantile(without, [0.8413, 0.5, 0.1587])]
    plain = [(with_signal >= q).mean() / (without >= q).mean() for q in thresholds]
    weighted = model.cls(events[0] / sum(model.signal))
    assert [weighted.observed, *weighted.band[1:4]] == pytest.approx(plain, rel=0.08)


def test_toys_approach_the_asymptotic_formulae_at_large_counts():
    covariance = [[900, 500], [500, 400]]
    model = CountingModel([30, 10], [1040, 480], [1000, 500], covariance=covariance)
    toys, asymptotic = (model.upper_limit(calculator=name) for name in ("toys", "asymptotic"))
    assert toys.observed == pytest.approx(asymptotic.observed, rel=0.02)
    assert toys.band == pytest.approx(asymptotic.band, rel=0.04)


def test_twelve_regions_are_more_sensitive_than_any_group():
    together = disappearing_tracks().upper_limit()
    for group in (slice(3), slice(3, 6), slice(6, 12)):
        assert together.expected < disappearing_tracks(group).upper_limit().expected
    asymptotic = disappearing_tracks().upper_limit(calculator="asymptotic")
    assert together.observed == pytest.approx(asymptotic.observed, rel=0.08)


def test_the_seed_decides_the_toys():
    model = disappearing_tracks(slice(3))
    first = model.upper_limit(seed=1)
    _calculator.cache_clear()
    assert model.upper_limit(seed=1) == first
    assert model.upper_limit(seed=2) != first
    assert model.upper_limit(seed=2).observed == pytest.approx(first.observed, rel=0.03)


@pytest.mark.parametrize("model", [FLAT, replace(FLAT, background_shape="normal")])
@pytest.mark.parametrize("seed", range(3))
def test_cls_and_limit_agree_even_with_few_toys(model, seed):
    limit = model.upper_limit(toys=100, seed=seed)
    for factor in (0.1, 0.9, 0.999999, 1.000001, 1.1, 3, 1e3):
        assert (model.cls(factor * limit.observed, toys=100, seed=seed).observed < 0.05) == (
            factor > 1
        )
