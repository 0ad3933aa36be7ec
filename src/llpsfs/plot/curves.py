"""Efficiencies and limits along one parameter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._display import rounded
from llpsfs._errors import InputError, suggestion
from llpsfs.plot import bands, canvas, legends, lines
from llpsfs.plot.bands import Extras
from llpsfs.plot.scan_axis import ScanAxis
from llpsfs.reporting import wording
from llpsfs.results.axes import LOG, Stretch
from llpsfs.results.edges import covered_share
from llpsfs.results.points import Points
from llpsfs.results.result import Result, efficiencies_of, limits_of, result_of
from llpsfs.results.scan import Scan
from llpsfs.results.views import LifetimeScan, points_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Limits are shown up to this many times the best one, or a little above the model's value.
_RANGE, _ABOVE_MODEL = 1e3, 5.0
# Each band's half-width in standard deviations, and its customary colour.
_BANDS = ((2, "#ffdf5e"), (1, "#5fc27e"))
_MEDIAN = 2
_LINE_STYLES = ("-", "--", ":", "-.")
_COLOURS_IN_CYCLE = 10
_STEPS = 20
_AT_END: dict[str, Any] = {"markevery": [1], "zorder": 3, "gid": "edge of coverage"}
_EDGE: dict[str, Any] = {"marker": "|", "markersize": 13, "markeredgewidth": 2}


def efficiency(
    scan: Scan | LifetimeScan[Any],
    search: str | None = None,
    *,
    regions: Iterable[str] | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each region's efficiency along a scan, with its Monte Carlo error as a band.

    Parameters
    ----------
    scan : Scan or LifetimeScan
        A scan of one parameter.
    search : str, optional
        One of the scan's searches. By default all are drawn.
    regions : str or iterable of str, optional
        The regions or other cutflows to draw. By default, all regions that some event passes.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    line = _line(scan)
    results = line.first if search is None else line.for_search(search).first
    wanted = [regions] if isinstance(regions, str) else list(regions or ())
    known = [name for result in results.values() for name in result.cutflows]
    for name in wanted:
        if name not in known:
            raise InputError(f"the scan has no region {name!r}. {suggestion(name, known)}")
    curves = {
        region if len(results) == 1 else f"{name} {region}": _efficiencies(line, name, region)
        for name, result in results.items()
        for region in wanted or result.regions
        if region in result.cutflows
    }
    passing = {label: curve for label, curve in curves.items() if (curve[0] > 0).any()}

    ax = canvas.axes(ax)
    axis = ScanAxis(ax, "x", line, 0)
    ax.set(yscale="log", ylabel="Selection efficiency")
    for number, (label, curve) in enumerate((curves if wanted else passing).items()):
        values, errors = map(axis.spread, curve)
        values[values <= 0] = np.nan
        style = _LINE_STYLES[number // _COLOURS_IN_CYCLE % len(_LINE_STYLES)]
        (drawn,) = ax.plot(axis.positions, values, ls=style, marker=".", label=canvas.plain(label))
        band = (values - errors, values + errors)
        ax.fill_between(axis.positions, *band, color=drawn.get_color(), alpha=0.2, linewidth=0)
    if not passing:
        canvas.no_events(ax, axis.ends)
    ax.set_ylim(canvas.log_range(drawn.get_ydata() for drawn in ax.lines))
    canvas.legend(ax, canvas.plain(next(iter(results))) if len(results) == 1 else None)
    return ax


def _efficiencies(line: Points, search: str, region: str) -> tuple[Floats, Floats]:
    found = np.full((2, *line.shape), np.nan)
    for (place,), results in line.results.items():
        # A combination has other regions from point to point.
        if cutflow := results[search].cutflows.get(region):
            found[:, place] = cutflow.efficiency[-1], cutflow.efficiency_error[-1]
    return found[0], found[1]


def limit(
    scan: Scan | LifetimeScan[Any],
    search: str | None = None,
    *,
    region: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the observed and expected limits on the cross section, and the model's value.

    Parameters
    ----------
    scan : Scan or LifetimeScan
        A scan of one parameter. Points without a limit leave a gap.
    search : str, optional
        By default, each point takes the search with the best expected limit.
    region : str, optional
        A region or combination of that search. By default, each point takes its `best`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    line = _line(scan)
    limits = _limits(line, search, region)
    ax = canvas.axes(ax)
    axis = ScanAxis(ax, "x", line, 0)
    observed, *expected = map(axis.spread, limits.T)
    ax.set(yscale="log", ylabel="Cross section [pb]")
    if not efficiencies_of(result_of(line.first, search)).statistics.prospect:
        ax.plot(axis.positions, observed, "k.-", label="observed", zorder=3)
    ax.plot(axis.positions, expected[_MEDIAN], "k--", label="expected", zorder=3)
    _draw_bands(ax, axis, limits)
    _draw_model(ax, axis, line, "model", color="tab:red")
    if np.isnan(observed).all():
        canvas.no_events(ax, axis.ends)
    names = [search] if search else list(line.first)
    source = names[0] if len(names) == 1 else "most sensitive search"
    canvas.legend(
        ax,
        canvas.plain(
            f"{legends.stamp(line)}\n95% CL upper limits\n{source} {region or ''}".strip()
        ),
    )
    return ax


def all_searches(
    line: Points, names: Sequence[str] | None, extras: Extras, ax: Axes | None
) -> Axes:
    """Draw the limits of some searches, or of all that come within range."""
    present, others = lines.split(line, names)
    bounds = {
        name: min(limits_of(x[name]).bound(x[name].best).observed for x in line.results.values())
        for name in (present.first if present else ())
    }
    xsecs = [results.xsec_pb for results in line.results.values() if results.xsec_pb]
    ax = canvas.axes(ax, legends.SIZE_INCHES)
    axis = ScanAxis(ax, "x", line, 0)
    reaches = [_envelope(other.points, axis) for other in others]
    drawn = [x for values in reaches for x in values[np.isfinite(values)].tolist()]
    best = min(bounds.values() or drawn, default=np.inf)
    top = max(_RANGE * best, _ABOVE_MODEL * max(xsecs, default=0))
    if others and xsecs:
        top = max(_ABOVE_MODEL * max(xsecs), 10 * best)
    shown = sorted((name for name in bounds if bounds[name] < top), key=bounds.__getitem__)
    entries = legends.entries(shown if names is None else [x for x in names if x in bounds], line)
    ax.set(yscale="log", ylabel="Limit on the cross section [pb]")
    keys: dict[str, dict[str, Any]] = {}

    def draw(values: Floats, **style: Any) -> None:
        ax.plot(axis.positions, axis.spread(values), zorder=3, **style)

    for name, label, own_colour in entries:
        own, colour = line.for_search(name), extras.style(name, color=own_colour)["color"]
        limits = _limits(own)
        is_outside = own.array(lambda x: efficiencies_of(result_of(x)).is_outside, False)
        observed, valid = limits[:, 0], np.where(is_outside[:, None], np.nan, limits)
        style: dict[str, Any] = (
            {"marker": ".", "linewidth": 2} if np.isfinite(valid).any() else legends.OUTSIDE
        )
        style = extras.style(name, color=colour, **style)
        draw(valid[:, 0], **{"label": label, "gid": name} | style)
        for x, y in _to_edges(own, axis):
            ax.plot(x, y, **style | _EDGE | _AT_END)
            keys["edge of coverage"] = _EDGE | {"linestyle": ""}
        if extras.accuracy and (error := own.first.accuracy):
            low, high = (axis.spread(valid[:, 0] / (1 + x)) for x in (error, -error))
            ax.fill_between(axis.positions, low, high, color=colour, **bands.ACCURACY)
            keys[bands.ACCURACY_LABEL] = bands.ACCURACY | {"linewidth": 7}
        if np.isfinite(observed[is_outside]).any():
            draw(observed, color=colour, **legends.OUTSIDE)
            keys["outside its validity"] = legends.OUTSIDE
        if extras.expected or len(bounds) == 1:
            draw(valid[:, 1 + _MEDIAN], color=colour, **legends.EXPECTED)
            keys["expected"] = legends.EXPECTED
        if len(bounds) == 1:
            _draw_bands(ax, axis, valid)
        scarce = own.array(lambda x: legends.is_scarce(result_of(x)), False) & np.isfinite(observed)
        if scarce.any():
            ax.plot(axis.middles[scarce], observed[scarce], color=colour, **legends.SCARCE)
            keys["short of events"] = legends.SCARCE
        drawn += observed[np.isfinite(observed)].tolist()
    is_log = ax.get_xscale() == "log"
    places = np.exp(_finely(np.log(axis.positions))) if is_log else _finely(axis.positions)
    if present and others:
        limits = _envelope(present, axis)
        above = np.maximum(limits, top)
        ax.fill_between(places, limits, above, color="0.88", lw=0, label="excluded today")
    for other, values in zip(others, reaches, strict=True):
        if np.isfinite(values).any():
            ax.plot(places, values, **extras.style(other.style["gid"], zorder=3, **other.style))
    _draw_model(ax, axis, line, "the model", color="black", linewidth=1)
    if extras.xsec_error and xsecs:
        shifted = (extras.shifted(line, x).array(lambda y: y.xsec_pb, np.nan) for x in (-1, 1))
        low, high = map(axis.spread, shifted)
        ax.fill_between(
            axis.positions, low, high, color="0.6", alpha=0.5, lw=0, label=bands.XSEC_LABEL
        )
    if drawn:
        highest = 3 * max(drawn + xsecs)
        ax.set_ylim(min(drawn + xsecs) / 3, highest if names else min(highest, top))
    else:
        canvas.no_events(ax, axis.ends)
    if axis.ends[0] < axis.ends[1]:
        ax.set_xlim(axis.ends)
    axis.add_times()
    heading = "Upper limits at 95% CL" if present else "Expected limits at 95% CL"
    return legends.finish(ax, line, heading, keys)


def _envelope(line: Points, axis: ScanAxis) -> Floats:
    """Return the lowest valid limit at `_finely` placed positions. It steps where a search ends."""

    def valid(result: Result) -> float:
        measured = efficiencies_of(result)
        is_valid = not measured.is_outside and len(measured.statistics.members) != 1
        return result.xsec_limit_pb if is_valid and result.xsec_limit_pb < np.inf else np.nan

    curves = []
    for own in map(line.for_search, line.first):
        curve = _finely(np.log(axis.spread(own.array(lambda x: valid(result_of(x)), np.nan))))
        for inside, outside, share, logs in _edges(own, axis):
            steps = np.arange(int(share * _STEPS) + 1)
            curve[inside * _STEPS + (outside - inside) * steps] = np.interp(
                steps, [0, _STEPS], logs
            )
        curves.append(curve)
    return np.exp(np.fmin.reduce(curves))


def _edges(own: Points, axis: ScanAxis) -> Iterator[tuple[int, int, float, Floats]]:
    """Yield where one search's coverage ends between two of the axis's positions.

    They are the positions inside and outside, the share of the way, and the limits' logarithms.
    """
    places, (name,) = axis.spread(np.arange(own.shape[0])), own.first
    for step in np.flatnonzero(np.isfinite(np.diff(places))).tolist():
        for inside, outside in ((step, step + 1), (step + 1, step)):
            pair = [(int(places[x]),) for x in (inside, outside)]
            found = [own.results[x][name] for x in pair if x in own.results]
            if [efficiencies_of(x).is_outside for x in found] == [False, True]:
                logs = np.log([x.xsec_limit_pb for x in found])
                if np.isfinite(logs).all():
                    yield inside, outside, covered_share(own, name, *pair), logs


def _to_edges(own: Points, axis: ScanAxis) -> Iterator[tuple[Floats, Floats]]:
    """Yield the x and y of each line from a last covered point to the edge of coverage."""
    for inside, outside, share, logs in _edges(own, axis):
        ways, ends = np.array([0, share]), axis.positions[[inside, outside]]
        stretch = Stretch(np.arange(2), ends, own.axes[0].scale == LOG)
        yield stretch.at(ways), np.exp(np.interp(ways, [0, 1], logs))


def _finely(values: Floats) -> Floats:
    """Interpolate linearly between neighbours. A gap reaches all the way to them."""
    way = np.arange(_STEPS) / _STEPS
    between = np.where(
        way, np.outer(values[:-1], 1 - way) + np.outer(values[1:], way), values[:-1, None]
    )
    return np.r_[between.ravel(), values[-1]]


def _line(scan: object) -> Points:
    if not isinstance(scan, Scan):
        canvas.checked("scan", scan, LifetimeScan)
    return points_of(scan).line()


def _limits(line: Points, search: str | None = None, region: str | None = None) -> Floats:
    """Return a row for each point: the observed limit and the expected band, or NaN for none."""
    limits = np.full((*line.shape, 6), np.nan)
    for index, results in line.results.items():
        result = result_of(results, search, region)
        limits[index] = result.xsec_limit_pb, *result.xsec_limit_band_pb
    return np.where(np.isinf(limits), np.nan, limits)


def _draw_bands(ax: Axes, axis: ScanAxis, limits: Floats) -> None:
    for sigma, colour in _BANDS:
        low, high = (axis.spread(limits[:, 1 + _MEDIAN + side]) for side in (-sigma, sigma))
        label = f"expected ± {sigma}σ"
        ax.fill_between(axis.positions, low, high, color=colour, linewidth=0, label=label)


def _draw_model(ax: Axes, axis: ScanAxis, line: Points, label: str, **style: Any) -> None:
    """Draw the model's cross section, and repeat the axis as a branching fraction if it is one."""
    xsecs = {results.xsec_pb for results in line.results.values()}
    if len(xsecs) > 1:
        values = axis.spread(line.array(lambda results: results.xsec_pb or np.nan, np.nan))
        ax.plot(axis.positions, values, label=label, **style)
    elif xsec_pb := xsecs.pop():
        ax.axhline(xsec_pb, label=f"{label}, {rounded(xsec_pb, 3)} pb", **style)
    if parent := wording.common_parent(line):
        canvas.branching_axis(ax, parent)
