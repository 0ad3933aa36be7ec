"""CLs from the large-count formulae of Cowan, Cranmer, Gross and Vitells (arXiv:1007.1727).

The conventions are those of pyhf's AsymptoticCalculator, with our own fits, which are much faster
and hold for signals of any size.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from llpsfs.stats.calculator import BAND_SIGMAS, OBSERVED, Calculator
from llpsfs.stats.experiment import Experiment, Floats, Indices
from llpsfs.stats.profile import ProfileLikelihood, observed_data


class Asymptotic(Calculator):
    """The asymptotic calculator. Its band takes the backgrounds as fitted to the data."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._guess: tuple[float, float] | None = None
        near = None
        if experiment.covariance is not None:
            # Correlated fits are dear, and less exact than the default asks.
            self._guess, self.tolerance = _normal_estimate(experiment), 1e-7
            near = self._guess[0] + self._guess[1] / 2
        self.observed = ProfileLikelihood(experiment, observed_data(experiment), near)
        asimov = self.observed.fitted_means(np.zeros(1), np.zeros(1, np.intp))
        self._asimov = ProfileLikelihood(experiment, asimov, near)

    def log_cls(self, events: Floats, curves: Indices) -> Floats:
        first, seen = np.zeros_like(curves), curves == OBSERVED
        q_observed = self.observed.statistic(events[seen], first[seen]) if seen.any() else 0.0
        return asymptotic_log_cls(curves, self._asimov.statistic(events, first), q_observed)

    def _bracket(self, log_target: float, curves: Indices) -> tuple[Floats, Floats]:
        low, high = super()._bracket(log_target, curves)
        if self._guess:
            best, error = self._guess
            high = np.where(curves == OBSERVED, best, 0) + error * np.sqrt(-2 * log_target)
        return low, high


def _normal_estimate(experiment: Experiment) -> tuple[float, float]:
    """Return the best signal and its error in events, if the counts were normal."""
    shares, counts = np.array(experiment.signal_shares), np.array(experiment.observed)
    weights = np.linalg.solve(np.array(experiment.covariance) + np.diag(counts + 1), shares)
    variance = 1 / max(weights @ shares, 1e-100)
    return max(variance * weights @ (counts - experiment.background), 0.0), variance**0.5


def asymptotic_log_cls(curves: Indices, q_asimov: Floats, q_observed: Floats | float) -> Floats:
    """Return ln CLs from q-tilde: of the Asimov data on each curve, and of the observed data."""
    # Both in standard deviations: how far the signal lies from the background, and how far
    # the data lie from the background on the side away from the signal.
    separation = np.sqrt(np.maximum(q_asimov, 1e-14))
    deficit = -BAND_SIGMAS[curves - 1]
    q, root_qa = q_observed, separation[curves == OBSERVED]
    deficit[curves == OBSERVED] = np.where(
        q <= root_qa**2, np.sqrt(q) - root_qa, (q - root_qa**2) / (2 * root_qa)
    )
    return log_ndtr(-deficit - separation) - log_ndtr(-deficit)
