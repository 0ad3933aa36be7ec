"""Where points lie in a scan's grid, and smooth values between its nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs.results.axes import DISCRETE, LOG, Axis

# Values that differ by less than this share are the same.
_ROUNDING = 1e-9


class Place(NamedTuple):
    """The places on one axis of the nodes around each point. They may be one and the same."""

    low: Ints
    high: Ints
    values: Array
    is_inside: Bools


def place_on(axis: Axis, values: Array) -> Place:
    """Find the nodes around each value. Nothing lies between a stable particle and any other."""
    if axis.scale == DISCRETE:
        known = {value: axis.place_of(value) for value in set(values.tolist())}
        found = np.array([-1 if known[x] is None else known[x] for x in values.tolist()], np.int64)
        return Place(found.clip(0), found.clip(0), values, found >= 0)
    order, nodes, _ = axis.whole
    high = np.searchsorted(nodes, values).clip(max=len(nodes) - 1)
    low = (high - 1).clip(0)
    is_low, is_high = (np.isclose(values, nodes[x], _ROUNDING, 0) for x in (low, high))
    is_between = (nodes[low] < values) & (values < nodes[high]) & np.isfinite(nodes[high])
    low, high = np.where(is_high, high, low), np.where(is_low & ~is_high, low, high)
    is_inside = is_low | is_high | is_between
    return Place(order[low], order[np.where(is_inside, high, low)], values, is_inside)


@dataclass(frozen=True)
class Cells:
    """Points inside a grid. Its nodes are numbered as the elements of an array of its shape."""

    axes: Sequence[Axis]
    places: Sequence[Place]
    size: int
    #: The axes on which a point may lie between two nodes.
    open_axes: Sequence[int]

    @classmethod
    def of(cls, axes: Sequence[Axis], places: Sequence[Place], size: int) -> Cells:
        """Gather the places of some points on all axes."""
        return cls(axes, places, size, [k for k, x in enumerate(places) if (x.low != x.high).any()])

    def __getitem__(self, rows: Ints) -> Cells:
        places = [
            Place(x.low[rows], x.high[rows], x.values[rows], x.is_inside[rows]) for x in self.places
        ]
        return Cells(self.axes, places, len(rows), self.open_axes)

    def corners(self, lowered: int | None = None) -> Ints:
        """Return the nodes of each point's cell in rows, or those at the low end of one axis."""
        shape = [len(axis.values) for axis in self.axes]
        rows = []
        for sides in itertools.product((0, 1), repeat=len(self.open_axes)):
            raised = {k for k, side in zip(self.open_axes, sides, strict=True) if side} - {lowered}
            index = [x.high if k in raised else x.low for k, x in enumerate(self.places)]
            rows.append(np.ravel_multi_index(index, shape) if shape else np.zeros(self.size, int))
        return np.array(rows)

    def ways(self, are_log: Sequence[bool]) -> dict[int, Floats]:
        """Return how far each point lies from its low node to its high one, by axis."""
        found = {}
        for k in self.open_axes:
            low, high, values, _ = self.places[k]
            nodes, way = _coordinates(self.axes[k].values, are_log[k]), np.zeros(self.size)
            rows = np.flatnonzero(low != high)
            start, stop = nodes[low[rows]], nodes[high[rows]]
            way[rows] = (_coordinates(values[rows], are_log[k]) - start) / (stop - start)
            found[k] = way
        return found

    def weights(self, are_log: Sequence[bool] | None = None) -> Floats:
        """Return the weight of each of the `corners`, by default as for an efficiency."""
        weights = np.ones((1, self.size))
        for way in self.ways(are_log or smooth_scales(self.axes)).values():
            weights = (weights[:, None] * [1 - way, way]).reshape(2 * len(weights), self.size)
        return weights


def smooth_scales(axes: Sequence[Axis]) -> list[bool]:
    """Say in which axes' logarithms an efficiency is smoothest. Boosts go as powers of the mass."""
    is_positive = positive_axes(axes)
    return [x.scale == LOG or (x.name == "mass" and is_positive[k]) for k, x in enumerate(axes)]


def positive_axes(axes: Sequence[Axis]) -> list[bool]:
    """Say which axes have a logarithm, in which a power law is a straight line."""
    return [axis.scale != DISCRETE and min(axis.values) > 0 for axis in axes]


class Field:
    """A logarithm at each node, which is NaN where there is none.

    It is interpolated linearly, and then bent along each axis by the second differences at both
    ends of the step. How far those disagree gives the error.
    """

    def __init__(self, axes: Sequence[Axis], logs: Floats, are_log: Sequence[bool]) -> None:
        self._axes, self._logs, self._are_log = axes, logs, are_log
        self._bends: dict[int, tuple[Floats, Floats]] = {}

    def at(self, cells: Cells) -> tuple[Floats, Floats]:
        """Return the logarithm at each point, and its error with a row for each axis."""
        weights, errors = cells.weights(self._are_log), np.zeros((len(self._axes), cells.size))
        logs = (weights * self._logs.ravel()[cells.corners()]).sum(axis=0)
        for k, way in cells.ways(self._are_log).items():
            if k not in self._bends:
                self._bends[k] = self._bend(k)
            starts = cells.corners(lowered=k)
            bend, doubt = ((weights * x.ravel()[starts]).sum(axis=0) for x in self._bends[k])
            logs -= way * (1 - way) * bend
            errors[k] = way * (1 - way) * doubt
        return logs, errors

    def _bend(self, k: int) -> tuple[Floats, Floats]:
        """Return four times the sag in the middle of the step above each node, and its error."""
        order, nodes, _ = self._axes[k].finite
        logs, steps = (
            np.moveaxis(self._logs, k, -1)[..., order],
            np.diff(_coordinates(nodes, self._are_log[k])),
        )
        second = np.full(logs.shape, math.nan)
        second[..., 1:-1] = np.diff(np.diff(logs) / steps) / (steps[:-1] + steps[1:])
        a, b = second[..., :-1] * steps**2, second[..., 1:] * steps**2
        # The harmonic mean follows the gentler end, so that a kink nearby does no harm.
        mean = np.divide(2 * a * b, a + b, np.zeros(a.shape), where=a * b > 0)
        is_one, is_none = np.isnan(a) != np.isnan(b), np.isnan(a) & np.isnan(b)
        one = np.fmax(a, b)
        bend = np.where(is_one, one, mean)
        doubt = np.select([is_none, is_one], [abs(np.diff(logs)), abs(one)], abs(a - b))
        found = np.zeros((2, *np.moveaxis(self._logs, k, -1).shape))
        found[..., order[:-1]] = np.nan_to_num([bend, doubt])
        return np.moveaxis(found[0], -1, k).copy(), np.moveaxis(found[1], -1, k).copy()


def _coordinates(values: object, is_log: bool) -> Floats:
    numbers = np.asarray(values, np.float64)
    return np.log(numbers) if is_log else numbers
