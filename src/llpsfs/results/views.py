"""Scans of lifetime, or of mass and lifetime, as mappings. Their limits count at face value."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, UnknownKeyError
from llpsfs._files import PathLike
from llpsfs.results.areas import Choice, excluded_area, face_value_area, has_data, strength_limits
from llpsfs.results.axes import lifetime_axis, mass_axis
from llpsfs.results.contours import Area
from llpsfs.results.deriving import combining, projecting
from llpsfs.results.interpolated import Interpolated
from llpsfs.results.points import Points, along
from llpsfs.results.printing import Printable, reporting
from llpsfs.results.result import Result, Results, as_results, result_of
from llpsfs.results.scan import Scan, plane_of

#: What a view gives at each point: the result of one search, or those of several.
Outcome = TypeVar("Outcome", bound=Result | Results, covariant=True)

_ROUNDING = 1 + 1e-9
# A limit reaches further than the verdict if it does so by this share of the way to the next point.
_FURTHER = 0.01
_BEYOND_THE_VERDICT = Caveat(
    "face value",
    "",
    "This counts every limit, and so claims more than the verdicts exclude: some "
    "points are inconclusive, or outside a search's validity. For contours and ranges that "
    "keep to the verdicts, use .as_scan() or llpsfs.scan.",
)


@dataclass(frozen=True, repr=False)
class _View(Printable):
    _points: Points
    #: Whether one search was named, so that a point is its `Result`.
    _is_single: bool

    def as_scan(self) -> Scan:
        """Return the same results as a `Scan`, whose contours and ranges keep to the verdicts."""
        return self._scan

    def interpolate(self, /, **values: ArrayLike) -> Interpolated:
        """Return `Scan.interpolate`, which keeps to the verdicts."""
        return self._scan.interpolate(**values)

    def project(
        self,
        luminosity_ifb: float,
        *,
        background: str = "scaled",
        errors: str = "linear",
        beside: bool = False,
    ) -> Any:
        """Return `Results.project` at each point. The projection's contours are of its reach."""
        points = self._points.derived(projecting(luminosity_ifb, background, errors, beside))
        return type(self)(points, self._is_single and not beside)

    def combined(self, *, calculator: str = "auto", beside: bool = False) -> Any:
        """Return `Results.combined` at each point, with its own set, as the search "combined"."""
        return type(self)(self._points.derived(combining(calculator, beside)), not beside)

    @cached_property
    def _scan(self) -> Scan:
        return Scan(self._points)

    def _place(self, key: object) -> int:
        place = self._points.axes[0].place_of(key) if checks.is_number(key) else None
        if place is None:
            raise UnknownKeyError(key, self)
        return place

    def __iter__(self) -> Iterator[float]:
        return iter(self._points.axes[0].values)

    def __len__(self) -> int:
        return self._points.shape[0]


class LifetimeScan(_View, Mapping[float, Outcome]):
    """Results by mean proper decay length in mm, in rising order: ``scan[10]``."""

    def for_search(self, search: str) -> LifetimeScan[Result]:
        """Return the scan of one of the searches."""
        return LifetimeScan(self._points.for_search(search), True)

    @property
    def excluded_ranges(self) -> list[tuple[float, float]]:
        """The ranges of c tau in mm whose limit is below the cross section, within the scan.

        Ends are interpolated linearly in the logarithms of c tau and of the limit. There is a
        warning if the verdicts exclude less.
        """
        points = self._points
        if not (has_data(points) and all(x.xsec_pb for x in points.results.values())):
            return []
        return checked_area(points, Choice()).ranges(points.axes[0])

    def __getitem__(self, ctau: float) -> Outcome:
        results = self._points.results[self._place(ctau),]
        outcome: Any = result_of(results) if self._is_single else results
        return outcome


