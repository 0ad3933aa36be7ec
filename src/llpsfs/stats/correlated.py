"""The best backgrounds for a given signal, when they are correlated.

The backgrounds are b = measured + covariance y. Given the other regions' y, a region is an
independent one with a shifted centre, which has a closed form. Sweeping over the regions is
coordinate ascent on the dual problem: it always converges, keeps backgrounds positive, and needs
no inverse of the covariance.
"""

from __future__ import annotations

import numpy as np

from llpsfs.stats.experiment import MIN_BACKGROUND, Floats
from llpsfs.stats.poisson import best_background

_MAX_SWEEPS = 500
_TOLERANCE = 1e-9  # standard deviations


def fit_correlated(
    counts: Floats, signals: Floats, measured: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Return the backgrounds b and their y, by region and outcome."""
    backgrounds, force = np.maximum(measured, MIN_BACKGROUND), np.zeros_like(measured)
    free = np.flatnonzero(np.diag(covariance))
    block = np.ix_(free, free)
    active = np.arange(counts.shape[1])
    fit = _Fit(counts[free], signals[free], measured[free], covariance[block])
    for sweep in range(_MAX_SWEEPS):
        # A Newton step is worth its matrix when outcomes are few or sweeps prove slow.
        if sweep >= 25 or (sweep and len(active) < 50):
            fit.newton_step()
        unsettled = fit.sweep() & (sweep < _MAX_SWEEPS - 1)
        if unsettled.mean() < 0.7 if len(active) else True:
            cells = np.ix_(free, active)
            backgrounds[cells], force[cells] = fit.backgrounds, fit.force
            active = active[unsettled]
            fit.keep(np.flatnonzero(unsettled))
        if not len(active):
            break
    return backgrounds, force


class _Fit:
    """The state of the outcomes that have not converged yet."""

    def __init__(self, counts: Floats, signals: Floats, measured: Floats, covariance: Floats):
        self._counts, self._signals, self._measured = counts, signals, measured
        self._variance = np.diag(covariance)[:, None]
        self._coupling = covariance - np.diag(np.diag(covariance))
        self.backgrounds, self.force = measured.copy(), np.zeros_like(measured)

    def keep(self, outcomes: np.ndarray) -> None:
        for name in ("_counts", "_signals", "_measured", "backgrounds", "force"):
            setattr(self, name, getattr(self, name).take(outcomes, axis=1))

    def sweep(self) -> np.ndarray:
        """Refit each region in turn, and tell which outcomes still moved."""
        before = self.force.copy()
        for i, variance in enumerate(self._variance):
            centre = self._measured[i] + self._coupling[i] @ self.force
            best = best_background(self._counts[i], self._signals[i], centre, variance)
            self.backgrounds[i], self.force[i] = best, (best - centre) / variance
        rounding = 1e-14 * self.backgrounds
        moved = abs(self.force - before) * self._variance - rounding
        return (moved > _TOLERANCE * np.sqrt(self._variance)).any(axis=0)

    def newton_step(self) -> None:
        """Solve the linearised equations for the centres, where that brings them closer."""
        centres = self._measured + self._coupling @ self.force
        best, force, residual = self._respond(centres)
        means = self._signals + best
        stiffness = self._counts / (means**2 + self._counts * self._variance)
        stiffness = np.where(best > MIN_BACKGROUND, stiffness, 1 / self._variance)
        jacobian = np.eye(len(best)) * (1 + 1e-12) + self._coupling * stiffness.T[:, None, :]
        step = np.linalg.solve(jacobian, residual.T[:, :, None])[:, :, 0].T
        distance = (residual**2 / self._variance).sum(axis=0)
        for length in (1, 0.25):
            _, force, residual = self._respond(centres - length * step)
            new_distance = (residual**2 / self._variance).sum(axis=0)
            closer = new_distance < distance
            self.force[:, closer] = force[:, closer]
            distance = np.minimum(distance, new_distance)

    def _respond(self, centres: Floats) -> tuple[Floats, Floats, Floats]:
        best = best_background(self._counts, self._signals, centres, self._variance)
        force = (best - centres) / self._variance
        return best, force, centres - self._measured - self._coupling @ force
