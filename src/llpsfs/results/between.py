"""Limits and verdicts between the nodes of a scan.

Within a cell of the grid, the fits that decide at its corners compete. Each is interpolated on its
own, and only if it is valid at all corners.
"""

from __future__ import annotations

import math

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs.results.cells import Cells
from llpsfs.results.decision import TOTAL_XSEC_PB
from llpsfs.results.interpolated import TOLERANCE
from llpsfs.results.nodes import NO_FIT, Fit, Nodes
from llpsfs.results.printing import reporting
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED
from llpsfs.results.windows import UNKNOWN
from llpsfs.stats.inference import log_likelihood_ratio

# A coarse grid is only worth a warning where the limit may be within this factor of the model.
_NEAR = 3.0
# A verdict must hold at so many times the interpolation's error, which is only an estimate.
_ERRORS = 2.0


class Between:
    """The points whose cells have results at all corners."""

    def __init__(self, nodes: Nodes, cells: Cells, given: Floats | None) -> None:
        self._nodes, self._cells, self._has_own_xsec = nodes, cells, given is None
        self._corners, self._weights = cells.corners(), cells.weights()
        deciding, covered = nodes.deciding[self._corners]
        self.is_covered = covered > 0

        size = cells.size
        #: The fit that gives each point's limits, and its signal at 1 pb.
        self.fit, self._signal = np.full(size, NO_FIT), np.zeros(size)
        self.limit_pb, self.expected_pb, self.mc_error = np.full((3, size), math.inf)
        self._errors = np.zeros((len(cells.axes), size))
        # Whether that fit has signal at all corners, and whether any other that competes has not.
        self._is_whole, self._has_gap = np.zeros((2, size), np.bool_)
        # A point is excluded above the first cross section, unless it is below the second.
        self._sure_pb, self._edge_pb = np.full(size, math.inf), np.zeros(size)
        # The number of the counts that a point's own mass gives, and the lower of its limits with
        # those and with the corners'.
        self._window, self._lower_pb = np.full(size, UNKNOWN), np.zeros(size)
        self._is_edge = (self.is_covered != self.is_covered[:1]).any(axis=0)
        for number in np.unique(deciding[deciding != NO_FIT]).astype(int).tolist():
            self._compete(number, np.flatnonzero((deciding == number).any(axis=0)))

        is_outside = nodes.allowed[self._corners[:, self.fit == NO_FIT]][0].min(axis=0) == 0
        self._is_lost = (self.fit == NO_FIT) & self._is_edge
        self._is_lost[self.fit == NO_FIT] |= is_outside
        for values in (self.limit_pb, self.expected_pb, self.mc_error, self._signal):
            values[self._is_lost] = math.nan
        if given is None:
            logs, errors = nodes.xsec.at(cells)
            errors[[axis.name == "xsec_factor" for axis in cells.axes]] = 0
            self.xsec_pb, self._errors = np.exp(logs), self._errors + errors
        else:
            self.xsec_pb = given

    def _compete(self, number: int, rows: Ints) -> None:
        """Interpolate one fit at some points, and let it decide where it is the best so far."""
        fit = self._nodes.fits[number][1]
        corners = self._corners[:, rows]
        observed, expected, sure, mc_error, data = fit.outcomes[corners]
        is_valid, has_signal = fit.is_valid[corners].all(axis=0), fit.signal[corners] > 0
        is_whole = np.asarray(has_signal.all(axis=0))
        self._is_edge[rows] |= ~is_valid
        self._has_gap[rows] |= ~is_whole
        own_pb = np.exp(observed) / np.where(has_signal, fit.signal[corners], math.inf)
        self._edge_pb[rows] = np.maximum(self._edge_pb[rows], own_pb.max(axis=0) * ~is_whole)

        signal, errors = self._signals(fit, rows, is_whole)
        weights = self._weights[:, rows] * has_signal
        weights /= weights.sum(axis=0)
        at_corners_pb = np.exp((weights * observed).sum(axis=0)) / signal
        window = self._windows(fit, rows, is_whole & (data != data[:1]).any(axis=0))
        errors += _errors_of_data(self._cells[rows], observed, data, is_whole & (window == UNKNOWN))
        is_other = (window != UNKNOWN) & (window != data)
        pairs = np.array([corners[is_other], np.broadcast_to(window, data.shape)[is_other]])
        pairs, place = np.unique(pairs, axis=1, return_inverse=True)
        logs = np.array([fit.windows.log_limits(*pair) for pair in pairs.T.tolist()]).reshape(-1, 2)
        observed[is_other], expected[is_other] = logs[place].T
        limit_pb, expected_pb = (
            np.exp((weights * x).sum(axis=0)) / signal for x in (observed, expected)
        )
        is_ahead = np.where(
            is_whole == self._is_whole[rows], expected_pb < self.expected_pb[rows], is_whole
        )
        wins = is_valid & is_ahead
        won = rows[wins]
        self.fit[won], self._is_whole[won], self._signal[won] = number, is_whole[wins], signal[wins]
        self.limit_pb[won], self.expected_pb[won] = limit_pb[wins], expected_pb[wins]
        self.mc_error[won], self._errors[:, won] = (
            (weights * mc_error).sum(axis=0)[wins],
            errors[:, wins],
        )
        self._window[won], self._lower_pb[won] = (
            window[wins],
            np.minimum(limit_pb, at_corners_pb)[wins],
        )
        self._sure_pb[won] = (limit_pb * np.exp(-(weights * sure).sum(axis=0)))[wins]

    def _windows(self, fit: Fit, rows: Ints, do_differ: Bools) -> Ints:
        """Return the counts at each point's own mass, where those of its corners differ."""
        window, some = np.full(len(rows), UNKNOWN), np.flatnonzero(do_differ)
        cells = self._cells[rows[some]]
        corners = cells.corners()
        masses = (cells.weights([False] * len(cells.axes)) * fit.masses[corners][0]).sum(axis=0)
        if (is_known := np.isfinite(masses)).any():
            window[some[is_known]] = fit.windows.at(masses[is_known], corners[0, is_known][0])
        return window

    def _signals(self, fit: Fit, rows: Ints, is_whole: Bools) -> tuple[Floats, Floats]:
        """Return a fit's signal and its errors. Beside a corner without any, it is a guess."""
        logs, errors = fit.field.at(self._cells[rows])
        linear = (self._weights[:, rows] * fit.signal[self._corners[:, rows]]).sum(axis=0)
        return np.where(is_whole, np.exp(logs), linear), np.where(is_whole, errors, 0.0)

    @property
    def relative_error(self) -> Floats:
        """That of the strength limit, from the interpolation alone."""
        is_guess = (self.fit != NO_FIT) & ~self._is_whole
        error = np.where(is_guess, math.inf, np.expm1(self._errors.sum(axis=0).clip(max=700)))
        return np.where(self._is_lost, math.nan, error)

    def verdicts(self) -> Array:
        """Return each point's verdict, allowing for both of its errors."""
        xsec_pb, margin = self.xsec_pb, np.exp((_ERRORS * self._errors.sum(axis=0)).clip(max=600))
        is_excluded = (
            self._is_whole & (xsec_pb / margin > self._sure_pb) & (xsec_pb > self._edge_pb)
        )
        is_allowed = np.zeros(len(xsec_pb), np.bool_)
        rows = np.flatnonzero((xsec_pb < self.limit_pb) | (xsec_pb == 0))
        rows = rows[~self._is_lost[rows]]
        is_allowed[rows] = xsec_pb[rows] * margin[rows] < self._allowed_below(rows)
        verdicts = np.select([is_excluded, is_allowed], [EXCLUDED, NOT_EXCLUDED], INCONCLUSIVE)
        verdicts[xsec_pb > TOTAL_XSEC_PB] = INCONCLUSIVE
        if self._has_own_xsec:
            on_node = np.flatnonzero((self._corners == self._corners[:1]).all(axis=0))
            verdicts[on_node] = [self._nodes.at(x).verdict for x in self._corners[0, on_node]]
        return verdicts

    def _allowed_below(self, rows: Ints) -> Floats:
        """Return the cross sections below which no search could exclude some points."""
        corners = self._corners[:, rows]
        allowed = self._nodes.allowed[corners][0]
        found = allowed.min(axis=0)
        is_smooth = self._is_whole[rows] & ~self._has_gap[rows] & (found > 0)
        for number in np.unique(self.fit[rows[is_smooth]]).tolist():
            own = np.flatnonzero(is_smooth & (self.fit[rows] == number))
            fit = self._nodes.fits[number][1]
            # At each corner it is some share of the fit's limit, and so it is between them.
            shares = (
                np.log(allowed[:, own] * fit.signal[corners[:, own]])
                - fit.outcomes[corners[:, own]][0]
            )
            mean = (self._weights[:, rows[own]] * shares).sum(axis=0)
            found[own] = self._lower_pb[rows[own]] * np.exp(mean)
        return found

    def log_likelihood_ratios(self) -> Floats:
        """Average the likelihoods of the corners, each with the point's own number of events."""
        events = self._signal * self.xsec_pb
        ratios = np.where(np.isnan(events), math.nan, 0.0)
        for number in np.unique(self.fit[self.fit != NO_FIT]).tolist():
            fit, rows = (
                self._nodes.fits[number][1],
                np.flatnonzero((self.fit == number) & np.isfinite(events)),
            )
            corners = self._corners[:, rows]
            weights = self._weights[:, rows] * (fit.signal[corners] > 0)
            weights /= weights.sum(axis=0)
            for node in np.unique(corners[weights > 0]).tolist():
                share, limits = (weights * (corners == node)).sum(axis=0), fit.limits[node]
                assert limits is not None
                for window in np.unique(self._window[rows[share > 0]]).tolist():
                    own = np.flatnonzero((share > 0) & (self._window[rows] == window))
                    is_own = window in (UNKNOWN, fit.windows.of_node(node))
                    model = limits.model(fit.name) if is_own else fit.windows.model(node, window)
                    ratios[rows[own]] += share[own] * log_likelihood_ratio(model, events[rows[own]])
        return ratios

    def coarse_steps(self) -> str:
        """Say where the grid is too coarse for the points that are near their limit."""
        error = self._errors.sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            is_near = abs(np.log(self.limit_pb / self.xsec_pb)) < math.log(_NEAR) + error
        if not len(rows := np.flatnonzero(is_near & (error > math.log1p(TOLERANCE)))):
            return ""
        wording, worst, texts = reporting("wording"), self._errors[:, rows].argmax(axis=0), []
        for k in np.unique(worst).tolist():
            axis, place = self._cells.axes[k], self._cells.places[k]
            steps = {
                (axis.values[place.low[x]], axis.values[place.high[x]]) for x in rows[worst == k]
            }
            spans = [
                " to ".join(wording.value_text(axis, x) for x in ends) for ends in _joined(steps)
            ]
            texts.append(f"in {wording.axis_name(axis)} from {' and from '.join(spans)}")
        return (
            f"The grid is too coarse {', and '.join(texts)}. There, limits near the model's cross "
            f"section may be off by more than {TOLERANCE:.0%}. Scan more points, or more events."
        )


def _errors_of_data(cells: Cells, observed: Floats, data: Floats, is_whole: Bools) -> Floats:
    """Allow for a search whose counts change within a cell, such as with its mass window."""
    errors = np.zeros((len(cells.axes), cells.size))
    ways = cells.ways([False] * len(cells.axes))
    shape = (*[2] * len(ways), cells.size)
    for place, k in enumerate(ways):
        limits, numbers = (np.diff(x.reshape(shape), axis=place) for x in (observed, data))
        jumps = np.where(numbers != 0, abs(limits), 0.0).reshape(-1, cells.size)
        errors[k] = jumps.max(axis=0, initial=0) * is_whole
    return errors


def _joined(steps: set[tuple[float, float]]) -> list[tuple[float, float]]:
    """Join the steps that follow one another."""
    spans: list[tuple[float, float]] = []
    for low, high in sorted(steps):
        if spans and spans[-1][1] == low:
            low = spans.pop()[0]
        spans.append((low, high))
    return spans
