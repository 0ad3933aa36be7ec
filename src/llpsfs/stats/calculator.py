"""What the calculators have in common."""

from __future__ import annotations

import abc
import math

import numpy as np
from scipy.special import ndtr

from llpsfs.stats.experiment import Floats, Indices
from llpsfs.stats.roots import find_roots

BAND_SIGMAS = np.arange(-2.0, 3.0)
BAND_PROBABILITIES = ndtr(BAND_SIGMAS)

# A calculator follows six curves of CLs against signal: the observed one, then the band's five.
CURVES = np.arange(1 + len(BAND_SIGMAS))
OBSERVED, MEDIAN = 0, 3

# More signal events than this are excluded like this many, which keeps their squares finite.
_MAX_EVENTS = 1e100


class Calculator(abc.ABC):
    """CLs as a function of the number of signal events, summed over the regions."""

    #: The relative precision of a limit.
    tolerance = 1e-11

    def __init__(self) -> None:
        self._limits: dict[float, Floats] = {}

    @abc.abstractmethod
    def log_cls(self, events: Floats, curves: Indices) -> Floats:
        """Return ln CLs of each of the curves, at its own positive number of events."""

    def cls(self, events: float) -> tuple[float, ...]:
        """Return CLs on every curve."""
        log_cls = self.log_cls(np.full(len(CURVES), min(events, _MAX_EVENTS)), CURVES)
        return tuple(np.exp(np.minimum(log_cls, 0)).tolist())

    def limits(self, confidence: float, *, with_band: bool = True) -> tuple[float, ...]:
        """Return the number of events at which every curve falls to 1 - confidence.

        Without the band, all curves but the observed and the median one may be NaN.
        """
        limits = self._limits.setdefault(confidence, np.full(len(CURVES), np.nan))
        wanted = CURVES if with_band else CURVES[[OBSERVED, MEDIAN]]
        if len(missing := wanted[np.isnan(limits[wanted])]):
            limits[missing] = self._solve(math.log1p(-confidence), missing)
        return tuple(limits.tolist())

    def _bracket(self, log_target: float, curves: Indices) -> tuple[Floats, Floats]:
        """Return for each curve a signal below its limit, and a first guess of one above."""
        return np.full(len(curves), 1e-12), np.full(len(curves), 8.0)

    def _solve(self, log_target: float, curves: Indices) -> Floats:
        def shortfall(events: Floats, some: Indices) -> Floats:
            return log_target - self.log_cls(events, curves[some])

        low, high = self._bracket(log_target, curves)
        allowed = np.arange(len(curves))
        while len(allowed := allowed[shortfall(high[allowed], allowed) < 0]):
            low[allowed] = high[allowed]
            high[allowed] *= 4
            allowed = allowed[high[allowed] < _MAX_EVENTS]
        return find_roots(shortfall, low, high, self.tolerance)


def log_sum(logs: Floats) -> Floats:
    """Add numbers along the last axis, as logarithms. SciPy's logsumexp is slow on few."""
    largest = np.maximum(logs.max(axis=-1), np.finfo(float).min)
    with np.errstate(divide="ignore", over="ignore"):
        return largest + np.log(np.exp(logs - largest[..., None]).sum(axis=-1))
