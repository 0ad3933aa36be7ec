"""CLs from pseudo-experiments.

One set of toys serves every signal size. It is drawn from a mixture of the background alone, of
a ladder of signals and of the observed counts, and each toy is weighted by its probability under
the tested hypothesis over that under the mixture. The answer is that of plain toys, with far less
noise in the tails where limits are set, and each toy needs only one free fit.
"""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from llpsfs.stats.asymptotic import Asymptotic
from llpsfs.stats.calculator import (
    BAND_PROBABILITIES,
    CURVES,
    MEDIAN,
    OBSERVED,
    Calculator,
    log_sum,
)
from llpsfs.stats.ensembles import Ensemble, FlatEnsemble, NormalEnsemble
from llpsfs.stats.exact import signal_pulls
from llpsfs.stats.experiment import Experiment, Floats, Indices

# The signals at which CLs is computed, in units of a rough limit.
_LADDER = np.concatenate((np.arange(1, 21) / 10, [2.2, 2.5, 2.8, 3.2, 3.7, 4.5, 6, 8, 12, 20]))

_LEAST_LIMIT = 3.0  # events

_BACKGROUND_SHARE, _LADDER_SHARE, _OBSERVED_SHARE = 0.4, 0.5, 0.1


class Toys(Calculator):
    """The toy calculator. CLs falls steadily with the signal, so it agrees with the limit.

    A step of the ladder is worked out when it is needed, after those that a bisection passes on
    the way to it. It is held between these, so that noise cannot raise CLs with the signal.
    """

    def __init__(self, experiment: Experiment, toys: int, seed: int) -> None:
        super().__init__()
        experiment = experiment.without_idle_regions()
        self._signal_width = experiment.signal_width
        self._signals = _ladder(experiment)
        self._recipe = experiment, tuple(self._signals), toys, seed
        # By step: ln CLs on every curve. There is one more step beyond the ladder's end.
        self._known = {0: np.zeros(len(CURVES)), len(self._signals): np.full(len(CURVES), -np.inf)}
        self._nothing_seen = not np.dot(experiment.observed, experiment.signal_shares)

    def log_cls(self, events: Floats, curves: Indices) -> Floats:
        # Linear between the ladder's signals, and along the last step's line beyond them.
        signals, known = self._signals, (curves == OBSERVED) & self._nothing_seen
        step = np.minimum(np.searchsorted(signals, events), len(signals) - 1)
        way = (events - signals[step - 1]) / (signals[step] - signals[step - 1])
        start, end = (
            np.array([self._at(x)[curve] for x, curve in zip(steps, curves, strict=True)])
            for steps in np.where(known, 0, [np.where(way == 1, step, step - 1), step]).tolist()
        )
        least = self._log_cls_of_nothing(events)
        return np.where(known, least, np.maximum(start + way * (end - start), least))

    def _bracket(self, log_target: float, curves: Indices) -> tuple[Floats, Floats]:
        low, high = np.zeros_like(curves), np.full_like(curves, len(self._signals))
        while len(open_ := np.flatnonzero(high - low > 1)):
            middle = (low + high)[open_] // 2
            is_allowed = self.log_cls(self._signals[middle], curves[open_]) > log_target
            low[open_[is_allowed]], high[open_[~is_allowed]] = (
                middle[is_allowed],
                middle[~is_allowed],
            )
        return self._signals[low].clip(1e-12), self._signals[high.clip(max=len(self._signals) - 1)]

    def _at(self, step: int) -> Floats:
        low, high = 0, len(self._signals)
        while step not in self._known:
            if (middle := (low + high) // 2) not in self._known:
                found = _weighted_toys(*self._recipe).log_cls(middle)
                found[1:].sort()  # Nor may noise cross the band's curves.
                self._known[middle] = found.clip(self._known[high], self._known[low])
            low, high = (low, middle) if step < middle else (middle, high)
        return self._known[step]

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


class _WeightedToys:
    """One set of toys, and their weights under each signal of a ladder."""

    def __init__(
        self, experiment: Experiment, signals: tuple[float, ...], toys: int, seed: int
    ) -> None:
        steps = len(signals) - 1
        shares = np.array([_BACKGROUND_SHARE, *[_LADDER_SHARE / steps] * steps, _OBSERVED_SHARE])
        sizes = np.ceil(toys * shares).astype(np.intp)
        kind = FlatEnsemble if experiment.flat else NormalEnsemble
        self._ensemble: Ensemble = kind(
            experiment, np.array(signals), sizes, np.random.default_rng(seed)
        )
        self._log_probability = [self._ensemble.log_probability(x) for x in range(len(sizes))]
        # Row by row, so that the numbers stay in the processor's cache.
        largest = functools.reduce(np.maximum, self._log_probability)
        terms = zip(sizes, self._log_probability, strict=True)
        self._log_mixture = largest + np.log(sum(size * np.exp(x - largest) for size, x in terms))
        self._log_background = self._log_probability[0] - self._log_mixture
        self._background = np.exp(self._log_background - log_sum(self._log_background))

    def log_cls(self, source: int) -> Floats:
        """Return ln CLs of one signal on every curve."""
        # From the most background-like toy to the least. The last toy is the observation.
        statistic = self._ensemble.statistic(source)
        order = np.argsort(-statistic)
        ranked = statistic[order]
        quantiles = np.searchsorted(np.cumsum(self._background[order]), BAND_PROBABILITIES)
        thresholds = np.concatenate((statistic[-1:], ranked[quantiles]))
        # Equal counts give equal statistics only up to rounding, and ties belong to the tail.
        thresholds -= 1e-7 * (1 + abs(thresholds))
        tails = np.searchsorted(-ranked, -thresholds, side="right")
        log_sb, log_b = (
            _log_sums(log_weights[order[: tails.max()]], tails)
            for log_weights in (
                self._log_probability[source] - self._log_mixture,
                self._log_background,
            )
        )
        return np.where(tails < len(order), log_sb - log_b, 0.0)


# Toys take megabytes. Those that are dropped come out the same if they are needed again.
_weighted_toys = functools.lru_cache(maxsize=2)(_WeightedToys)


def _log_sums(logs: Floats, counts: Indices) -> Floats:
    """Add up the first so many numbers, as logarithms, in one pass for all counts."""
    edges = np.unique(np.r_[0, counts])
    largest = np.maximum(np.maximum.reduceat(logs, edges[:-1]), np.finfo(float).min)
    sums = np.add.reduceat(np.exp(logs - np.repeat(largest, np.diff(edges))), edges[:-1])
    with np.errstate(divide="ignore"):
        return np.logaddexp.accumulate(largest + np.log(sums))[np.searchsorted(edges, counts) - 1]
