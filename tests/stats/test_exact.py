import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from llpsfs.stats import CountingModel, upper_limit

THREE = -math.log(0.05)


@pytest.mark.parametrize(
    ("background", "error"), [(0, 0), (0, 1), (0.2, 0.1), (3.2, 5), (1000, 10), (1e6, 0)]
)
def test_nothing_observed_excludes_three_events_on_any_background(background, error):
    limit = upper_limit(observed=0, background=background, background_error=error)
    assert limit.observed == pytest.approx(THREE, rel=1e-6)
    assert limit.calculator == "exact"


def test_four_events_on_an_uncertain_background():
    assert upper_limit(4, 3.2, 1.1).observed == pytest.approx(6.73, abs=0.005)


@pytest.mark.parametrize("observed", [0, 1, 2.5, 10, 1e6])
@pytest.mark.parametrize("confidence", [0.68, 0.9, 0.95, 0.9999])
def test_without_background_the_limit_is_the_classical_one(observed, confidence):
    classical = stats.chi2.ppf(confidence, 2 * observed + 2) / 2
    assert upper_limit(observed, 0, confidence=confidence).observed == pytest.approx(classical)


def at_most(count, signal, density, low, high):
    def integrand(background):
        return density(background) * special.pdtr(count, signal + background)

    drop = np.clip(count - signal, low, high)
    return integrate.quad(integrand, low, high, points=[drop], epsabs=0, limit=200)[0]


@pytest.mark.parametrize("shape", ["normal", "flat"])
@pytest.mark.parametrize(
    ("signal", "count", "background", "error"),
    [(5, 4, 3.2, 1.1), (3, 1, 0.5, 2), (4, 2, 60, 4), (90, 80, 5, 3), (3e3, 1e4, 1e4, 2e3)],
)
def test_cls_agrees_with_adaptive_integration(shape, signal, count, background, error):
    def density(value):
        return math.exp(-(((value - background) / error) ** 2) / 2) if shape == "normal" else 1

    reach = 15 * error if shape == "normal" else error
    limits = max(background - reach, 0), background + reach
    expected = at_most(count, signal, density, *limits) / at_most(count, 0, density, *limits)
    model = CountingModel([signal], [count], [background], [error], background_shape=shape)
    assert model.cls().observed == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("count", "background", "error"), [(0, 1, 0.2), (4, 3, 1), (1e4, 0, 0.3)])
def test_the_signal_error_is_log_normal(count, background, error):
    limit = upper_limit(count, background, signal_error=error).observed
    pulls = np.linspace(-8, 8, 40_001)
    clsb = special.pdtr(count, background + limit * (1 + error) ** pulls)
    cls = np.trapezoid(clsb * stats.norm.pdf(pulls), pulls) / special.pdtr(count, background)
    assert cls == pytest.approx(0.05, rel=1e-3)
    assert limit > upper_limit(count, background).observed


def test_a_deficit_beyond_the_range_of_floats():
    counts = np.arange(501)
    log_clsb, log_clb = (special.logsumexp(stats.poisson.logpmf(counts, m)) for m in (3004, 3000))
    cls = CountingModel([4], [500], [3000]).cls().observed
    assert cls == pytest.approx(math.exp(log_clsb - log_clb), rel=1e-8)


def test_the_band_holds_the_limits_at_the_quantiles_of_the_background():
    rng = np.random.default_rng(1)
    backgrounds = rng.normal(3.2, 1.1, 400_000)
    counts = rng.poisson(backgrounds[backgrounds > 0])
    quantiles = np.quantile(counts, stats.norm.cdf([-2, -1, 0, 1, 2]), method="inverted_cdf")
    limit = upper_limit(9, 3.2, 1.1)
    assert limit.band == pytest.approx([upper_limit(n, 3.2, 1.1).observed for n in quantiles])
    assert limit.expected == limit.band[2]


def test_large_counts_give_the_normal_limit():
    limit = upper_limit(1e6, 1e6, 2e3)
    assert limit.observed == pytest.approx(1.96 * math.hypot(1e3, 2e3), rel=2e-3)
    assert limit.expected == pytest.approx(limit.observed, rel=1e-3)


@given(st.floats(0, 300), st.floats(0, 300), st.floats(0, 100))
def test_limits_are_ordered_and_never_below_three_events(count, background, error):
    limit = upper_limit(count, background, error)
    assert list(limit.band) == sorted(limit.band)
    assert min(limit.observed, *limit.band) > THREE - 1e-4
    assert upper_limit(count + 1, background, error).observed > limit.observed
