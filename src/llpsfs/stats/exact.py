"""CLs of one region, with its uncertainties integrated out numerically.

CLs = P(N <= n | signal + background) / P(N <= n | background), where both probabilities are
averaged over the background's distribution and the first also over the signal's.
"""

from __future__ import annotations

import math

import numpy as np

from llpsfs.stats.backgrounds import best_background
from llpsfs.stats.calculator import BAND_PROBABILITIES, Calculator, log_sum
from llpsfs.stats.experiment import Experiment, Floats, Indices
from llpsfs.stats.poisson import log_at_most

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_REACH = 8  # standard deviations, beyond which a normal distribution is left out


class Exact(Calculator):
    """The counting calculator. Its band is that of the counts the background alone gives."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._experiment = experiment
        (self._background,), (self._error,) = experiment.background, experiment.background_error
        self._counts = np.concatenate((experiment.observed, self._expected_counts()))
        self._log_clb = self._log_at_most(self._counts, np.zeros_like(self._counts))

    def log_cls(self, events: Floats, curves: Indices) -> Floats:
        counts, width = self._counts[curves], self._experiment.signal_width
        if width == 0:
            return self._log_at_most(counts, events) - self._log_clb[curves]
        # The probability drops where the signal fills the gap between background and count.
        blur = np.sqrt(counts + 1 + self._error**2)
        gap = np.maximum(counts - self._background, blur)
        drop = np.log(gap) - np.log(events)
        pulls, log_weights = signal_pulls(drop / width, blur / gap / width)
        signals = events[:, None] * np.exp(width * pulls)
        logs = self._log_at_most(np.repeat(counts, pulls.shape[1]), signals.ravel())
        return log_sum(logs.reshape(pulls.shape) + log_weights) - self._log_clb[curves]

    def _log_at_most(self, counts: Floats, signals: Floats) -> Floats:
        """Return ln P(N <= count) for each signal, averaged over the background."""
        centre, error = self._background, self._error
        if error == 0:
            return log_at_most(counts, signals + centre)
        # Work in standard deviations from the centre. The integrand changes fastest at its peak
        # and where the Poisson probability drops.
        features = [(counts - signals - centre) / error]
        lowest = max(-centre / error, -1 if self._experiment.flat else -math.inf)
        if self._experiment.flat:
            low, high = np.full_like(signals, lowest), np.ones_like(signals)
            log_norm = math.log(1 - lowest)
            features.append(low)
        else:
            fitted = best_background(counts, signals, np.array(centre), np.array(error**2))
            peak = np.clip((fitted - centre) / error, -error, 0)
            low, high = np.maximum(peak - _REACH, lowest), peak + _REACH
            log_norm = math.log(math.sqrt(math.pi / 2) * math.erfc(lowest / math.sqrt(2)))
            features.append(peak)
        pulls, logs = _quadrature(low, high, features, np.sqrt(counts + 1) / error)
        if not self._experiment.flat:
            logs -= pulls**2 / 2
        used = logs > -np.inf
        means = signals[:, None] + np.maximum(centre + error * pulls, 0)
        logs[used] += log_at_most(np.broadcast_to(counts[:, None], used.shape)[used], means[used])
        return log_sum(logs) - log_norm

    def _expected_counts(self) -> Floats:
        """Return the band's quantiles of the count, by bisection."""
        spread = 5 * (math.sqrt(self._background + 1) + self._error)
        below = np.full_like(BAND_PROBABILITIES, max(math.floor(self._background - spread), -1))
        above = np.full_like(below, math.ceil(self._background + spread))
        while (above - below > 1).any():
            middle = np.ceil((below + above) / 2)
            enough = self._log_at_most(middle, np.zeros_like(middle)) >= np.log(BAND_PROBABILITIES)
            below, above = np.where(enough, below, middle), np.where(enough, middle, above)
        return above


def signal_pulls(drop: Floats, blur: Floats) -> tuple[Floats, Floats]:
    """Return points and ln weights that average a blurred step over a standard normal."""
    reach = np.full_like(drop, _REACH)
    pulls, log_weights = _quadrature(-reach, reach, [np.zeros_like(drop), drop], blur)
    log_weights -= pulls**2 / 2
    return pulls, log_weights - log_sum(log_weights)[:, None]


def _quadrature(
    low: Floats, high: Floats, features: list[Floats], finest: Floats
) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre points and ln weights, on panels that double away from each feature."""
    finest = np.minimum(finest, 1)
    widths = 2.0 ** np.arange(math.ceil(math.log2(_REACH / finest.min())))
    ladder = np.outer(finest, np.concatenate((-widths, [0], widths)))
    edges = np.column_stack([low, high, *(feature[:, None] + ladder for feature in features)])
    edges = np.sort(np.clip(edges, low[:, None], high[:, None]))
    half = np.diff(edges)[:, :, None] / 2
    points = edges[:, :-1, None] + half * (1 + _POINTS)
    with np.errstate(divide="ignore"):
        return points.reshape(len(low), -1), np.log(half * _WEIGHTS).reshape(len(low), -1)
