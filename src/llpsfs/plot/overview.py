"""The figure of all searches, each in its own colour: for a plane, a curve or one point."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from llpsfs import _checks as checks
from llpsfs._display import rounded
from llpsfs.plot import canvas, curves, legends, planes
from llpsfs.plot.bands import Extras
from llpsfs.reporting import wording
from llpsfs.reporting.point_summary import seeing_searches
from llpsfs.results.points import Points
from llpsfs.results.result import efficiencies_of, result_of
from llpsfs.results.scan import plane_of
from llpsfs.results.views import AnyOutcome, points_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def summary(
    outcome: AnyOutcome,
    searches: Iterable[str] | str | None = None,
    *,
    expected: bool = False,
    k_factor: float = 1.0,
    xsec_error: float | bool = False,
    accuracy: bool = False,
    styles: Mapping[str, Mapping[str, Any]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw what every search says of a model, at 95% CL.

    Solid lines are limits, and ticks mark where a search's coverage ends instead. Dotted lines are
    limits that give no verdict, and crosses mark points short of events.
    Projections and proposed detectors are broken lines, over the areas that data excludes.

    Parameters
    ----------
    outcome : Scan, GridScan, LifetimeScan, Results or Result
        A scan of two parameters gives the excluded areas, one of one parameter the limits along
        it, and one point the limits beside each other.
    searches : str or iterable of str, optional
        Those to draw. By default, all that exclude a part of a plane or have a limit in range.
    expected : bool, default False
        Also draw a scan's expected limits, dashed.
    k_factor : float, default 1
        Multiplies the model's cross section.
    xsec_error : float or bool, default False
        Also draw a scan's band for this relative error of the cross section. True takes the error
        that the source of a built-in model's cross section gives.
    accuracy : bool, default False
        Also shade around a scan's limits the `Result.accuracy` of each search.
    styles : mapping, optional
        By search, what to pass to `matplotlib.axes.Axes.plot`, as in
        ``{"cms_exo_20_015": {"color": "navy", "linestyle": "--"}}``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    names = checks.items("searches", searches, or_one=True) if searches is not None else None
    points, extras = points_of(outcome), Extras(expected, xsec_error, accuracy, styles or {})
    extras.check(points)
    if checks.positive("k_factor", k_factor) != 1:
        title = f"{wording.sample_title(points)} (K = {k_factor:.3g})".strip()
        points = dataclasses.replace(points.rescaled(lambda _: k_factor), title=title)
    for name in names or ():
        result_of(points.first, name)  # Refuses an unknown one.
    if points.is_plane or len(points.varied) > 1:
        return planes.all_searches(plane_of(points), names, extras, ax)
    if points.axes:
        return curves.all_searches(points.line(), names, extras, ax)
    return _rows(points, names, extras, ax)


def _rows(point: Points, names: Sequence[str] | None, extras: Extras, ax: Axes | None) -> Axes:
    results = point.first
    seeing = [name for group in point.groups() for name in seeing_searches(group.first)]
    entries = legends.entries(seeing if names is None else names, point)
    ax = canvas.axes(ax, (legends.SIZE_INCHES[0], height_of_rows(len(entries))))
    ax.set(xscale="log", xlabel="Limit on the cross section [pb]")
    observed: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8}
    band: dict[str, Any] = {"linewidth": 8, "alpha": 0.3, "solid_capstyle": "butt"}
    hollow = observed | {"markerfacecolor": "white"}
    keys = {"observed": observed} if entries and not point.prospect else {}
    keys |= {"expected ± 1σ": band} if entries else {}
    for row, (name, _, own_colour) in enumerate(entries):
        result, colour = results[name], extras.style(name, color=own_colour)["color"]
        is_outside = efficiencies_of(result).is_outside
        ax.plot(result.xsec_limit_band_pb[1::2], [row, row], color=colour, **band)
        style = hollow if is_outside else observed
        if efficiencies_of(result).statistics.prospect:
            style = keys["expected reach, without data"] = hollow | {"marker": "D"}
        ax.plot(result.xsec_limit_pb, row, color=colour, gid=name, **style)
        if is_outside:
            keys["outside its validity"] = hollow
        elif legends.is_scarce(result):
            ax.plot(result.xsec_limit_pb, row, color="black", **legends.SCARCE)
            keys["short of events"] = legends.SCARCE
    if xsec_pb := results.xsec_pb:
        ax.axvline(
            xsec_pb, color="black", linewidth=1, label=f"the model, {rounded(xsec_pb, 3)} pb"
        )
    if not entries:
        canvas.no_events(ax, ((xsec_pb or 1) / 10, (xsec_pb or 1) * 10))
    ax.set_yticks(range(len(entries)), [x.label for x in entries], fontsize="small")
    ax.tick_params(axis="y", which="both", left=False, right=False)
    ax.set_ylim(max(len(entries), 1) - 0.5, -0.5)
    return legends.finish(ax, point, "Upper limits at 95% CL", keys)


def height_of_rows(count: int) -> float:
    """Return the height in inches of the figure of one point."""
    return 1.5 + 0.5 * max(count, 2)
