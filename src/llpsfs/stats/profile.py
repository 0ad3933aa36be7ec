"""The profile likelihood of counts with normal backgrounds, fitted to many data sets at once.

It is the likelihood of the exported pyhf workspace. For a given signal the best independent
backgrounds have a closed form, which leaves at most one number to search for.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from llpsfs.stats.backgrounds import fit_correlated, fit_independent
from llpsfs.stats.experiment import Experiment, Floats, Indices
from llpsfs.stats.roots import find_roots

BackgroundFit = Callable[[Floats, Floats, Floats, Floats], tuple[Floats, Floats]]

# The likelihood is flat at its maximum, so its error is about the square of these.
_TOLERANCE, _PULL_TOLERANCE = 1e-7, 1e-4

# Arrays of this size stay in the processor's cache, which makes the fits twice as fast.
_BLOCK_CELLS = 15_000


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


class ProfileLikelihood:
    """The fits to some data. Signals are numbers of events, summed over the regions."""

    def __init__(self, experiment: Experiment, data: Data, near: float | None = None) -> None:
        """`near` is a signal that the best one is likely to be below, which shortens its search."""
        self._data = data
        self._shares = np.array(experiment.signal_shares)[:, None]
        self._width = experiment.signal_width
        if experiment.covariance is None:
            self._fit: BackgroundFit = fit_independent
            self._spread = experiment.normal_background()[1] ** 2
            self._block = _BLOCK_CELLS // len(self._shares)
        else:  # this fit takes one region at a time
            self._fit = fit_correlated
            self._spread = np.array(experiment.covariance)
            self._block = 3 * _BLOCK_CELLS // len(self._shares)
        # No fit asks for more signal than there are events.
        most = data.counts.sum(axis=0)
        if (
            near is not None
            and (self._slope(np.full_like(most, near), np.arange(len(most))) >= 0).all()
        ):
            most = np.full_like(most, near)
        self.best_signal = find_roots(self._slope, np.zeros_like(most), most, _TOLERANCE)
        self._least_cost = self._cost(self.best_signal, np.arange(len(most)))

    def statistic(self, signal: Floats, outcomes: Indices) -> Floats:
        """Return the test statistic q-tilde of arXiv:1007.1727 for each outcome's signal."""
        values = np.zeros_like(signal)
        measured = signal * np.exp(self._width * self._data.pulls[outcomes])
        tested = self.best_signal[outcomes] < measured
        outcomes, measured = outcomes[tested], measured[tested]
        pull = self._best_pull(measured, outcomes)
        cost = self._cost(measured * np.exp(self._width * pull), outcomes)
        values[tested] = np.maximum(2 * (cost - self._least_cost[outcomes]) + pull**2, 0)
        return values

    def log_likelihood_ratio(self, signal: Floats) -> Floats:
        """Return ln L(signal + background) / L(background) of the first outcome, both profiled."""
        first, pull = np.zeros(len(signal), np.intp), np.zeros_like(signal)
        pull[signal > 0] = self._best_pull(signal[signal > 0], first[signal > 0])
        cost = self._cost(signal * np.exp(self._width * pull), first) + pull**2 / 2
        return self._cost(np.zeros(1), first[:1]) - cost

    def fitted_means(self, signal: Floats, outcomes: Indices) -> Data:
        """Return the mean outcomes under each signal, with the nuisances at their best fit."""
        data = self._data[outcomes]
        measured = signal * np.exp(self._width * data.pulls)
        pull, present = np.zeros_like(signal), signal > 0
        pull[present] = self._best_pull(measured[present], outcomes[present])
        signals = self._shares * measured * np.exp(self._width * pull)
        backgrounds = self._fit(data.counts, signals, data.backgrounds, self._spread)[0]
        return Data(signals + backgrounds, backgrounds, data.pulls + pull)

    def _cost(self, signal: Floats, outcomes: Indices) -> Floats:
        """Return -ln L up to a constant, at the best backgrounds for the signal."""

        def cost(counts: Floats, means: Floats, penalty: Floats) -> Floats:
            poisson = means - counts - counts * np.log(means / np.maximum(counts, 1e-100))
            return poisson.sum(axis=0) + penalty

        return self._at_best_backgrounds(cost, signal, outcomes)

    def _slope(self, signal: Floats, outcomes: Indices) -> Floats:
        """Return the derivative of the cost, which rises with the signal."""

        def slope(counts: Floats, means: Floats, _: Floats) -> Floats:
            return 1 - self._shares[:, 0] @ (counts / means)

        return self._at_best_backgrounds(slope, signal, outcomes)

    def _at_best_backgrounds(
        self, formula: Callable[[Floats, Floats, Floats], Floats], signal: Floats, outcomes: Indices
    ) -> Floats:
        """Evaluate a formula of the counts, their fitted means and the fit's penalty."""
        values = np.empty_like(signal)
        for start in range(0, len(signal), self._block):
            block = slice(start, start + self._block)
            data, signals = self._data[outcomes[block]], self._shares * signal[block]
            backgrounds, penalty = self._fit(data.counts, signals, data.backgrounds, self._spread)
            values[block] = formula(data.counts, signals + backgrounds, penalty)
        return values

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
        return find_roots(gradient, np.clip(to_best, farthest, 0), to_best.clip(0), _PULL_TOLERANCE)
