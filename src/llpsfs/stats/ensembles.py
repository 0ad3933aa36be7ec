"""Sets of pseudo-experiments, for normal and for flat backgrounds.

Toys come from numbered sources: one for each signal, and a last one centred on the observed
counts, which reaches data too far out for the others. The last toy is the observation itself.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from llpsfs.stats.calculator import log_sum
from llpsfs.stats.experiment import MIN_BACKGROUND, Experiment, Floats, Indices
from llpsfs.stats.poisson import log_probability, log_probability_flat
from llpsfs.stats.profile import Data, ProfileLikelihood, observed_data


class Ensemble(Protocol):
    """Toys, with the two things that are asked of them."""

    def log_probability(self, source: int) -> Floats:
        """Return each toy's ln probability under a source, up to a term that all sources share."""

    def statistic(self, source: int) -> Floats:
        """Return a number for each toy that is larger the less it looks like a source's signal."""


class NormalEnsemble:
    """Frequentist toys as in pyhf: nuisances fitted to the data, their measurements redrawn."""

    def __init__(
        self, experiment: Experiment, signals: Floats, sizes: Indices, rng: np.random.Generator
    ) -> None:
        self._signals = signals
        seen = observed_data(experiment)
        fitted = ProfileLikelihood(experiment, seen).fitted_means(
            signals, np.zeros(len(signals), np.intp)
        )
        self._counts = np.hstack((fitted.counts, np.maximum(seen.counts, MIN_BACKGROUND)))
        # Every measurement as a pull: one for each background nuisance, then the signal's.
        shifts = experiment.background_shifts()
        # In units of each region's error the rows of shifts are orthogonal.
        unit = np.maximum(experiment.normal_background()[1], MIN_BACKGROUND)
        pulls = (shifts / unit**2) @ (fitted.backgrounds - seen.backgrounds)
        pulls /= ((shifts / unit) ** 2).sum(axis=1, keepdims=True)
        self._pulls = np.pad(np.vstack((pulls, fitted.pulls)), ((0, 0), (0, 1)))

        counts = rng.poisson(np.repeat(self._counts, sizes, axis=1)).astype(float)
        self._toy_pulls = rng.normal(np.repeat(self._pulls, sizes, axis=1))
        counts[:, -1:], self._toy_pulls[:, -1] = seen.counts, 0
        # Not a matrix product, for which BLAS would start threads that cost more than they save.
        backgrounds = seen.backgrounds + np.einsum("ij,it->jt", shifts, self._toy_pulls[:-1])
        self._toys = Data(counts, backgrounds, self._toy_pulls[-1])
        self._likelihood = ProfileLikelihood(experiment, self._toys)

    def log_probability(self, source: int) -> Floats:
        means, pulls, reference = (
            self._counts[:, source],
            self._pulls[:, source],
            self._counts[:, 0],
        )
        poisson = np.log(means / reference) @ self._toys.counts - (means - reference).sum()
        return poisson + pulls @ self._toy_pulls - pulls @ pulls / 2

    def statistic(self, source: int) -> Floats:
        toys = np.arange(len(self._toys.pulls))
        return self._likelihood.statistic(np.full(len(toys), self._signals[source]), toys)


class FlatEnsemble:
    """Toys whose backgrounds are drawn from flat distributions, ranked by likelihood ratio."""

    def __init__(
        self, experiment: Experiment, signals: Floats, sizes: Indices, rng: np.random.Generator
    ) -> None:
        self._signals, self._shares = signals, np.array(experiment.signal_shares)
        self._low, self._high = np.maximum(experiment.background_range(), MIN_BACKGROUND)
        self._observed = np.maximum(experiment.observed, MIN_BACKGROUND)
        # The signal's uncertainty, on a grid of standard deviations.
        pulls = np.linspace(-4.5, 4.5, 19) if experiment.signal_error else np.zeros(1)
        self._factors = np.exp(experiment.signal_width * pulls)
        self._log_weights = -(pulls**2) / 2 - log_sum(-(pulls**2) / 2)

        events = np.repeat(signals, sizes[:-1])
        events *= rng.choice(self._factors, len(events), p=np.exp(self._log_weights))
        means = rng.uniform(self._low, self._high, (len(events), len(self._low)))
        means += np.outer(events, self._shares)
        counts = rng.poisson(np.vstack((means, np.tile(self._observed, (sizes[-1], 1)))))
        self._counts = np.vstack((counts[:-1], experiment.observed))
        self._distinct = [np.unique(column, return_inverse=True) for column in self._counts.T]
        self._log_background = self._log_likelihood(np.zeros(1))[:, 0]

    def log_probability(self, source: int) -> Floats:
        if source == len(self._signals):
            return log_probability(self._counts, self._observed).sum(axis=1)
        signals = self._signals[source] * self._factors
        return log_sum(self._log_likelihood(signals) + self._log_weights)

    def statistic(self, source: int) -> Floats:
        return self._log_background - self._log_likelihood(self._signals[[source]])[:, 0]

    def _log_likelihood(self, signals: Floats) -> Floats:
        """Return the ln probability by toy and signal."""
        total = np.zeros((len(self._counts), len(signals)))
        for region, (counts, toys) in enumerate(self._distinct):
            low = self._low[region] + self._shares[region] * signals
            width = self._high[region] - self._low[region]
            total += log_probability_flat(counts[:, None], low, width).take(toys, axis=0)
        return total
