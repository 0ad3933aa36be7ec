"""The figure of all searches: each in its own colour, for a grid, a scan or one point."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Bools, Floats
from llpsfs._caveats import FEW_EVENTS
from llpsfs._display import rounded
from llpsfs._errors import InputError
from llpsfs.plot import canvas, planes
from llpsfs.plot.lifetime_axis import LifetimeAxis
from llpsfs.plot.lifetimes import draw_bands
from llpsfs.results import contours, scan_summaries, summaries
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results, by_search, result_of
from llpsfs.searches.registry import built_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# One for each built-in search, in their order, and then some for others.
_COLOURS = (
    *("#8c564b", "#d62728", "#e377c2", "#b0489b", "#0b8f8f", "#17becf"),
    *("#1f77b4", "#9467bd", "#2ca02c", "#a3a41c", "#ff7f0e", "#c2185b"),
    *("#393b79", "#637939", "#8c6d31", "#7b4173", "#e7969c", "#9c9ede"),
)
_SIZE_INCHES = (8.8, 5.2)
_TITLE_WIDTH = 70
_GREY = "0.35"
_OUTSIDE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.4}
_EXPECTED: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}
_SCARCE: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 6, "zorder": 4}
_DOTS: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 2.5}
# Limits are shown up to this many times the best one, or a little above the model's value.
_RANGE, _ABOVE_MODEL = 1e3, 5.0


class _Entry(NamedTuple):
    """One search in a figure."""

    name: str
    label: str
    colour: str


def summary(
    outcome: GridScan[Any] | LifetimeScan[Any] | Results | Result,
    searches: Iterable[str] | str | None = None,
    *,
    expected: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw what every search says of a model, at 95% CL.

    Dotted lines are outside a search's validity, and crosses mark points short of events.

    Parameters
    ----------
    outcome : GridScan, LifetimeScan, Results or Result
        A grid gives the excluded areas in mass and lifetime, a scan the limits against the
        lifetime, and one point the limits beside each other.
    searches : str or iterable of str, optional
        Those to draw. By default, all that exclude a part of a grid, or that have a limit in range.
    expected : bool, default False
        Also draw a scan's expected limits, dashed.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    names = checks.items("searches", searches, or_one=True) if searches is not None else None
    expected = checks.switch("expected", expected)
    if isinstance(outcome, GridScan):
        planes.check_plane(outcome)
        return _plane(outcome, names, expected, ax)
    if isinstance(outcome, LifetimeScan):
        return _curves(outcome, names, expected, ax)
    if isinstance(outcome, Result | Results):
        return _rows(outcome, names, ax)
    raise InputError(f"summary draws a result or a scan, not a {type(outcome).__name__}")


def colour_of(search: str, others: Iterable[str] = ()) -> str:
    """Return a search's colour, which for a built-in one is the same in every figure."""
    order = list(dict.fromkeys([*built_in(), *others, search]))
    return _COLOURS[order.index(search) % len(_COLOURS)]


def _entries(names: Iterable[str], outcomes: Sequence[Result | Results]) -> list[_Entry]:
    points = list(map(by_search, outcomes))
    names = [result_of(outcomes[0], name).search for name in names]
    entries = []
    for label, name in summaries.merged(names, points).items():
        result = points[0][name]
        data = f"{rounded(result._statistics.luminosity_ifb, 3)} fb⁻¹"
        text = (
            f"{result._about.signature}, {data}\n{label}"
            if result._about.signature
            else f"{label}, {data}"
        )
        entries.append(_Entry(name, canvas.plain(text), colour_of(name, points[0])))
    return entries


