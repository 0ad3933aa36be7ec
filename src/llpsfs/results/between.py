"""Limits and verdicts between the nodes of a scan.

Within a cell of the grid, the fits that decide at its corners compete. Each is interpolated on its
own, and only if it is valid at all corners.
"""

from __future__ import annotations

import math

import numpy as np

from llpsfs._arrays import Array, Floats, Ints
from llpsfs.results.axes import Axis
from llpsfs.results.cells import Cells
from llpsfs.results.decision import TOTAL_XSEC_PB
from llpsfs.results.estimates import Estimate, log_likelihood_ratios
from llpsfs.results.interpolated import TOLERANCE
from llpsfs.results.nodes import NO_FIT, Nodes
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED

# A coarse grid is only worth a warning where the limit may be within this factor of the model.
_NEAR = 3.0
# A verdict must hold at so many times the interpolation's error, which is only an estimate.
_ERRORS = 2.0


class Between:
    """The points whose cells have results at all corners."""

    def __init__(self, nodes: Nodes, cells: Cells, given: Floats | None) -> None:
        self._nodes, self._cells, self._has_own_xsec = nodes, cells, given is None
        self._corners = cells.corners()
        deciding, covered = nodes.deciding[self._corners]
        self.is_covered = covered.all(axis=0)
        #: The number of the fit that decides at each point, and what it says.
        self.fit = np.full(cells.size, NO_FIT)
        self.best = Estimate.without_signal(len(cells.axes), cells.size)
        self._is_edge = covered.any(axis=0) != self.is_covered
        # The highest limit at a corner among the fits that lack a signal at another, or else 0.
        self._partial_pb = np.zeros(cells.size)
        for number in np.unique(deciding[deciding != NO_FIT]).astype(int).tolist():
            self._compete(number, np.flatnonzero((deciding == number).any(axis=0)))

        #: Where no search spans the cell, though some corner has a signal or is covered.
        self.is_lost, rows = np.zeros(cells.size, np.bool_), np.flatnonzero(self.fit == NO_FIT)
        is_outside = nodes.allowed[self._corners[:, rows]][0].min(axis=0) == 0
        self.is_lost[rows] = self._is_edge[rows] | is_outside
        self.xsec_pb, errors = self._own_cross_sections() if given is None else (given, 0.0)
        self._errors = self.best.errors + errors

    def _compete(self, number: int, rows: Ints) -> None:
        """Interpolate one fit at some points, and let it decide where it is the best so far."""
        fit, best, corners = self._nodes.fits[number], self.best, self._corners[:, rows]
        own, is_valid = Estimate.of(fit, self._cells[rows]), fit.is_valid[corners].all(axis=0)
        self._is_edge[rows] |= ~is_valid
        signals = np.where(fit.signal[corners] > 0, fit.signal[corners], math.inf)
        highest_pb = (np.exp(fit.outcomes[corners][0]) / signals).max(axis=0)
        partial = rows[~own.is_whole]
        self._partial_pb[partial] = np.maximum(self._partial_pb[partial], highest_pb[~own.is_whole])

        is_lower = own.expected_pb < best.expected_pb[rows]
        wins = is_valid & np.where(own.is_whole == best.is_whole[rows], is_lower, own.is_whole)
        self.fit[rows[wins]] = number
        best.adopt(rows, own, wins)

    def _own_cross_sections(self) -> tuple[Floats, Floats]:
        logs, errors = self._nodes.xsec.at(self._cells)
        errors[[axis.name == "xsec_factor" for axis in self._cells.axes]] = 0
        return np.exp(logs), errors

    @property
    def relative_error(self) -> Floats:
        """That of the strength limit, from the interpolation alone."""
        is_guess = (self.fit != NO_FIT) & ~self.best.is_whole
        return np.where(is_guess, math.inf, np.expm1(self._errors.sum(axis=0).clip(max=600)))

    def verdicts(self) -> Array:
        """Return each point's verdict, allowing for both of its errors."""
        xsec_pb, best = self.xsec_pb, self.best
        margin = np.exp((_ERRORS * self._errors.sum(axis=0)).clip(max=600))
        is_above = (xsec_pb / margin > best.sure_pb) & (xsec_pb > self._partial_pb)
        is_excluded = best.is_whole & is_above
        is_allowed = (xsec_pb < best.limit_pb) & ~self.is_lost
        rows = np.flatnonzero(is_allowed)
        is_allowed[rows] = xsec_pb[rows] * margin[rows] < self._allowed_below(rows)
        verdicts = np.select([is_excluded, is_allowed], [EXCLUDED, NOT_EXCLUDED], INCONCLUSIVE)
        verdicts[xsec_pb > TOTAL_XSEC_PB] = INCONCLUSIVE
        if self._has_own_xsec:
            on_node = np.flatnonzero((self._corners == self._corners[:1]).all(axis=0))
            verdicts[on_node] = [self._nodes.at(x).verdict for x in self._corners[0, on_node]]
        return verdicts

    def _allowed_below(self, rows: Ints) -> Floats:
        """Return the cross sections below which no search could exclude some points."""
        allowed = self._nodes.allowed[self._corners[:, rows]][0]
        found = allowed.min(axis=0)
        is_smooth = self.best.is_whole[rows] & (self._partial_pb[rows] == 0) & (found > 0)
        limit_pb = np.minimum(self.best.limit_pb, self.best.of_corners_pb)[rows]
        for number in np.unique(self.fit[rows[is_smooth]]).tolist():
            own = np.flatnonzero(is_smooth & (self.fit[rows] == number))
            fit, cells = self._nodes.fits[number], self._cells[rows[own]]
            # At each corner it is some share of the fit's limit, and so it is between them.
            corners = cells.corners()
            shares = np.log(allowed[:, own] * fit.signal[corners]) - fit.outcomes[corners][0]
            found[own] = limit_pb[own] * np.exp((cells.weights() * shares).sum(axis=0))
        return np.asarray(found)

    def log_likelihood_ratios(self) -> Floats:
        """Return that of the deciding fit at each point."""
        events = self.best.signal * self.xsec_pb
        ratios = np.where(np.isnan(events) | self.is_lost, math.nan, 0.0)
        for number in np.unique(self.fit[self.fit != NO_FIT]).tolist():
            rows = np.flatnonzero((self.fit == number) & np.isfinite(events))
            fit, windows = self._nodes.fits[number], self.best.window[rows]
            ratios[rows] = log_likelihood_ratios(fit, self._cells[rows], windows, events[rows])
        return ratios

    def coarse_spans(self) -> dict[Axis, list[tuple[float, float]]]:
        """Return where the grid is too coarse for the points that are near their limit."""
        error = self._errors.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_near = abs(np.log(self.best.limit_pb / self.xsec_pb)) < math.log(_NEAR) + error
        found = {}
        is_coarse = is_near & (error > math.log1p(TOLERANCE))
        for axis, place, own in zip(
            self._cells.axes, self._cells.places, self._errors, strict=True
        ):
            rows = np.flatnonzero(is_coarse & (own == self._errors.max(axis=0)))
            steps = set(zip(place.low[rows].tolist(), place.high[rows].tolist(), strict=True))
            if steps:
                found[axis] = _joined({(axis.values[i], axis.values[j]) for i, j in steps})
        return found


def _joined(steps: set[tuple[float, float]]) -> list[tuple[float, float]]:
    """Join the steps that follow one another."""
    spans: list[tuple[float, float]] = []
    for low, high in sorted(steps):
        if spans and spans[-1][1] == low:
            low = spans.pop()[0]
        spans.append((low, high))
    return spans
