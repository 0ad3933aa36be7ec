"""What one fit of one search says between the nodes of a scan."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs.results.cells import Cells
from llpsfs.results.nodes import Fit
from llpsfs.results.windows import UNKNOWN
from llpsfs.stats.inference import log_likelihood_ratio


@dataclass(frozen=True)
class Estimate:
    """Arrays whose last dimension runs over some points. Cross sections are in pb."""

    #: Whether the fit has a signal at all corners. If not, the rest is a guess.
    is_whole: Bools
    #: The signal at 1 pb, and its relative Monte Carlo error.
    signal: Floats
    mc_error: Floats
    #: The error of the limit's logarithm, with a row for each axis.
    errors: Floats
    limit_pb: Floats
    expected_pb: Floats
    #: The limit for the lowest signal that the Monte Carlo events allow.
    sure_pb: Floats
    #: The number of the counts at the point's own mass, and the limit with the corners' counts.
    window: Ints
    of_corners_pb: Floats

    @classmethod
    def without_signal(cls, n_axes: int, size: int) -> Estimate:
        """Return that of points at which no event passes."""
        mc_error, limit, expected, sure, of_corners = np.full((5, size), math.inf)
        is_whole, errors, window = (
            np.zeros(size, bool),
            np.zeros((n_axes, size)),
            np.full(size, UNKNOWN),
        )
        return cls(
            is_whole, np.zeros(size), mc_error, errors, limit, expected, sure, window, of_corners
        )

    @classmethod
    def of(cls, fit: Fit, cells: Cells) -> Estimate:
        """Interpolate a fit at points that have a corner with some of its signal."""
        corners = cells.corners()
        observed, expected, sure, mc_error, counts = fit.outcomes[corners]
        is_whole, weights = np.asarray(fit.signal[corners].all(axis=0)), _weights(fit, cells)
        logs, errors = fit.field.at(cells)
        guess = (cells.weights() * fit.signal[corners]).sum(axis=0)
        signal = np.where(is_whole, np.exp(logs), guess)

        def mean(values: Floats) -> Floats:
            return np.asarray((weights * values).sum(axis=0))

        of_corners_pb = np.exp(mean(observed)) / signal
        window = _windows(fit, cells, is_whole & (counts != counts[:1]).any(axis=0))
        errors += np.where(window == UNKNOWN, _jumps(cells, observed, counts), 0.0)
        is_other = (window != UNKNOWN) & (window != counts)
        pairs = np.array([corners[is_other], np.broadcast_to(window, counts.shape)[is_other]])
        pairs, place = np.unique(pairs, axis=1, return_inverse=True)
        others = np.array([fit.windows.log_limits(*pair) for pair in pairs.T.tolist()])
        observed[is_other], expected[is_other] = others.reshape(-1, 2)[place].T

        limit_pb, expected_pb = np.exp(mean(observed)) / signal, np.exp(mean(expected)) / signal
        return cls(
            is_whole=is_whole,
            signal=signal,
            mc_error=mean(mc_error),
            errors=np.where(is_whole, errors, 0.0),
            limit_pb=limit_pb,
            expected_pb=expected_pb,
            sure_pb=limit_pb * np.exp(-mean(sure)),
            window=window,
            of_corners_pb=of_corners_pb,
        )

    def adopt(self, rows: Ints, other: Estimate, is_chosen: Bools) -> None:
        """Take over some of the values of another, which is for some rows of this."""
        for item in fields(self):
            chosen = getattr(other, item.name)[..., is_chosen]
            getattr(self, item.name)[..., rows[is_chosen]] = chosen


def log_likelihood_ratios(fit: Fit, cells: Cells, windows: Ints, events: Floats) -> Floats:
    """Average the likelihoods of the corners, each with the point's own number of events."""
    corners, weights, ratios = cells.corners(), _weights(fit, cells), np.zeros(cells.size)
    for node in np.unique(corners[weights > 0]).tolist():
        share, limits = (weights * (corners == node)).sum(axis=0), fit.limits[node]
        assert limits is not None
        for window in np.unique(windows[share > 0]).tolist():
            rows = np.flatnonzero((share > 0) & (windows == window))
            is_own = window in (UNKNOWN, fit.windows.of_node(node))
            model = limits.model(fit.name) if is_own else fit.windows.model(node, window)
            ratios[rows] += share[rows] * log_likelihood_ratio(model, events[rows])
    return ratios


def _weights(fit: Fit, cells: Cells) -> Floats:
    """Return the weights of the corners that have a signal."""
    weights = np.where(fit.signal[cells.corners()] > 0, cells.weights(), 0.0)
    return np.asarray(weights / weights.sum(axis=0))


def _windows(fit: Fit, cells: Cells, do_differ: Bools) -> Ints:
    """Return the counts at each point's own mass, where those of its corners differ."""
    window, rows = np.full(cells.size, UNKNOWN), np.flatnonzero(do_differ)
    corners, weights = cells[rows].corners(), cells[rows].weights([False] * len(cells.axes))
    masses = (weights * fit.masses[corners][0]).sum(axis=0)
    if (is_known := np.isfinite(masses)).any():
        window[rows[is_known]] = fit.windows.at(masses[is_known], corners[0, is_known][0])
    return window


def _jumps(cells: Cells, observed: Floats, counts: Floats) -> Floats:
    """Return by axis how far the limit in events moves within a cell, where the counts change."""
    jumps = np.zeros((len(cells.axes), cells.size))
    shape = (*[2] * len(cells.open_axes), cells.size)
    for place, k in enumerate(cells.open_axes):
        limits, numbers = (np.diff(x.reshape(shape), axis=place) for x in (observed, counts))
        jumps[k] = np.where(numbers != 0, abs(limits), 0.0).reshape(-1, cells.size).max(axis=0)
    return jumps
