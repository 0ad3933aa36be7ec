"""CLs from pseudo-experiments.

One set of toys serves every signal size. It is drawn from a mixture of the background alone, of
a ladder of signals and of the observed counts, and each toy is weighted by its probability under
the tested hypothesis over that under the mixture. The answer is that of plain toys, with far less
noise in the tails where limits are set, and each toy needs only one free fit.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from llpsfs.stats.asymptotic import Asymptotic
from llpsfs.stats.calculator import BAND_PROBABILITIES, MEDIAN, OBSERVED, Calculator, log_sum
from llpsfs.stats.ensembles import Ensemble, FlatEnsemble, NormalEnsemble
from llpsfs.stats.exact import signal_pulls
from llpsfs.stats.experiment import Experiment, Floats, Indices

# The signals at which CLs is computed, in units of a rough limit.
_LADDER = np.concatenate((np.arange(1, 21) / 10, [2.2, 2.5, 2.8, 3.2, 3.7, 4.5, 6, 8, 12, 20]))

_LEAST_LIMIT = 3.0  # events

_BACKGROUND_SHARE, _LADDER_SHARE, _OBSERVED_SHARE = 0.4, 0.5, 0.1


class Toys(Calculator):
    """The toy calculator. CLs falls steadily with the signal, so it agrees with the limit."""

    def __init__(self, experiment: Experiment, toys: int, seed: int) -> None:
        super().__init__()
        experiment = experiment.without_idle_regions()
        self._signal_width = experiment.signal_width
        self._signals = _ladder(experiment)
        steps = len(self._signals) - 1
        shares = np.array([_BACKGROUND_SHARE, *[_LADDER_SHARE / steps] * steps, _OBSERVED_SHARE])
        sizes = np.ceil(toys * shares).astype(np.intp)
        kind = FlatEnsemble if experiment.flat else NormalEnsemble
        ensemble = kind(experiment, self._signals, sizes, np.random.default_rng(seed))
        # Noise must neither raise CLs with the signal nor cross the band's curves.
        self._table = np.minimum.accumulate(_log_cls_table(ensemble, sizes), axis=1)
        self._table[1:].sort(axis=0)
        self._nothing_seen = not np.dot(experiment.observed, experiment.signal_shares)

    def log_cls(self, events: Floats, curves: Indices) -> Floats:
        # Linear between the ladder's signals, and along the last step's line beyond them.
        signals = self._signals
        step = np.minimum(np.searchsorted(signals, events), len(signals) - 1)
        start, end = self._table[curves, step - 1], self._table[curves, step]
        way = (events - signals[step - 1]) / (signals[step] - signals[step - 1])
        least = self._log_cls_of_nothing(events)
        known = (curves == OBSERVED) & self._nothing_seen
        return np.where(known, least, np.maximum(start + way * (end - start), least))

    def _log_cls_of_nothing(self, events: Floats) -> Floats:
        """Return the exact ln CLs when no event is seen, below which no outcome can go."""
        if self._signal_width == 0:
            return -events
        pulls, log_weights = signal_pulls(-np.log(events) / self._signal_width, np.full(1, 0.5))
        return log_sum(log_weights - events[:, None] * np.exp(self._signal_width * pulls))


def _ladder(experiment: Experiment) -> Floats:
    """Return signals from zero up, closely spaced where any of the curves falls."""
    rough = Asymptotic(experiment)
    best, observed = float(rough.observed.best_signal[0]), rough.limits(0.95)[OBSERVED]
    if experiment.flat:  # its band does not depend on the data
        mean = tuple(experiment.normal_background()[0].tolist())
        rough = Asymptotic(dataclasses.replace(experiment, observed=mean))
    observed, expected = max(observed, _LEAST_LIMIT), max(rough.limits(0.95)[MEDIAN], _LEAST_LIMIT)
    signals = [np.zeros(1), expected * _LADDER]
    if not expected / 4 < observed < 2 * expected:
        # After a large excess or deficit, the observed curve falls far from the expected ones.
        around_best = np.concatenate((-_LADDER[:15], [0], _LADDER))
        signals += [best + (observed - best) * around_best, best * _LADDER[:15]]
    return np.unique(np.concatenate(signals).clip(0))


def _log_cls_table(ensemble: Ensemble, sizes: Indices) -> Floats:
    """Return ln CLs by curve and signal."""
    log_probability = np.column_stack([ensemble.log_probability(x) for x in range(len(sizes))])
    log_mixture = log_sum(log_probability + np.log(sizes))
    log_weights = np.ascontiguousarray(log_probability.T) - log_mixture
    log_background = log_weights[0]
    background = np.exp(log_background - log_sum(log_background))

    columns = [np.zeros(1 + len(BAND_PROBABILITIES))]
    for source in range(1, len(sizes) - 1):
        # From the most background-like toy to the least. The last toy is the observation.
        statistic = ensemble.statistic(source)
        order = np.argsort(-statistic)
        ranked = statistic[order]
        quantiles = np.searchsorted(np.cumsum(background[order]), BAND_PROBABILITIES)
        thresholds = np.concatenate((statistic[-1:], ranked[quantiles]))
        # Equal counts give equal statistics only up to rounding, and ties belong to the tail.
        thresholds -= 1e-7 * (1 + abs(thresholds))
        tails = np.searchsorted(-ranked, -thresholds, side="right")
        log_sb, log_b = (
            _log_sums(log_weights[x][order[: tails.max()]], tails) for x in (source, 0)
        )
        columns.append(np.where(tails < len(order), log_sb - log_b, 0.0))
    return np.column_stack(columns)


def _log_sums(logs: Floats, counts: Indices) -> Floats:
    """Add up the first so many numbers, as logarithms, in one pass for all counts."""
    edges = np.unique(np.r_[0, counts])
    largest = np.maximum(np.maximum.reduceat(logs, edges[:-1]), np.finfo(float).min)
    sums = np.add.reduceat(np.exp(logs - np.repeat(largest, np.diff(edges))), edges[:-1])
    with np.errstate(divide="ignore"):
        return np.logaddexp.accumulate(largest + np.log(sums))[np.searchsorted(edges, counts) - 1]
