"""The outcome of a scan over any parameters."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Floats
from llpsfs._calls import call_text, then
from llpsfs._errors import InputError, suggestion
from llpsfs._files import PathLike
from llpsfs.results.areas import Choice, excluded_area, has_data, strength_limits
from llpsfs.results.axes import DISCRETE, LINEAR, LOG
from llpsfs.results.deriving import combining, projecting
from llpsfs.results.interpolated import Interpolated
from llpsfs.results.interpolation import Interpolator
from llpsfs.results.points import Points
from llpsfs.results.printing import Printable, reporting
from llpsfs.results.result import Results


@dataclass(frozen=True, repr=False)
class Scan(Printable):
    """Results at every combination of some parameters' values. Print it for a table."""

    _points: Points

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The values of each scanned parameter, all in the order in which they were given."""
        return {axis.name: axis.values for axis in self._points.axes}

    @property
    def scales(self) -> dict[str, str]:
        """Whether each axis is interpolated and drawn as "linear" or "log", or is "discrete"."""
        return {axis.name: axis.scale for axis in self._points.axes}

    @property
    def searches(self) -> tuple[str, ...]:
        """The names of the searches."""
        return tuple(self._points.first)

    def at(self, /, **values: Any) -> Results | None:
        """Return the results at one value of every axis, or None if that point is blank.

        An axis that has only one value need not be named.
        """
        points = self._points
        places = self._places(values)
        if missing := [points.axes[k].name for k in points.varied if k not in places]:
            raise InputError(f"at needs a value of {missing[0]}; slice keeps a whole axis")
        return points.results.get(tuple(places.get(k, 0) for k in range(len(points.axes))))

    def slice(self, /, **values: Any) -> Scan:
        """Return the scan over the other axes, at one value of each of those that are named."""
        points = self._points.slice(self._places(values))
        if not points.results:
            raise InputError(f"all points of this slice are blank. {points.blank_reason}")
        fixed = {self._points.axes[self._number(name)]: value for name, value in values.items()}
        title = ", ".join(filter(None, [points.title, reporting("wording").place(fixed)]))
        call = then(points.call, call_text("slice", **values))
        return Scan(dataclasses.replace(points, call=call, title=title))

    def for_search(self, search: str) -> Scan:
        """Return the scan of one of the searches."""
        return Scan(self._points.for_search(search))

    def with_scales(self, /, **scales: str) -> Scan:
        """Return the same scan with some axes "linear" or "log", as in ``with_scales(g="log")``."""
        axes = list(self._points.axes)
        for name, scale in scales.items():
            axis, scale = axes[self._number(name)], checks.choice("scale", scale, (LINEAR, LOG))
            if axis.scale == DISCRETE or (scale == LOG and min(axis.values) <= 0):
                raise InputError(f"the values of {name} do not fit on a {scale} axis")
            axes[self._number(name)] = dataclasses.replace(axis, scale=scale)
        return Scan(dataclasses.replace(self._points, axes=tuple(axes)))

    def project(
        self,
        luminosity_ifb: float,
        *,
        background: str = "scaled",
        errors: str = "linear",
        beside: bool = False,
    ) -> Scan:
        """Return `Results.project` at each point. The projection's contours are of its reach."""
        points = self._points.derived(projecting(luminosity_ifb, background, errors, beside))
        return Scan(points)

    def combined(self, *, calculator: str = "auto", beside: bool = False) -> Scan:
        """Return `Results.combined` at each point, with its own set, as the search "combined"."""
        return Scan(self._points.derived(combining(calculator, beside)))

    def verdicts(self, search: str | None = None) -> Array:
        """Return each point's `verdict`, or one search's, as an array. A blank point has ""."""
        points = self._points if search is None else self._points.for_search(search)
        return points.array(lambda x: x.verdict, np.array("", object)).astype(str)

    def within_reach(self, search: str | None = None) -> Array:
        """Say at which points any projection or proposed detector, or one of them, is sensitive."""
        points = self._points if search is None else self._points.for_search(search)
        return points.array(lambda x: x.within_reach, False)

    def covered(self, search: str | None = None) -> Array:
        """Say at which points any search, or one of them, is made for the signal."""
        points = self._points if search is None else self._points.for_search(search)
        return points.array(lambda x: x.covered, False)

    def strength_limits(
        self,
        search: str | None = None,
        *,
        region: str | None = None,
        expected: bool = False,
        sigma: int = 0,
        k_factor: float = 1.0,
    ) -> Floats:
        """Return the 95% CL limits on the cross section, divided by the model's.

        Parameters
        ----------
        search : str, optional
            By default, each point takes its most sensitive search.
        region : str, optional
            A region or combination of that search. By default, each point takes its `best`.
        expected : bool, default False
            Give the limit expected from background alone, rather than the observed one.
        sigma : {-2, -1, 0, 1, 2}
            Which quantile of the expected limit to give. Higher ones exclude less.
        k_factor : float, default 1
            Multiplies the model's cross section.

        Returns
        -------
        numpy.ndarray
            It has a dimension for each axis. A value is infinite where no event passes, and NaN
            where the point is blank. One below 1 is excluded only if `verdicts` says so.
        """
        return strength_limits(self._points, Choice(search, region, expected, sigma, k_factor))

    def contour(self, search: str | None = None, **choices: Any) -> list[Floats]:
        """Return the border of what the verdicts exclude, in a scan of two parameters.

        For a projection or a proposed detector, it is the border of the reach.

        Parameters
        ----------
        search, **choices
            As for `strength_limits`: ``region``, ``expected``, ``sigma`` and ``k_factor``.

        Returns
        -------
        list of numpy.ndarray
            For each connected line, rows of the two parameters. A line is closed, or ends at the
            edge of the scan. For a stable particle, each is one row with an infinite c tau. There
            is none if all or nothing is excluded.
        """
        plane = plane_of(self._points)
        return excluded_area(plane, Choice(search, **choices)).contour(*plane.axes)

    def interpolate(self, /, **values: ArrayLike) -> Interpolated:
        """Return limits and verdicts between the scanned points, for many points at once.

        It interpolates the efficiencies and the cross section, and never extrapolates. The first
        call makes the fits that it needs at the scanned points, and later calls reuse them.

        Parameters
        ----------
        **values : array_like
            Those of every axis that has several, which are broadcast together. Optionally
            ``xsec_pb``, in pb, in place of the scan's own cross sections.

        Returns
        -------
        Interpolated
            Arrays of that shape. A point is inconclusive outside the grid, beside a blank point,
            across an edge of coverage, and wherever its errors could turn the verdict.
        """
        return self._interpolator(values)

    @cached_property
    def _interpolator(self) -> Interpolator:
        return Interpolator(self._points.groups()[0])

    @property
    def excluded_ranges(self) -> list[tuple[float, float]]:
        """The lowest and highest values that the verdicts exclude, in a scan of one parameter."""
        line = self._points.line()
        if line.axes[0].scale == DISCRETE:
            raise InputError(f"{line.axes[0].name} has no ranges, as its values are no numbers")
        if not has_data(line):
            return []
        return excluded_area(line, Choice()).ranges(line.axes[0])

    def write_contours(
        self, path: PathLike, *, k_factor: float = 1.0, overwrite: bool = False
    ) -> None:
        """Write the observed and expected contours of each search and combination as CSV.

        Parameters
        ----------
        path : path
            The file. Its columns are search, region, limit, line and the two parameters.
        k_factor : float, default 1
            Multiplies the model's cross section.
        overwrite : bool, default False
            Replace the file if it exists.
        """
        reporting("files.contour_table").write_contours(self, path, k_factor, overwrite)

    def _number(self, name: str) -> int:
        if name not in self.axes:
            raise InputError(f"the scan has no axis {name!r}. {suggestion(name, self.axes)}")
        return list(self.axes).index(name)

    def _places(self, values: Mapping[str, Any]) -> dict[int, int]:
        """Return the place of each value, by the number of its axis."""
        places = {}
        for name, value in values.items():
            axis = self._points.axes[self._number(name)]
            if np.ndim(value) or (place := axis.place_of(value)) is None:
                known = ", ".join(map(repr, axis.values))
                raise InputError(f"{name} = {value!r} was not scanned. Its values are {known}")
            places[self._number(name)] = place
        return places


def plane_of(points: Points) -> Points:
    """Return the points over their two axes, or refuse a scan that is no plane."""
    if points.is_plane:
        return points.squeezed()
    if [axis.name for axis in points.axes] == ["mass", "ctau"]:
        raise InputError("a contour needs at least two masses and two lifetimes")
    varied = ", ".join(points.axes[k].name for k in points.varied) or "nothing"
    raise InputError(
        f"a contour needs two axes of numbers with two values or more, but this scan varies "
        f"{varied}. Fix any others with slice"
    )
