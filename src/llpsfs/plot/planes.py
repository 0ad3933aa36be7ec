"""Excluded areas in a plane of two parameters."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._caveats import gathering, warn
from llpsfs._errors import InputError
from llpsfs.plot import bands, canvas, legends, lines
from llpsfs.plot.bands import Extras
from llpsfs.plot.scan_axis import ScanAxis
from llpsfs.reporting.reach import excluding
from llpsfs.results.areas import (
    Choice,
    check_cross_sections,
    excluded_area,
    face_value_area,
    inconclusive_area,
    strength_limits,
    uncovered_area,
)
from llpsfs.results.contours import Area
from llpsfs.results.points import Index, Points
from llpsfs.results.result import efficiencies_of, result_of
from llpsfs.results.scan import Scan, plane_of
from llpsfs.results.views import GridScan, checked_area, points_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NUMBERS = 150
_EDGE = "edge of coverage, and no limit"
_THIN: dict[str, Any] = {"linewidth": 0.6}
_DOTS: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 2.5}


def exclusion(
    grid: Scan | GridScan[Any],
    search: Iterable[str] | str | None = None,
    *,
    region: str | None = None,
    k_factor: float = 1.0,
    expected: bool = True,
    band: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Shade what each search excludes at 95% CL. Call it again on the same axes to add more.

    If nothing is excluded and no axes are given, each point shows how far it is from that.

    Parameters
    ----------
    grid : Scan or GridScan
        A scan of two parameters. The lines are those of its method ``contour``.
    search : str or iterable of str, optional
        The searches to draw. By default, all that exclude or are expected to exclude something.
    region : str, optional
        A region or combination. By default, each point takes its `best`.
    k_factor : float, default 1
        Multiplies the model's cross section.
    expected : bool, default True
        Also draw the expected contour, dashed.
    band : bool, default False
        Also hatch the expected contour's band of one standard deviation.
    label : str, optional
        The entry in the legend, in place of the search's name.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **style
        For `matplotlib.axes.Axes.plot`, such as ``color`` and ``linestyle``.
    """
    if not isinstance(grid, Scan):
        canvas.checked("grid", grid, GridScan)
    points = plane_of(points_of(grid))
    names = [search] if isinstance(search, str) else list(search or _sensitive(points, k_factor))
    if label is not None and len(names) > 1:
        raise InputError(f"one label cannot stand for {len(names)} searches; name the search")
    area_of = excluded_area if isinstance(grid, Scan) else checked_area
    choices = [Choice(name, region, k_factor=k_factor) for name in names]
    style = canvas.line_style(style)
    with gathering() as caveats:
        areas = [area_of(points, choice) for choice in choices]
        is_alone, plane = ax is None, _Plane(canvas.axes(ax), points)
        for choice, area in zip(choices, areas, strict=True):
            text = _label(choice) if label is None else label
            text += "" if area.inside.any() else " (none)"
            if efficiencies_of(result_of(points.first, choice.search)).statistics.prospect:
                plane.outline(
                    area, label=canvas.plain(f"reach of {text}"), **{"linestyle": "-."} | style
                )
                continue
            colour = plane.border(area, label=canvas.plain(text), **{"linewidth": 2} | style)
            plane.shade(plane.rings(area), facecolor=colour, alpha=0.18)
            median = dataclasses.replace(choice, expected=True)
            if expected:
                plane.outline(area_of(points, median), linestyle="--", color=colour, linewidth=1.2)
            if band:
                edges = (dataclasses.replace(median, sigma=sigma) for sigma in (-1, 1))
                between = plane.between(*(area_of(points, edge) for edge in edges))
                plane.shade(between, facecolor="none", edgecolor=colour, hatch="////", alpha=0.6)
    warn(*caveats)
    ax = plane.ax
    if is_alone and not any(area.inside.any() for area in areas):
        ax.set_title("Nothing is excluded: limit over the model's cross section", fontsize=11)
        plane.write_limits(np.min([strength_limits(points, x) for x in choices], axis=0))
    ax.update_datalim(np.column_stack([plane.x.ends, plane.y.ends]))
    ax.margins(0)
    heading = "Excluded at 95% CL" + ("\n(dashed: expected)" if expected else "")
    if points.prospect:
        heading = "Expected reach at 95% CL"
    if plane.has_edges:
        ax.plot([], [], color=legends.GREY, label=_EDGE, **legends.edge_style())
    heading = f"{legends.stamp(points)}\n{heading}"
    canvas.legend(ax, None if points.prospect and ax.get_legend() else heading)
    return ax


