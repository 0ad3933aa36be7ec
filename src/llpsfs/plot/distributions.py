"""N-1 distributions, each with the threshold of its cut."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._errors import InputError, suggestion
from llpsfs.analyses.thresholds import Threshold, keeps_high
from llpsfs.plot import canvas
from llpsfs.results.result import Result, Results, as_results, main_region, result_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS, _PANEL_INCHES, _COLUMNS = 50, (4.6, 3.4), 3


def distribution(
    result: Result | Results,
    cut: str | None = None,
    *,
    region: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a cut's variable with all other cuts applied, and shade what the cut rejects.

    Parameters
    ----------
    result : Result or Results
        Of a run with ``distributions=True``. Of several searches, the deciding one is drawn.
    cut : str, optional
        A name in ``result.distributions``. By default each gets a panel, and the first is returned.
    region : str, optional
        By default, that of ``result.distributions``.
    label : str, optional
        The entry in the legend, to compare models on the same axes.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Several panels take the place of these axes.
    """
    if not isinstance(result, Results):
        canvas.checked("result", result, Result)
    result = result_of(as_results(result))
    if region is not None and region not in result.regions:
        hint = suggestion(region, result.regions)
        raise InputError(f"{result.search} has no region {region!r}. {hint}")
    region = region or main_region(result)
    if not (found := result.regions[region].distributions):
        raise InputError(
            f"this result of {result.search} has no distributions. They need a run with "
            "distributions=True, and a search that declares thresholds"
        )
    if cut is not None and cut not in found:
        raise InputError(f"{result.search} has no distribution {cut!r}. {suggestion(cut, found)}")
    histograms = list(found.values()) if cut is None else [found[cut]]
    panels = _panels(ax, len(histograms))
    for histogram, panel in zip(histograms, panels, strict=True):
        _draw(panel, histogram, label)
        title = f"{result.search}, {region}: all other cuts applied"
        panel.set_title(canvas.plain(title), loc="left", fontsize="small")
    return panels[0]


def size_of(count: int) -> tuple[float, float]:
    """Return the width and height in inches of a figure of so many panels."""
    return _PANEL_INCHES[0] * min(count, _COLUMNS), _PANEL_INCHES[1] * math.ceil(count / _COLUMNS)


def _panels(ax: Any, count: int) -> list[Axes]:
    if count == 1:
        return [canvas.axes(ax)]
    ax = canvas.axes(ax, size_of(count))
    figure = ax.figure
    grid = ax.get_subplotspec().subgridspec(math.ceil(count / _COLUMNS), min(count, _COLUMNS))
    ax.remove()
    return [canvas.styled(figure.add_subplot(grid[place])) for place in range(count)]


def _draw(ax: Axes, histogram: Any, label: str | None) -> None:
    threshold: Threshold = histogram.metadata
    edges, count = histogram.axes[0].edges, len(histogram.values())
    # Wider bins are easier to read, but the threshold has to stay on an edge.
    at = int(np.argmin(abs(edges - threshold.value)))
    width = max(
        x for x in range(1, math.ceil(count / _MOST_BINS) + 1) if not count % x and not at % x
    )
    values, variances = (
        x.reshape(-1, width).sum(1) for x in (histogram.values(), histogram.variances())
    )
    edges, errors, is_new = edges[::width], np.sqrt(variances), not ax.patches
    steps: Any = ax.stairs(values, edges, linewidth=1.5, label=label and canvas.plain(label))
    if values.any():
        band: dict[str, Any] = {"color": steps.get_edgecolor(), "alpha": 0.25, "linewidth": 0}
        ax.stairs(values + errors, edges, baseline=(values - errors).clip(0), fill=True, **band)
    elif is_new:
        ax.text(0.5, 0.5, "No event passes the other cuts", transform=ax.transAxes, ha="center")
    if is_new:
        rejected = edges[0 if keeps_high(threshold) else -1], threshold.value
        ax.axvspan(
            *sorted(rejected), color="0.9", zorder=0, label=canvas.plain(f"fails {threshold}")
        )
    if 0 < 10 * np.sort(values)[-2:][0] < values.max():
        ax.set_yscale("log")
    ax.set(xlim=edges[[0, -1]], ylabel="Efficiency in each bin")
    ax.set_xlabel(canvas.plain(f"{histogram.axes[0].label}, with overflow"))
    ax.legend(frameon=False, fontsize="small")
