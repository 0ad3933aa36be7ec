"""The border of a set of points in a scan: ranges along one axis, and lines in a plane."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs.results.axes import DISCRETE, Axis, Stretch
from llpsfs.results.points import Index

# Heights stay within these sizes, so that a contour's corners lie clearly between two points.
_FLATTEST, _STEEPEST = 1e-3, 1e3


@dataclass(frozen=True)
class Area:
    """Some points of a scan, and how far the area reaches from those at its border."""

    #: Negative inside. Where two points inside meet only at a corner, the sizes decide whether
    #: they are connected.
    heights: Floats
    #: Takes a point inside and its neighbour outside, and gives the share of the way from 0 to 1.
    reach: Callable[[Index, Index], float]
    #: Takes the same, and says whether it is the coverage that ends there, and not a limit.
    is_edge: Callable[[Index, Index], bool] = lambda inside, outside: False

    @property
    def inside(self) -> Bools:
        """Which points belong to it."""
        return self.heights < 0

    def edges(self, axes: tuple[Axis, ...]) -> Iterator[tuple[Index, Index]]:
        """Yield each point inside with each of its neighbours outside."""
        for number, axis in enumerate(axes):
            order = [] if axis.scale == DISCRETE else axis.whole.indices.tolist()
            for index in np.argwhere(
                np.diff(self.inside.take(order, number), axis=number)
            ).tolist():
                step = index[number]
                a, b = ((*index[:number], order[step + i], *index[number + 1 :]) for i in (0, 1))
                yield (a, b) if self.inside[a] else (b, a)

    def border(self, axes: tuple[Axis, ...]) -> list[Index]:
        """Return the points on either side of the border."""
        return sorted({index for edge in self.edges(axes) for index in edge})

    def ranges(
        self, axis: Axis, before: Index = (), after: Index = ()
    ) -> list[tuple[float, float]]:
        """Return the ranges along an axis, at given places on the axes before and after it."""
        whole = axis.whole
        points = [(*before, int(place), *after) for place in whole.indices]

        def end(last: int, step: int) -> float:
            pair = slice(min(last, last + step), max(last, last + step) + 1)
            if not 0 <= last + step < len(points) or np.isinf(whole.values[pair]).any():
                return float(whole.values[last])
            return float(whole.at(last + step * self.reach(points[last], points[last + step])))

        changes = np.flatnonzero(np.diff([0, *(self.heights[x] < 0 for x in points), 0]))
        return [(end(first, -1), end(stop - 1, 1)) for first, stop in changes.reshape(-1, 2)]

    def contour(self, x: Axis, y: Axis) -> list[Floats]:
        """Return the lines in a plane, and then a row for each end among stable particles."""
        found = self.lines(x.finite, y.finite)
        for along, other, is_x in ((x, y, True), (y, x, False)):
            if (place := other.stable) is not None:
                at: dict[str, Any] = {"after" if is_x else "before": (place,)}
                ends = [end for pair in self.ranges(along, **at) for end in pair]
                ends = [end for end in ends if end not in along.whole.values[[0, -1]]]
                found += [np.array([[end, np.inf] if is_x else [np.inf, end]]) for end in ends]
        return found

    def lines(self, x: Stretch, y: Stretch) -> list[Floats]:
        """Return each connected piece of the border as rows of x and y."""
        if min(len(x.indices), len(y.indices)) < 2:
            return []
        return [self._placed(line, x, y) for line in self._generator(x, y).lines(0.0)]

    def kinds_of_lines(self, x: Stretch, y: Stretch) -> Iterator[tuple[Floats, bool]]:
        """Yield the same in pieces, each with whether it is an edge of coverage."""
        if min(len(x.indices), len(y.indices)) < 2:
            return
        for corners in self._generator(x, y).lines(0.0):
            pairs = (self._around(corner, x, y)[2:] for corner in corners)
            at_edge = np.array([a != b and self.is_edge(a, b) for a, b in pairs])
            line, start = self._placed(corners, x, y), 0
            for is_edge, steps in itertools.groupby((at_edge[1:] | at_edge[:-1]).tolist()):
                yield line[start : (start := start + len(list(steps))) + 1], is_edge

    def rings(self, x: Stretch, y: Stretch) -> list[Floats]:
        """Return the closed outlines. Those of holes run clockwise."""
        if min(len(x.indices), len(y.indices)) < 2:
            return []
        areas = zip(*self._generator(x, y).filled(-np.inf, 0.0), strict=True)
        outlines = (ring for corners, offsets in areas for ring in np.split(corners, offsets[1:-1]))
        return [self._placed(ring, x, y) for ring in outlines]

    def _generator(self, x: Stretch, y: Stretch) -> Any:
        import contourpy

        heights = self.heights[np.ix_(x.indices, y.indices)]
        heights = np.where(heights < 0, -1, 1) * abs(heights).clip(_FLATTEST, _STEEPEST)
        return contourpy.contour_generator(
            z=heights.T, line_type="Separate", fill_type="OuterOffset"
        )

    def _around(self, corner: Floats, x: Stretch, y: Stretch) -> tuple[Ints, Ints, Index, Index]:
        """Return the points inside and outside of a corner: on the stretches, and in the scan."""
        start, stop = (rounded(corner.round(9)).astype(int) for rounded in (np.floor, np.ceil))
        a, b = ((int(x.indices[i]), int(y.indices[j])) for i, j in (start, stop))
        return (start, stop, a, b) if self.heights[a] < 0 else (stop, start, b, a)

    def _placed(self, corners: Floats, x: Stretch, y: Stretch) -> Floats:
        """Move each corner, which lies between two points, to where the area ends."""
        positions = []
        for start, stop, a, b in (self._around(corner, x, y) for corner in corners):
            positions.append(start + (stop - start) * (0 if a == b else self.reach(a, b)))
        across, up = np.transpose(positions)
        return np.column_stack([x.at(across), y.at(up)])