def _sensitive(points: Points, k_factor: float) -> Sequence[str]:
    """Return the searches that exclude or are expected to exclude something, or else all."""
    return [
        name
        for name in points.first
        if any(
            (strength_limits(points, Choice(name, expected=x)) < k_factor).any()
            for x in (False, True)
        )
    ] or list(points.first)


def _label(choice: Choice) -> str:
    factor = "" if choice.k_factor == 1 else f"K = {choice.k_factor:.3g}"
    return ", ".join(filter(None, [choice.search, choice.region, factor]))


def all_searches(
    points: Points, names: Sequence[str] | None, extras: Extras, ax: Axes | None
) -> Axes:
    """Shade what the verdicts of some searches exclude, or those of all that exclude anything."""
    check_cross_sections(points)
    present, others = lines.split(points, names)
    plane, keys = _Plane(canvas.axes(ax, legends.SIZE_INCHES), points), {}
    heading = "Expected reach at 95% CL"
    if present:
        own = excluding(present) if names is None else [x for x in names if x in present.first]
        keys, heading = _draw_present(plane, present, own, extras), "Excluded at 95% CL"
        if not (own or others):
            plane.write_limits(strength_limits(points, Choice()))
            heading = "Nothing is excluded: the numbers\nare limits over the cross section"
    for line in others:
        if (area := excluded_area(line.points, Choice())).inside.any():
            plane.outline(area, **extras.style(line.style["gid"], zorder=3, **line.style))
    plane.mark(list(points.results), color=legends.GREY, zorder=3.6, **_DOTS)
    plane.ax.set(xlim=plane.x.ends, ylim=plane.y.ends)
    plane.ax.tick_params(axis="x", pad=7)  # Else the labels meet in the corner.
    plane.x.add_times()
    plane.y.add_times()
    return legends.finish(plane.ax, points, heading, keys | {"scanned points": _DOTS})


def _draw_present(
    plane: _Plane, points: Points, names: Sequence[str], extras: Extras
) -> dict[str, dict[str, Any]]:
    """Draw the searches that have data, and return the styles that the legend has to explain."""
    entries, doubts = legends.entries(names, points), set()
    keys: dict[str, dict[str, Any]] = {}
    shifted = [extras.shifted(points, sigma) for sigma in (-1, 1)] if extras.xsec_error else []
    for name, label, own_colour in entries:
        area, at_face_value = (x(points, Choice(name)) for x in (excluded_area, face_value_area))
        style = {"linewidth": 2} if area.inside.any() else legends.OUTSIDE
        colour = plane.border(
            area, **extras.style(name, color=own_colour, label=label, gid=name, **style)
        )
        plane.shade(plane.rings(area), facecolor=colour, alpha=0.2, gid=f"{name} excluded")
        keys |= _draw_bands(plane, points, shifted, name, colour, extras)
        if unsure := np.argwhere(at_face_value.inside & ~area.inside).tolist():
            plane.outline(at_face_value, color=colour, **legends.OUTSIDE)
            doubts |= {efficiencies_of(points.results[i, j][name]).is_outside for i, j in unsure}
        border = (index for index in area.border(points.axes) if index in points.results)
        if scarce := [x for x in border if legends.is_scarce(points.results[x][name])]:
            plane.mark(scarce, color=colour, **legends.SCARCE)
            keys["short of events"] = legends.SCARCE
    if doubts:
        causes = ("outside its validity" if x else "inconclusive" for x in sorted(doubts))
        keys = {"limit that is " + ",\nor ".join(causes): legends.OUTSIDE} | keys
    if plane.has_edges:
        keys = {_EDGE: legends.edge_style()} | keys
    if (inconclusive := inconclusive_area(points)).inside.any():
        plane.shade(plane.rings(inconclusive), label="inconclusive", **legends.INCONCLUSIVE)
    if (uncovered := uncovered_area(points)).inside.any():
        plane.shade(plane.rings(uncovered), label="no search covers this", **legends.UNCOVERED)
    return keys