class GridScan(_View, Mapping[float, LifetimeScan[Outcome]]):
    """Lifetime scans by mass in GeV, in rising order: ``grid[700]``, or ``grid[700, 10]``.

    Print it, or display it in Jupyter, for a table.
    """

    @property
    def masses(self) -> Floats:
        """The scanned masses, in GeV."""
        return np.array(self._points.axes[0].values, np.float64)

    @property
    def lifetimes(self) -> Floats:
        """The scanned mean proper decay lengths, in mm."""
        return np.array(self._points.axes[1].values, np.float64)

    @property
    def searches(self) -> tuple[str, ...]:
        """The names of the searches."""
        return tuple(self._points.first)

    def strength_limits(
        self,
        search: str | None = None,
        *,
        region: str | None = None,
        expected: bool = False,
        sigma: int = 0,
        k_factor: float = 1.0,
    ) -> Floats:
        """Return `Scan.strength_limits`, with a row for each mass and a column for each c tau."""
        return strength_limits(self._points, Choice(search, region, expected, sigma, k_factor))

    def contour(self, search: str | None = None, **choices: Any) -> list[Floats]:
        """Return `Scan.contour` at face value, with a warning if the verdicts exclude less."""
        plane = plane_of(self._points)
        return checked_area(plane, Choice(search, **choices)).contour(*plane.axes)

    def mass_limit(
        self, ctau: float | None = None, search: str | None = None, **choices: Any
    ) -> float | None:
        """Return the highest mass in GeV whose limit is below its cross section, or None.

        There is a warning if that is the highest scanned mass, or if the verdicts exclude less.

        Parameters
        ----------
        ctau : float, optional
            A lifetime in mm, within the scanned range. By default, that with the highest limit.
        search, **choices
            As for `Scan.strength_limits`.
        """
        points, choice = self._points, Choice(search, **choices)
        columns = range(len(self.lifetimes)) if ctau is None else self._columns_around(ctau)
        at_face_value, by_verdict = (
            [max(area.ranges(points.axes[0], after=(j,)), default=(0.0, 0.0))[1] for j in columns]
            for area in (face_value_area(points, choice), excluded_area(points, choice))
        )
        reach = max(at_face_value)
        if ctau is None or len(columns) == 1:
            is_beyond = reach > _ROUNDING * max(by_verdict)
        else:
            reach = self._reach_between(ctau, columns, choice)
            is_beyond = bool(reach) and not np.allclose(at_face_value, by_verdict)
        if is_beyond:
            warn(_BEYOND_THE_VERDICT)
        if reach == self.masses[-1]:
            message = f"The limit lies beyond the highest scanned mass, {reach:g} GeV."
            warn(Caveat("edge of grid", "", message))
        return reach or None

    def write_contours(
        self, path: PathLike, *, k_factor: float = 1.0, overwrite: bool = False
    ) -> None:
        """Write each `contour` as `Scan.write_contours` does, under mass_gev and ctau_mm."""
        reporting("files.contour_table").write_contours(self, path, k_factor, overwrite)

    def _columns_around(self, ctau: float) -> range:
        """Return the place of a lifetime, or those of the two that it lies between."""
        ctau = checks.positive("ctau", ctau, allow_infinite=True)
        if (place := self._points.axes[1].place_of(ctau)) is not None:
            return range(place, place + 1)
        finite = self.lifetimes[np.isfinite(self.lifetimes)]
        if not finite.min(initial=math.inf) < ctau < finite.max(initial=0):
            span = f"{finite[0]:g} to {finite[-1]:g} mm" if len(finite) else "stable particle"
            raise InputError(f"ctau = {ctau:g} mm is outside the scanned {span}")
        above = int(np.searchsorted(finite, ctau))
        return range(above - 1, above + 1)

    def _reach_between(self, ctau: float, columns: range, choice: Choice) -> float:
        low, high = self.lifetimes[columns]
        way = math.log(ctau / low) / math.log(high / low)
        logs = np.log(strength_limits(self._points, choice)[:, columns]) @ [1 - way, way]
        line = Area(logs, lambda inside, outside: logs[inside] / (logs[inside] - logs[outside]))
        return max(line.ranges(self._points.axes[0]), default=(0.0, 0.0))[1]

    @overload
    def __getitem__(self, key: float) -> LifetimeScan[Outcome]: ...
    @overload
    def __getitem__(self, key: tuple[float, float]) -> Outcome: ...
    def __getitem__(self, key: float | tuple[float, float]) -> LifetimeScan[Outcome] | Outcome:
        if isinstance(key, tuple) and len(key) == 2:
            return self[key[0]][key[1]]
        points, row = self._points, self._place(key)
        line = along(points.axes[1], [points.results[row, j] for j in range(points.shape[1])])
        return LifetimeScan(line, self._is_single)


AnyOutcome: TypeAlias = (
    Result | Results | Scan | LifetimeScan[Result | Results] | GridScan[Result | Results]
)


def lifetime_scan(outcomes: Mapping[Any, Result | Results]) -> LifetimeScan[Any]:
    """Make a scan of the outcomes at some lifetimes."""
    axis = lifetime_axis(sorted(outcomes))
    line = along(axis, [as_results(outcomes[ctau]) for ctau in axis.values])
    is_single = isinstance(outcomes[axis.values[0]], Result)
    return LifetimeScan(line, is_single)


def grid_scan(scans: Mapping[float, LifetimeScan[Any]], call: str = "") -> GridScan[Any]:
    """Make a grid of the scans at some masses, which have the same lifetimes."""
    axis = mass_axis(sorted(scans))
    rows = [scans[mass]._points for mass in axis.values]
    results = {(i, *j): x for i, row in enumerate(rows) for j, x in row.results.items()}
    points = Points((axis, *rows[0].axes), results, call)
    return GridScan(points, scans[axis.values[0]]._is_single)


def points_of(outcome: object) -> Points:
    """Return the points of any result or scan, or refuse what is neither."""
    if isinstance(outcome, Result | Results):
        return Points((), {(): as_results(outcome)})
    if not isinstance(outcome, Scan | _View):
        raise InputError(f"this needs a result or a scan, not a {type(outcome).__name__}")
    return outcome._points


def is_single(outcome: object) -> bool:
    """Say whether one search was named, so that a point of an outcome is its `Result`."""
    return isinstance(outcome, Result) or (isinstance(outcome, _View) and outcome._is_single)


def checked_area(points: Points, choice: Choice) -> Area:
    """Return the area at face value, with a warning if the verdicts exclude less."""
    area, sure = face_value_area(points, choice), excluded_area(points, choice)
    finite = (
        edge
        for edge in area.edges(points.axes)
        if all(math.inf not in points.parameters(index).values() for index in edge)
    )
    if (area.inside != sure.inside).any() or any(
        area.reach(*edge) > sure.reach(*edge) + _FURTHER for edge in finite
    ):
        warn(_BEYOND_THE_VERDICT)
    return area