def _plane(
    grid: GridScan[Any], names: Sequence[str] | None, expected: bool, ax: Axes | None
) -> Axes:
    outcomes = list(grid._outcomes())
    overall = grid.strength_limits()
    entries = _entries(scan_summaries.excluding(outcomes) if names is None else names, outcomes)
    ax = canvas.axes(ax, _SIZE_INCHES)
    axis = LifetimeAxis(ax, "y", grid.lifetimes)
    keys = {}

    def outline(limits: Floats, **style: Any) -> None:
        ax.plot(*planes.joined(planes.traced(contours.lines, grid.masses, axis, limits)), **style)

    masses, lifetimes = np.meshgrid(grid.masses, axis.middles, indexing="ij")
    for name, label, colour in entries:
        limits, valid = grid.strength_limits(name), scan_summaries.valid_limits(grid, name)
        area = planes.traced(contours.rings, grid.masses, axis, valid)
        planes.shade(ax, area, facecolor=colour, alpha=0.2)
        outline(
            valid, color=colour, label=label, gid=name, **({"linewidth": 2} if area else _OUTSIDE)
        )
        if (limits != valid).any():
            outline(limits, color=colour, **_OUTSIDE)
            keys["outside its validity"] = _OUTSIDE
        if expected:
            outline(
                scan_summaries.valid_limits(grid, name, expected=True), color=colour, **_EXPECTED
            )
            keys["expected"] = _EXPECTED
        results = [result_of(outcome, name) for outcome in outcomes]
        scarce = _scarce(results).reshape(limits.shape) & contours.borders(valid)
        if scarce.any():
            ax.plot(masses[scarce], lifetimes[scarce], color=colour, clip_on=False, **_SCARCE)
            keys["short of events"] = _SCARCE
    if not entries:
        planes.write_limits(ax, grid, axis, overall)
    keys["scanned points"] = _DOTS
    ax.plot(masses.ravel(), lifetimes.ravel(), color=_GREY, clip_on=False, zorder=3.6, **_DOTS)
    ax.set(xlim=grid.masses[[0, -1]], ylim=axis.ends, xlabel=canvas.plain(_mass_label(grid)))
    ax.tick_params(axis="x", pad=7)  # Else the labels meet in the corner.
    axis.add_times()
    heading = (
        "Excluded at 95% CL"
        if entries
        else "Nothing is excluded: the numbers\nare limits over the cross section"
    )
    return _finish(ax, scan_summaries.sample_of(grid), heading, keys)


def _mass_label(grid: GridScan[Any]) -> str:
    """Name the particle if the scanned mass is its own."""
    found = []
    for mass, scan in grid.items():
        particles = result_of(next(iter(scan.values())), None)._particles
        found.append({x.name for x in particles if math.isclose(x.mass, mass, rel_tol=0.03)})
    name = " and ".join(sorted(set.intersection(*found)))
    return f"{name[0].upper()}{name[1:]} mass [GeV]" if name else "Mass [GeV]"


def _scarce(results: Sequence[Result]) -> Bools:
    """Say which results rest on few events, or could hide an exclusion behind none."""
    return np.array(
        [
            not x._is_invalid
            and (x._has_caveat(FEW_EVENTS) or (x.mc_error == math.inf and bool(x.events_needed)))
            for x in results
        ]
    )


def _curves(
    scan: LifetimeScan[Any], names: Sequence[str] | None, expected: bool, ax: Axes | None
) -> Axes:
    outcomes = list(scan.values())
    first = result_of(outcomes[0], None)
    rough = {
        name: min(result_of(x, name)._deciding()._least_limit.observed for x in outcomes)
        for name in by_search(outcomes[0])
    }
    top = max(_RANGE * min(rough.values()), _ABOVE_MODEL * first.xsec_pb)
    shown = sorted((name for name in rough if rough[name] < top), key=rough.__getitem__)
    entries = _entries(shown if names is None else names, outcomes)
    ax = canvas.axes(ax, _SIZE_INCHES)
    axis = LifetimeAxis(ax, "x", scan)
    ax.set(yscale="log", ylabel="Limit on the cross section [pb]")
    keys, drawn = {}, []
    for name, label, colour in entries:
        results = [result_of(outcome, name) for outcome in outcomes]
        limits = np.array([(x.xsec_limit_pb, *x.xsec_limit_band_pb) for x in results])
        limits[np.isinf(limits)] = np.nan
        valid = np.where([[bool(x._outside)] for x in results], np.nan, limits)
        observed, scarce = limits[:, 0], _scarce(results) & np.isfinite(limits[:, 0])
        style = {"marker": ".", "linewidth": 2} if np.isfinite(valid).any() else _OUTSIDE
        ax.plot(
            axis.positions,
            axis.spread(valid[:, 0]),
            color=colour,
            label=label,
            gid=name,
            zorder=3,
            **style,
        )
        if np.isnan(valid[:, 0]).sum() > np.isnan(observed).sum():
            ax.plot(axis.positions, axis.spread(observed), color=colour, zorder=3, **_OUTSIDE)
            keys["outside its validity"] = _OUTSIDE
        if expected or len(rough) == 1:
            ax.plot(axis.positions, axis.spread(valid[:, 3]), color=colour, zorder=3, **_EXPECTED)
            keys["expected"] = _EXPECTED
        if len(rough) == 1:
            draw_bands(ax, axis.positions, list(map(axis.spread, valid[:, 1:].T)))
        if scarce.any():
            ax.plot(axis.middles[scarce], observed[scarce], color=colour, **_SCARCE)
            keys["short of events"] = _SCARCE
        drawn += [x for x in observed if math.isfinite(x)]
    if first.xsec_pb:
        ax.axhline(first.xsec_pb, color="black", linewidth=1, label=_model_label(first))
    if drawn:
        values = [*drawn, *[first.xsec_pb] * bool(first.xsec_pb)]
        highest = 3 * max(values) if names else min(3 * max(values), top)
        ax.set_ylim(min(values) / 3, highest)
    else:
        canvas.no_events(ax, axis.ends)
    if axis.ends[0] < axis.ends[1]:
        ax.set_xlim(axis.ends)
    if first._higgs_xsec_pb:
        canvas.branching_axis(ax, first._higgs_xsec_pb)
    axis.add_times()
    return _finish(ax, _title(first, with_lifetime=False), "Upper limits at 95% CL", keys)


