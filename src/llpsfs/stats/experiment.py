"""A counting experiment as the calculators see it: all of a model but the size of its signal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

# llpsfs._arrays has these names too, but importing it would load Awkward.
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# Backgrounds are held above this many events, so that every count has a finite likelihood.
MIN_BACKGROUND = 1e-10
# In the logarithm. Rounding to it moves a limit by no more than another seed does.
_SHARE_STEP = 0.02


@dataclass(frozen=True)
class Experiment:
    """Checked inputs. They are hashable, so that signals of one shape share their results."""

    signal_shares: tuple[float, ...]
    observed: tuple[float, ...]
    background: tuple[float, ...]
    background_error: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...] | None  # None for independent regions
    flat: bool
    signal_error: float

    @property
    def signal_width(self) -> float:
        """The standard deviation of the logarithm of the signal."""
        return math.log1p(self.signal_error)

    def without_idle_regions(self) -> Experiment:
        """Drop the regions that say nothing about the signal."""
        if self.covariance is not None:
            return self
        return replace(
            self,
            signal_shares=tuple(compress(self.signal_shares, self.signal_shares)),
            observed=tuple(compress(self.observed, self.signal_shares)),
            background=tuple(compress(self.background, self.signal_shares)),
            background_error=tuple(compress(self.background_error, self.signal_shares)),
        )

    def with_rounded_shares(self) -> Experiment:
        """Move the signal's shares onto a fine grid, so that a scan's points share their toys.

        The grid is in signal over background, as regions that are equal in that must stay so.
        """
        backgrounds = [max(x, MIN_BACKGROUND) for x in self.background]
        purities = [x / b for x, b in zip(self.signal_shares, backgrounds, strict=True)]
        rounded = [
            b * _on_grid(x / max(purities)) if x else 0.0
            for x, b in zip(purities, backgrounds, strict=True)
        ]
        return replace(self, signal_shares=tuple(x / (sum(rounded) or 1.0) for x in rounded))

    def background_range(self) -> tuple[Floats, Floats]:
        """Return the ends of each flat background."""
        centre, error = np.array(self.background), np.array(self.background_error)
        return np.maximum(centre - error, 0), centre + error

    def normal_background(self) -> tuple[Floats, Floats]:
        """Return each background's mean and standard deviation, also for a flat one."""
        mean, deviation = np.array(self.background), np.array(self.background_error)
        if self.flat:
            low, high = self.background_range()
            mean, deviation = (low + high) / 2, (high - low) / math.sqrt(12)
        return np.maximum(mean, MIN_BACKGROUND), deviation

    def background_shifts(self) -> Floats:
        """Return how far one sigma of each independent nuisance (row) moves each background."""
        deviation = self.normal_background()[1]
        if self.covariance is None:
            return np.diag(deviation)[deviation > 0]
        # Unlike a Cholesky factor, this exists for fully correlated regions.
        unit = np.where(deviation > 0, deviation, 1)
        values, vectors = np.linalg.eigh(np.array(self.covariance) / np.outer(unit, unit))
        kept = values > 1e-10
        return (vectors[:, kept] * np.sqrt(values[kept])).T * deviation


def _on_grid(ratio: float) -> float:
    return math.exp(_SHARE_STEP * round(math.log(max(ratio, 1e-300)) / _SHARE_STEP))
