"""The profile likelihood of counts with normal backgrounds, fitted to many data sets at once.

It is the likelihood of the exported pyhf workspace. For a given signal the best independent
backgrounds have a closed form, which leaves at most one number to search for.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from llpsfs.stats.correlated import fit_correlated
from llpsfs.stats.experiment import Experiment, Floats, Indices
from llpsfs.stats.poisson import best_background
from llpsfs.stats.roots import find_roots

# The likelihood is flat at its maximum, so its error is about the square of this.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Data:
    """Outcomes of an experiment, or their means. The last axis runs over the outcomes."""

    counts: Floats  # by region
    backgrounds: Floats  # by region: the measurements that constrain the backgrounds
    pulls: Floats  # the measurement that constrains the signal, in standard deviations

    def __getitem__(self, outcomes: Indices) -> Data:
        return Data(
            self.counts.take(outcomes, axis=1),
            self.backgrounds.take(outcomes, axis=1),
            self.pulls[outcomes],
        )


def observed_data(experiment: Experiment) -> Data:
    """Return the one outcome that was seen."""
    background = experiment.normal_background()[0]
    return Data(np.array(experiment.observed)[:, None], background[:, None], np.zeros(1))


class Likelihood:
    """The fits to some data. Signals are numbers of events, summed over the regions."""

    def __init__(self, experiment: Experiment, data: Data) -> None:
        self._data = data
        self._shares = np.array(experiment.signal_shares)[:, None]
        self._width = experiment.signal_width
        self._variance = experiment.normal_background()[1][:, None] ** 2
        self._covariance = experiment.covariance and np.array(experiment.covariance)
        # No fit asks for more signal than there are events.
        most = data.counts.sum(axis=0)
        self.best_signal = find_roots(self._slope, np.zeros_like(most), most, _TOLERANCE)
        self._least_cost = self._cost(self.best_signal, data)

    def statistic(self, signal: Floats, outcomes: Indices) -> Floats:
        """Return the test statistic q-tilde of arXiv:1007.1727 for each outcome's signal."""
        values = np.zeros_like(signal)
        measured = signal * np.exp(self._width * self._data.pulls[outcomes])
        tested = self.best_signal[outcomes] < measured
        outcomes, measured = outcomes[tested], measured[tested]
        pull = self._best_pull(measured, outcomes)
        cost = self._cost(measured * np.exp(self._width * pull), self._data[outcomes])
        values[tested] = np.maximum(2 * (cost - self._least_cost[outcomes]) + pull**2, 0)
        return values

    def fitted_means(self, signal: Floats, outcomes: Indices) -> Data:
        """Return the mean outcomes under each signal, with the nuisances at their best fit."""
        data = self._data[outcomes]
        measured = signal * np.exp(self._width * data.pulls)
        pull, present = np.zeros_like(signal), signal > 0
        pull[present] = self._best_pull(measured[present], outcomes[present])
        signals = self._shares * measured * np.exp(self._width * pull)
        backgrounds = self._fit_backgrounds(signals, data)[0]
        return Data(signals + backgrounds, backgrounds, data.pulls + pull)

    def _fit_backgrounds(self, signals: Floats, data: Data) -> tuple[Floats, Floats]:
        """Return the best backgrounds b, and the y for which b = measured + covariance y."""
        if isinstance(self._covariance, np.ndarray):
            return fit_correlated(data.counts, signals, data.backgrounds, self._covariance)
        best = best_background(data.counts, signals, data.backgrounds, self._variance)
        # Below this, the rounding of a background would pass for a shift of many sigma.
        uncertain = self._variance > 1e-20 * (1 + self._data.backgrounds[:, :1]) ** 2
        precision = np.divide(1, self._variance, np.zeros_like(self._variance), where=uncertain)
        return best, (best - data.backgrounds) * precision

    def _cost(self, signal: Floats, data: Data) -> Floats:
        """Return -ln L up to a constant, at the best backgrounds for the signal."""
        signals = self._shares * signal
        backgrounds, force = self._fit_backgrounds(signals, data)
        means, counts = signals + backgrounds, data.counts
        poisson = means - counts - counts * np.log(means / np.maximum(counts, 1e-100))
        return (poisson + force * (backgrounds - data.backgrounds) / 2).sum(axis=0)

    def _slope(self, signal: Floats, outcomes: Indices) -> Floats:
        """Return the derivative of the cost, which rises with the signal."""
        data, signals = self._data[outcomes], self._shares * signal
        means = signals + self._fit_backgrounds(signals, data)[0]
        return 1 - self._shares[:, 0] @ (data.counts / means)

    def _best_pull(self, measured: Floats, outcomes: Indices) -> Floats:
        """Return by how many standard deviations the fit moves the signal."""
        if self._width == 0:
            return np.zeros_like(measured)

        def gradient(pull: Floats, some: Indices) -> Floats:
            signal = measured[some] * np.exp(self._width * pull)
            return pull + self._width * signal * self._slope(signal, outcomes[some])

        # The signal moves towards the best one, and with a slope of at most 1 not far down.
        best = np.maximum(self.best_signal[outcomes], 1e-100)
        to_best = (np.log(best) - np.log(measured)) / self._width
        farthest = -np.log1p(self._width**2 * measured) / self._width
        return find_roots(gradient, np.clip(to_best, farthest, 0), to_best.clip(0), _TOLERANCE)
