"""Poisson probabilities that hold for any real count and far into the tails."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from llpsfs.stats.experiment import MIN_BACKGROUND, Floats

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


def best_background(count: Floats, signal: Floats, centre: Floats, variance: Floats) -> Floats:
    """Return the b >= 0 that maximises Poisson(count | signal + b) Normal(b | centre, variance)."""
    # The total t = signal + b solves t^2 - p t - count variance = 0. Written as p plus a
    # positive term, the root loses no digits when the signal or the variance is huge.
    p = signal + centre - variance
    product = count * variance
    rise = 2 * product / (np.sqrt(p * p + 4 * product) + abs(p) + 1e-300)
    return np.maximum(np.maximum(centre - variance, -signal) + rise, MIN_BACKGROUND)
