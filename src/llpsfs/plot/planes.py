"""Exclusions in the plane of mass and lifetime."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._errors import InputError
from llpsfs.plot import canvas
from llpsfs.plot.lifetime_axis import LifetimeAxis
from llpsfs.results import contours
from llpsfs.results.grid_scan import GridScan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Tracer = Callable[[Floats, Floats, Floats], list[Floats]]

_MAX_NUMBERS = 150


def exclusion(
    grid: GridScan[Any],
    search: Iterable[str] | str | None = None,
    *,
    region: str | None = None,
    k_factor: float = 1.0,
    expected: bool = True,
    band: bool = False,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Shade what each search excludes at 95% CL. Call it again on the same axes to add more.

    If nothing is excluded and no axes are given, each point shows how far it is from that.

    Parameters
    ----------
    grid : GridScan
        From `scan_grid`, with at least two masses and two lifetimes.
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
    """
    canvas.checked("grid", grid, GridScan)
    names = [search] if isinstance(search, str) else list(search or _sensitive(grid, k_factor))
    if label is not None and len(names) > 1:
        raise InputError(f"one label cannot stand for {len(names)} searches; name the search")
    limits = {
        name: functools.partial(grid.strength_limits, name, region=region, k_factor=k_factor)
        for name in names
    }
    check_plane(grid)
    is_alone, ax = ax is None, canvas.axes(ax)
    axis = LifetimeAxis(ax, "y", grid.lifetimes)
    rings = functools.partial(traced, contours.rings, grid.masses, axis)
    lines = functools.partial(traced, contours.lines, grid.masses, axis)
    areas = {name: rings(limits[name]()) for name in names}
    ax.set(xlabel="Mass [GeV]")
    for name, area in areas.items():
        text = _label(name, region, k_factor) if label is None else label
        text += "" if area else " (none)"
        (line,) = ax.plot(*joined(lines(limits[name]())), linewidth=2, label=canvas.plain(text))
        colour = line.get_color()
        shade(ax, area, facecolor=colour, alpha=0.18)
        if expected:
            ax.plot(*joined(lines(limits[name](expected=True))), "--", color=colour, linewidth=1.2)
        if band:
            outer, inner = (rings(limits[name](expected=True, sigma=sigma)) for sigma in (-1, 1))
            between = [*outer, *(ring[::-1] for ring in inner)]
            shade(ax, between, facecolor="none", edgecolor=colour, hatch="////", alpha=0.6)
    if is_alone and not any(areas.values()):
        ax.set_title("Nothing is excluded: limit over the model's cross section", fontsize=11)
        write_limits(ax, grid, axis, np.min([limit() for limit in limits.values()], axis=0))
    ax.update_datalim(np.column_stack([grid.masses[[0, -1]], axis.ends]))
    ax.margins(0)
    canvas.legend(ax, "Excluded at 95% CL" + ("\n(dashed: expected)" if expected else ""))
    return ax


def check_plane(grid: GridScan[Any]) -> None:
    """Refuse a grid that is too narrow for an area."""
    if not contours.is_plane(grid.masses, grid.lifetimes):
        raise InputError("a contour needs at least two masses and two lifetimes")


def traced(trace: Tracer, masses: Floats, axis: LifetimeAxis, limits: Floats) -> list[Floats]:
    """Return the lines or rings over the finite lifetimes, and then those across the strip."""
    finite, found = axis.is_finite, []
    if finite.sum() > 1:
        found += trace(masses, axis.lifetimes[finite], limits[:, finite])
    if axis.has_stable:
        found += trace(masses, axis.strip, limits[:, [-1, -1]])
    return found


def write_limits(ax: Axes, grid: GridScan[Any], axis: LifetimeAxis, strengths: Floats) -> None:
    """Show how far each point is from exclusion, in a plane that would otherwise be empty."""
    if strengths.size > _MAX_NUMBERS:
        return
    for (i, j), strength in np.ndenumerate(strengths):
        # Numbers on an edge move inwards.
        dx, dy = (
            int(k == 0) - int(k == n - 1) for k, n in zip((i, j), strengths.shape, strict=True)
        )
        ax.annotate(
            f"{strength:.3g}" if np.isfinite(strength) else "no limit",
            (grid.masses[i], min(grid.lifetimes[j], axis.ends[1])),
            xytext=(30 * dx, 14 * dy),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=10,
        )


def _sensitive(grid: GridScan[Any], k_factor: float) -> Sequence[str]:
    """Return the searches that have a contour or an area, or all of them if none has."""
    return [
        name
        for name in grid.searches
        if any(grid.strength_limits(name, expected=x).min() < k_factor for x in (False, True))
    ] or grid.searches


def _label(search: str, region: str | None, k_factor: float) -> str:
    return ", ".join(filter(None, [search, region, "" if k_factor == 1 else f"K = {k_factor:.3g}"]))


def joined(lines: Sequence[Floats]) -> Floats:
    """Return the x and y of one curve with gaps, so that it has one colour and one label."""
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap, *(piece for line in lines for piece in (line, gap))])[1:-1].T


def shade(ax: Axes, rings: Sequence[Floats], **style: Any) -> None:
    """Fill an area, given its outlines."""
    if rings:
        path = canvas.library("matplotlib.path").Path
        outline = path.make_compound_path(*(path(ring, closed=True) for ring in rings))
        ax.add_patch(canvas.library("matplotlib.patches").PathPatch(outline, linewidth=0, **style))
