"""The backgrounds that best explain the counts for a given signal.

An independent background has a closed form. Correlated ones are b = measured + covariance y, and
given the other regions' y, each is an independent one with a shifted centre. Sweeping over the
regions is coordinate ascent on the dual problem, which keeps backgrounds positive and needs no
inverse of the covariance.

Arrays run over regions, then outcomes. A penalty is -ln of the normal constraint at the fit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from llpsfs.stats.experiment import MIN_BACKGROUND, Floats, Indices

_MAX_SWEEPS, _MAX_NEWTON_STEPS, _FEW = 300, 8, 50
_TOLERANCE = 1e-5  # standard deviations; the likelihood's error is about its square


def best_background(count: Floats, signal: Floats, centre: Floats, variance: Floats) -> Floats:
    """Return the b >= 0 that maximises Poisson(count | signal + b) Normal(b | centre, variance)."""
    # The total t = signal + b solves t^2 - p t - count variance = 0. Written as max(p, 0) plus a
    # positive term, the root loses no digits when the signal or the variance is huge.
    lowered, product = centre - variance, count * (2 * variance)
    p = signal + lowered
    rise = product / (np.sqrt(p * p + 2 * product) + abs(p) + 1e-300)
    return np.maximum(np.maximum(lowered, -signal) + rise, MIN_BACKGROUND)


def fit_independent(
    counts: Floats, signals: Floats, measured: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """Return the best backgrounds and each outcome's penalty."""
    best = best_background(counts, signals, measured, variance[:, None])
    weights = np.divide(0.5, variance, np.zeros_like(variance), where=variance > 0)
    return best, weights @ (best - measured) ** 2


def fit_correlated(
    counts: Floats, signals: Floats, measured: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Return the best backgrounds and each outcome's penalty."""
    if counts.shape[1] < _FEW and (found := _by_newton(counts, signals, measured, covariance)):
        return found
    best, force = np.maximum(measured, MIN_BACKGROUND), np.zeros_like(measured)
    free = np.flatnonzero(np.diag(covariance))
    variance = np.diag(covariance)[free]
    coupling = covariance[np.ix_(free, free)] - np.diag(variance)
    fit = _Fit(
        counts[free], signals[free], measured[free], force[free], variance[:, None], coupling
    )
    active = np.arange(counts.shape[1])
    for sweep in range(_MAX_SWEEPS):
        # A Newton step is worth its matrices when outcomes are few or sweeps prove slow.
        if sweep >= 20 or (sweep and len(active) < _FEW):
            fit.newton_step()
        backgrounds, unsettled = fit.sweep()
        # Setting the finished outcomes aside costs about a sweep, so wait until they are many.
        if len(unsettled) <= len(active) / 2 or sweep == _MAX_SWEEPS - 1:
            cells = np.ix_(free, active)
            best[cells], force[cells] = backgrounds, fit.force
            active, fit = active[unsettled], fit[unsettled]
        if not len(active):
            break
    shifts = np.einsum("ij,jt->it", covariance, force)
    return best, (force * (best - measured - shifts / 2)).sum(axis=0)


def _by_newton(
    counts: Floats, signals: Floats, measured: Floats, covariance: Floats
) -> tuple[Floats, Floats] | None:
    """Solve y = counts / means - 1, which holds if no background is at zero. None if that fails.

    With many regions this is far quicker than sweeping over them.
    """
    force, best = np.zeros_like(measured), measured
    deviation, unit = np.sqrt(np.diag(covariance))[:, None], np.eye(len(covariance))
    for _ in range(_MAX_NEWTON_STEPS):
        if best.min() <= MIN_BACKGROUND:
            return None
        ratio = counts / (signals + best)
        residual = ratio - 1 - force
        if (abs(residual) * deviation).max() < _TOLERANCE:
            return best, (force * (best - measured)).sum(axis=0) / 2
        jacobian = unit + (ratio / (signals + best)).T[:, :, None] * covariance
        force = force + np.linalg.solve(jacobian, residual.T[:, :, None])[:, :, 0].T
        best = measured + covariance @ force
    return None


@dataclass
class _Fit:
    """The outcomes that have not converged yet."""

    counts: Floats
    signals: Floats
    measured: Floats
    force: Floats  # y
    variance: Floats
    coupling: Floats  # the covariance without its diagonal

    def __getitem__(self, outcomes: Indices) -> _Fit:
        counts, signals, measured, force = (
            values.take(outcomes, axis=1)
            for values in (self.counts, self.signals, self.measured, self.force)
        )
        return _Fit(counts, signals, measured, force, self.variance, self.coupling)

    def sweep(self) -> tuple[Floats, Indices]:
        """Refit each region in turn. Return the backgrounds and the outcomes that still moved."""
        before, best = self.force.copy(), np.empty_like(self.force)
        for i, variance in enumerate(self.variance):
            centre = self.measured[i] + self.coupling[i] @ self.force
            best[i] = best_background(self.counts[i], self.signals[i], centre, variance)
            self.force[i] = (best[i] - centre) / variance
        moved = abs(self.force - before) * np.sqrt(self.variance)
        return best, np.flatnonzero(moved.max(axis=0) > _TOLERANCE)

    def newton_step(self) -> None:
        """Solve the linearised equations for the centres, where that brings them closer."""
        centres = self.measured + self.coupling @ self.force
        best, _, residual = self._respond(centres)
        stiffness = self.counts / ((self.signals + best) ** 2 + self.counts * self.variance)
        stiffness = np.where(best > MIN_BACKGROUND, stiffness, 1 / self.variance)
        jacobian = np.eye(len(best)) * (1 + 1e-12) + self.coupling * stiffness.T[:, None, :]
        step = np.linalg.solve(jacobian, residual.T[:, :, None])[:, :, 0].T
        distance = (residual**2 / self.variance).sum(axis=0)
        for length in (1, 0.25):
            _, force, residual = self._respond(centres - length * step)
            new_distance = (residual**2 / self.variance).sum(axis=0)
            self.force = np.where(new_distance < distance, force, self.force)
            distance = np.minimum(distance, new_distance)

    def _respond(self, centres: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the backgrounds and y that these centres give, and how far off the centres are."""
        best = best_background(self.counts, self.signals, centres, self.variance)
        force = (best - centres) / self.variance
        return best, force, centres - self.measured - self.coupling @ force