def _rows(outcome: Result | Results, names: Sequence[str] | None, ax: Axes | None) -> Axes:
    first = result_of(outcome, None)
    seeing = summaries.seeing_searches(Results(by_search(outcome)))
    entries = _entries(seeing if names is None else names, [outcome])
    ax = canvas.axes(ax, (_SIZE_INCHES[0], height_of_rows(len(entries))))
    ax.set(xscale="log", xlabel="Limit on the cross section [pb]")
    observed: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8}
    band: dict[str, Any] = {"linewidth": 8, "alpha": 0.3, "solid_capstyle": "butt"}
    hollow = observed | {"markerfacecolor": "white"}
    keys = {"observed": observed, "expected ± 1σ": band} if entries else {}
    for row, (name, _, colour) in enumerate(entries):
        result = result_of(outcome, name)
        ax.plot(result.xsec_limit_band_pb[1::2], [row, row], color=colour, **band)
        style = hollow if result._outside else observed
        ax.plot(result.xsec_limit_pb, row, color=colour, gid=name, **style)
        if result._outside:
            keys["outside its validity"] = hollow
        elif _scarce([result])[0]:
            ax.plot(result.xsec_limit_pb, row, color="black", **_SCARCE)
            keys["short of events"] = _SCARCE
    if first.xsec_pb:
        ax.axvline(first.xsec_pb, color="black", linewidth=1, label=_model_label(first))
    if not entries:
        canvas.no_events(ax, ((first.xsec_pb or 1) / 10, (first.xsec_pb or 1) * 10))
    ax.set_yticks(range(len(entries)), [x.label for x in entries], fontsize="small")
    ax.tick_params(axis="y", which="both", left=False, right=False)
    ax.set_ylim(max(len(entries), 1) - 0.5, -0.5)
    return _finish(ax, _title(first, with_lifetime=True), "Upper limits at 95% CL", keys)


def height_of_rows(count: int) -> float:
    """Return the height in inches of the figure of one point."""
    return 1.5 + 0.5 * max(count, 2)


def _model_label(result: Result) -> str:
    return f"the model, {rounded(result.xsec_pb, 3)} pb"


def _title(result: Result, *, with_lifetime: bool) -> str:
    particles = summaries.particles(result, with_lifetime=with_lifetime).replace("c tau", "cτ")
    return "\n".join(filter(None, [result._about.sample, particles]))


def _finish(ax: Axes, title: str, heading: str, keys: Mapping[str, Mapping[str, Any]]) -> Axes:
    """Add the title, and a legend that also explains the styles."""
    for label, style in keys.items():
        ax.plot([], [], color=_GREY, label=label, **style)
    wrapped = (textwrap.wrap(line, _TITLE_WIDTH, max_lines=2) for line in title.split("\n"))
    text = "\n".join(itertools.chain.from_iterable(wrapped))
    ax.set_title(canvas.plain(text), loc="left", fontsize="medium")
    canvas.legend(ax, heading)
    return ax
