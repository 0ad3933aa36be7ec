"""From the arrays that `Scan.interpolate` is given to those that it returns."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from llpsfs._arrays import Array, Floats, Ints
from llpsfs._caveats import DOUBTFUL_CROSS_SECTION, Caveat, warn
from llpsfs._errors import InputError, suggestion
from llpsfs.results.areas import has_data
from llpsfs.results.axes import DISCRETE
from llpsfs.results.between import Between
from llpsfs.results.cells import Cells, place_on
from llpsfs.results.interpolated import TOLERANCE, Interpolated
from llpsfs.results.nodes import Nodes
from llpsfs.results.points import Points
from llpsfs.results.printing import reporting
from llpsfs.results.reasons import INCONCLUSIVE
from llpsfs.results.result import efficiencies_of

XSEC = "xsec_pb"


class Interpolator:
    """Interpolates one scan, and keeps the fits that this takes."""

    def __init__(self, points: Points) -> None:
        names = [axis.name for axis in points.axes]
        # The efficiencies are the same at any cross section, so it is no axis here.
        self._needs_xsec = XSEC in names and points.shape[names.index(XSEC)] > 1
        self._points = points.slice({names.index(XSEC): 0}) if XSEC in names else points
        self._nodes: dict[bool, Nodes] = {}

    def __call__(self, values: Mapping[str, Any]) -> Interpolated:
        shape, columns = self._checked(values)
        axes, given = self._points.axes, columns.get(XSEC)
        if given is not None and "xsec_factor" in columns:
            given = given * columns["xsec_factor"]
        nodes = self._nodes_for(has_xsec=given is not None)
        places = [place_on(axis, columns[axis.name]) for axis in axes]
        cells = Cells.of(axes, places, math.prod(shape))
        is_inside = np.all([np.ones(cells.size, np.bool_), *(x.is_inside for x in places)], axis=0)
        rows = np.flatnonzero(is_inside & ~nodes.is_blank[cells.corners()].any(axis=0))
        inside = Between(nodes, cells[rows], None if given is None else given[rows])
        spread = functools.partial(_spread, shape, rows)

        def of_best(values: Floats) -> Floats:
            return spread(np.where(inside.is_lost, math.nan, values), math.nan)

        if spans := inside.coarse_spans():
            warn(Caveat("coarse grid", "", reporting("wording").coarse_text(spans, TOLERANCE)))
        verdicts = spread(inside.verdicts(), INCONCLUSIVE)
        return Interpolated(
            xsec_pb=spread(inside.xsec_pb, math.nan) if given is None else given.reshape(shape),
            xsec_limit_pb=of_best(inside.best.limit_pb),
            expected_xsec_limit_pb=of_best(inside.best.expected_pb),
            verdict=np.where(has_data(self._points), verdicts, INCONCLUSIVE),
            search=spread(np.array([*(fit.search for fit in nodes.fits), ""])[inside.fit], ""),
            covered=spread(inside.is_covered, False),
            in_grid=spread(np.ones(len(rows), np.bool_), False),
            interpolation_error=of_best(inside.relative_error),
            mc_error=of_best(inside.best.mc_error),
            _ratios=functools.partial(_spread_later, shape, rows, inside),
        )

    def _nodes_for(self, *, has_xsec: bool) -> Nodes:
        """A cross section that the user gives lifts any doubt about the samples' own."""
        points = self._points
        if has_xsec not in self._nodes:
            found = (
                efficiencies_of(x) for results in points.results.values() for x in results.values()
            )
            if not has_xsec:
                self._nodes[False] = Nodes(points)
            elif any(x.kind == DOUBTFUL_CROSS_SECTION for each in found for x in each.warnings):
                results = {index: x.with_xsec(1.0) for index, x in points.results.items()}
                self._nodes[True] = Nodes(dataclasses.replace(points, results=results))
            else:
                self._nodes[True] = self._nodes_for(has_xsec=False)
        return self._nodes[has_xsec]

    def _checked(self, values: Mapping[str, Any]) -> tuple[tuple[int, ...], dict[str, Array]]:
        """Return the shape of the points, and a flat column for each axis and any cross section."""
        axes = {axis.name: axis for axis in self._points.axes}
        values = {name: x for name, x in values.items() if (name, x is None) != (XSEC, True)}
        for name in values:
            if name not in (known := [*axes, XSEC]):
                raise InputError(f"the scan has no axis {name!r}. {suggestion(name, known)}")
        needed = [name for name, axis in axes.items() if len(axis.values) > 1]
        for name in [*needed, XSEC] if self._needs_xsec else needed:
            if name not in values:
                raise InputError(f"interpolate needs values of {name}")
        if XSEC not in values and not any(x.xsec_pb for x in self._points.results.values()):
            raise InputError("the scan's cross sections are unknown; give interpolate xsec_pb=")
        arrays = {
            name: _array(name, x, is_discrete=name in axes and axes[name].scale == DISCRETE)
            for name, x in ({name: axis.values[0] for name, axis in axes.items()} | values).items()
        }
        if XSEC in arrays and not (arrays[XSEC] >= 0).all():
            raise InputError("xsec_pb must hold cross sections of 0 pb or more")
        try:
            shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {arrays[name].shape}" for name in values)
            raise InputError(f"these shapes do not fit together: {shapes}") from None
        return shape, {name: np.broadcast_to(x, shape).flatten() for name, x in arrays.items()}


def _array(name: str, values: Any, *, is_discrete: bool) -> Array:
    if is_discrete:
        return np.asarray(values, object)
    try:
        if (array := np.asarray(values)).dtype.kind in "iufO":
            return array.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a number or an array of numbers")


def _spread(shape: tuple[int, ...], rows: Ints, known: Array, blank: Any) -> Array:
    """Return an array of all points, given the values of some."""
    whole = np.full(math.prod(shape), blank, np.result_type(known, np.array(blank)))
    whole[rows] = known
    return whole.reshape(shape)


def _spread_later(shape: tuple[int, ...], rows: Ints, inside: Between) -> Floats:
    return _spread(shape, rows, inside.log_likelihood_ratios(), math.nan)
