"""Efficiencies and limits against the lifetime."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._errors import InputError, suggestion
from llpsfs.plot import canvas
from llpsfs.plot.lifetime_axis import LifetimeAxis
from llpsfs.results.grid_scan import verdict_of
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import by_search, result_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each band's half-width in standard deviations, and its customary colour.
_BANDS = ((2, "#ffdf5e"), (1, "#5fc27e"))
_MEDIAN = 2
_LINE_STYLES = ("-", "--", ":", "-.")
_COLOURS_IN_CYCLE = 10


def efficiency(
    scan: LifetimeScan[Any],
    search: str | None = None,
    *,
    regions: Iterable[str] | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each region's efficiency against the lifetime, with its Monte Carlo error as a band.

    Parameters
    ----------
    scan : LifetimeScan[Any]
        From `scan_lifetime`, or one mass of a grid.
    search : str, optional
        One of the scan's searches. By default all are drawn.
    regions : str or iterable of str, optional
        The regions or other cutflows to draw. By default, all regions that some event passes.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    first = next(iter(canvas.checked("scan", scan, LifetimeScan).values()))
    results = by_search(first if search is None else result_of(first, search))
    wanted = [regions] if isinstance(regions, str) else list(regions or ())
    known = [name for result in results.values() for name in result.cutflows]
    for name in wanted:
        if name not in known:
            raise InputError(f"the scan has no region {name!r}. {suggestion(name, known)}")
    curves = {
        region if len(results) == 1 else f"{name} {region}": [
            result_of(outcome, name).cutflows[region] for outcome in scan.values()
        ]
        for name, result in results.items()
        for region in wanted or result.regions
        if region in result.cutflows
    }
    passing = {
        label: flows for label, flows in curves.items() if any(x.efficiency[-1] > 0 for x in flows)
    }

    ax = canvas.axes(ax)
    axis = LifetimeAxis(ax, "x", scan)
    ax.set(yscale="log", ylabel="Selection efficiency")
    for number, (label, cutflows) in enumerate((curves if wanted else passing).items()):
        values = axis.spread([x.efficiency[-1] for x in cutflows])
        errors = axis.spread([x.efficiency_error[-1] for x in cutflows])
        values[values <= 0] = np.nan
        style = _LINE_STYLES[number // _COLOURS_IN_CYCLE % len(_LINE_STYLES)]
        (line,) = ax.plot(axis.positions, values, ls=style, marker=".", label=canvas.plain(label))
        band = (values - errors, values + errors)
        ax.fill_between(axis.positions, *band, color=line.get_color(), alpha=0.2, linewidth=0)
    if not passing:
        canvas.no_events(ax, axis.ends)
    ax.set_ylim(canvas.log_range(line.get_ydata() for line in ax.lines))
    canvas.legend(ax, canvas.plain(next(iter(results))) if len(results) == 1 else None)
    return ax


def limit(
    scan: LifetimeScan[Any],
    search: str | None = None,
    *,
    region: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the observed and expected limits on the cross section, and the model's value.

    Parameters
    ----------
    scan : LifetimeScan[Any]
        From `scan_lifetime`, or one mass of a grid. Lifetimes without a limit leave a gap.
    search : str, optional
        By default, each lifetime takes the search with the best expected limit.
    region : str, optional
        A region or combination of that search. By default, each lifetime takes its `best`.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    first = next(iter(canvas.checked("scan", scan, LifetimeScan).values()))
    verdicts = [verdict_of(outcome, search, region) for outcome in scan.values()]
    limits = np.array([(x.xsec_limit_pb, *x.xsec_limit_band_pb) for x in verdicts])

    ax = canvas.axes(ax)
    axis = LifetimeAxis(ax, "x", scan)
    lifetimes = axis.positions
    observed, *expected = map(axis.spread, np.where(np.isfinite(limits), limits, np.nan).T)
    ax.set(yscale="log", ylabel="Cross section [pb]")
    ax.plot(lifetimes, observed, "k.-", label="observed", zorder=3)
    ax.plot(lifetimes, expected[_MEDIAN], "k--", label="expected", zorder=3)
    draw_bands(ax, lifetimes, expected)
    if first.xsec_pb:
        ax.axhline(first.xsec_pb, color="tab:red", label=f"model, {first.xsec_pb:.3g} pb")
    if whole := result_of(first, None)._higgs_xsec_pb:
        canvas.branching_axis(ax, whole)
    if np.isnan(observed).all():
        canvas.no_events(ax, axis.ends)
    names = [search] if search else list(by_search(first))
    source = names[0] if len(names) == 1 else "most sensitive search"
    canvas.legend(ax, canvas.plain(f"95% CL upper limits\n{source} {region or ''}".strip()))
    return ax


def draw_bands(ax: Axes, lifetimes: Floats, expected: Sequence[Floats]) -> None:
    """Draw the bands of an expected limit, given its five quantiles."""
    for sigma, colour in _BANDS:
        edges = (expected[_MEDIAN - sigma], expected[_MEDIAN + sigma])
        ax.fill_between(lifetimes, *edges, color=colour, linewidth=0, label=f"expected ± {sigma}σ")