def _draw_bands(
    plane: _Plane,
    points: Points,
    shifted: Sequence[Points],
    search: str,
    colour: str,
    extras: Extras,
) -> dict[str, dict[str, Any]]:
    """Draw what is asked for around one search's contour. Its edges of coverage do not move."""
    keys = {}
    if extras.expected:
        median = excluded_area(points, Choice(search, expected=True))
        plane.limits(median, color=colour, **legends.EXPECTED)
        keys["expected"] = legends.EXPECTED
    for moved in shifted:
        area = excluded_area(moved, Choice(search))
        plane.limits(area, color=colour, gid=f"{search} cross section", **_THIN)
        keys[bands.XSEC_LABEL] = _THIN
    if extras.accuracy and (error := points.first[search].accuracy):
        areas = (excluded_area(points, Choice(search, k_factor=1 + x)) for x in (error, -error))
        plane.shade(
            plane.between(*areas),
            facecolor=colour,
            alpha=bands.ACCURACY["alpha"],
            gid=f"{search} accuracy",
        )
        keys[bands.ACCURACY_LABEL] = bands.ACCURACY | {"linewidth": 7}
    return keys


class _Plane:
    """Draws on the two axes of a scan, the strip for stable particles included."""

    def __init__(self, ax: Axes, points: Points) -> None:
        self.ax, self.x, self.y = ax, ScanAxis(ax, "x", points, 0), ScanAxis(ax, "y", points, 1)
        self._pieces = list(itertools.product(self.x.stretches, self.y.stretches))
        self.has_edges = False

    def outline(self, area: Area, **style: Any) -> Any:
        """Draw the border as one curve with gaps, so that it has one colour and one label."""
        return self._curve([x for piece in self._pieces for x in area.lines(*piece)], style)

    def limits(self, area: Area, **style: Any) -> Any:
        """Draw the parts of the border that are limits."""
        limits, _ = self._limits_and_edges(area)
        return self._curve(limits, style)

    def border(self, area: Area, **style: Any) -> Any:
        """Draw the limits in a style and the edges of coverage in theirs, and return the colour."""
        limits, edges = self._limits_and_edges(area)
        colour = self._curve(limits, style).get_color()
        for line in edges:
            self.ax.plot(*line.T, color=colour, gid="edge of coverage", **legends.edge_style())
            self.has_edges = True
        return colour

    def _limits_and_edges(self, area: Area) -> tuple[list[Floats], list[Floats]]:
        limits: list[Floats] = []
        edges: list[Floats] = []
        for piece in self._pieces:
            for line, is_edge in area.kinds_of_lines(*piece):
                if np.ptp(line, axis=0).any():
                    (edges if is_edge else limits).append(line)
        return limits, edges

    def _curve(self, lines: Sequence[Floats], style: Mapping[str, Any]) -> Any:
        gap = np.full((1, 2), np.nan)
        curve = np.concatenate([gap, *(part for line in lines for part in (line, gap))])[1:-1]
        return self.ax.plot(*curve.T, **style)[0]

    def between(self, outer: Area, inner: Area) -> list[Floats]:
        """Return the outlines of one area with another cut out."""
        return [*self.rings(outer), *(ring[::-1] for ring in self.rings(inner))]

    def rings(self, area: Area) -> list[Floats]:
        """Return the closed outlines of an area."""
        return [ring for piece in self._pieces for ring in area.rings(*piece)]

    def shade(self, rings: Sequence[Floats], **style: Any) -> None:
        """Fill what lies within some outlines."""
        if rings:
            path = canvas.library("matplotlib.path").Path
            outline = path.make_compound_path(*(path(ring, closed=True) for ring in rings))
            patch = canvas.library("matplotlib.patches").PathPatch(outline, linewidth=0, **style)
            self.ax.add_patch(patch)

    def mark(self, points: Sequence[Index], **style: Any) -> None:
        """Put a marker on some points."""
        across, up = np.transpose(points)
        self.ax.plot(self.x.middles[across], self.y.middles[up], clip_on=False, **style)

    def write_limits(self, strengths: Floats) -> None:
        """Show how far each point is from exclusion, in a plane that would otherwise be empty."""
        if strengths.size > _MAX_NUMBERS:
            return
        for i, j in np.argwhere(~np.isnan(strengths)):
            # Numbers on an edge move inwards.
            dx, dy = (
                int(x.middles[k] == x.middles.min()) - int(x.middles[k] == x.middles.max())
                for x, k in ((self.x, i), (self.y, j))
            )
            self.ax.annotate(
                f"{strengths[i, j]:.3g}" if np.isfinite(strengths[i, j]) else "no limit",
                (self.x.middles[i], self.y.middles[j]),
                xytext=(30 * dx, 14 * dy),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=10,
            )
