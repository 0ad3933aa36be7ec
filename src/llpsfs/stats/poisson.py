"""Poisson probabilities that hold for any real count and far into the tails."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from llpsfs.stats.experiment import Floats

_UNDERFLOW = 1e-250


def log_probability(count: Floats, mean: Floats) -> Floats:
    """Return ln P(N = count)."""
    return xlogy(count, mean) - mean - gammaln(count + 1)


def log_at_most(count: Floats, mean: Floats) -> Floats:
    """Return ln P(N <= count)."""
    count, mean = np.broadcast_arrays(count, mean)
    probability = gammaincc(count + 1, mean)
    logs = np.log(np.maximum(probability, _UNDERFLOW))
    far = probability < _UNDERFLOW
    if far.any():
        # Legendre's continued fraction, of which this far out a few terms are enough.
        n, x = count[far], mean[far]
        tail = np.zeros_like(x)
        for k in range(5, 0, -1):
            tail = k * (n + 1 - k) / (x - n + 2 * k + tail)
        logs[far] = log_probability(n, x) + np.log(x / (x - n + tail))
    return logs


def log_above(count: Floats, mean: Floats) -> Floats:
    """Return ln P(N > count), for a mean of at most the count."""
    probability = gammainc(count + 1, mean)
    # Where that underflows, the terms fall almost as a geometric series.
    series = log_probability(count + 1, mean) - np.log1p(-mean / (count + 2))
    return np.log(probability, out=series, where=probability > _UNDERFLOW)


def log_probability_flat(count: Floats, low: Floats, width: float) -> Floats:
    """Return ln P(N = count), for a mean that is uniform from `low` to `low + width`."""
    count, low = np.broadcast_arrays(count, low)
    high = low + width
    # The integral is a difference of two cumulative probabilities, taken in their smaller tail.
    larger, smaller = np.empty_like(high), np.empty_like(high)
    for cells, tail, near, far in (
        (count < high, log_at_most, low, high),
        (count >= high, log_above, high, low),
    ):
        larger[cells] = tail(count[cells], near[cells])
        smaller[cells] = tail(count[cells], far[cells])
    # The midpoint serves where the range is too narrow for that difference.
    logs = log_probability(count, low + width / 2)
    wide = (width > 1e-5 * np.sqrt(high + 1)) & (smaller < larger)
    logs[wide] = larger[wide] + np.log(-np.expm1(smaller[wide] - larger[wide]) / width)
    return logs
