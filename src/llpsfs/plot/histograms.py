"""Cutflows and binned maps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._errors import InputError, suggestion
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.maps.binned import BinnedMap
from llpsfs.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {
    "r": "r [mm]",
    "z": "z [mm]",
    "abs_z": "|z| [mm]",
    "d0": "d0 [mm]",
    "dz": "dz [mm]",
    "pt": "pT [GeV]",
    "m": "m [GeV]",
    "eta": "η",
    "phi": "φ",
}


def cutflow(cutflow: Cutflow, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the fraction of events left after each cut, with its Monte Carlo error.

    Call it again on the same axes to compare cutflows. Cuts of the same name share a row.

    Parameters
    ----------
    cutflow : Cutflow
        Such as ``result.cutflows["SR1"]``.
    label : str, optional
        The entry in the legend.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    cuts = canvas.checked("cutflow", cutflow, Cutflow).names
    ax = canvas.axes(ax, (7.6, 1.2 + 0.32 * len(cuts)))
    names = [tick.get_text() for tick in ax.get_yticklabels()] if ax.containers else []
    rows: list[int] = []
    for name in map(canvas.plain, cuts):
        # A cutflow may use one name twice.
        free = [row for row, known in enumerate(names) if known == name and row not in rows]
        rows.append(free[0] if free else len(names))
        names += [] if free else [name]
    ax.errorbar(
        np.where(cutflow.efficiency > 0, cutflow.efficiency, np.nan),
        rows,
        xerr=cutflow.efficiency_error,
        fmt="o",
        markersize=5,
        label=None if label is None else canvas.plain(label),
    )
    ax.set(xscale="log", xlabel="Fraction of events left", ylim=(len(names) - 0.4, -0.6))
    ax.set_xlim(canvas.log_range(line.get_xdata() for line in ax.lines))
    ax.set_yticks(range(len(names)), names)
    ax.set_yticks([], minor=True)
    ax.grid(axis="y", color="0.9")
    canvas.legend(ax)
    return ax


def binned_map(
    binned: BinnedMap,
    *,
    at: Mapping[str, float] | None = None,
    label: str = "Value",
    ax: Axes | None = None,
) -> Axes:
    """Draw a veto or efficiency map: steps for one axis, or colours for two.

    Parameters
    ----------
    binned : BinnedMap
        The map. An infinite outer bin is drawn with a tenth of the finite range.
    at : mapping, optional
        Values at which to hold some axes, so that one or two are left.
    label : str, default "Value"
        What the values are.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    """
    held, known = dict(at or {}), canvas.checked("binned", binned, BinnedMap).edges.items()
    for name in held:
        if name not in binned.edges:
            raise InputError(f"the map has no axis {name!r}. {suggestion(name, binned.edges)}")
    # As in a view of the detector, the beam runs across.
    edges = {
        name: _finite(axis)
        for name, axis in sorted(known, key=lambda item: item[0] not in ("z", "abs_z"))
        if name not in held
    }
    if len(edges) not in (1, 2):
        raise InputError(f"use at= to leave one or two of the axes {list(binned.edges)}")
    centres = np.meshgrid(*((axis[1:] + axis[:-1]) / 2 for axis in edges.values()), indexing="ij")
    values = binned(**held, **dict(zip(edges, centres, strict=True)))
    histogram = BinnedMap(edges, values).to_hist()
    labels = [canvas.plain(_AXIS_LABELS.get(name, name)) for name in edges]

    mplhep, ax = canvas.library("mplhep"), canvas.axes(ax, (6.4, 4.4))
    if len(edges) == 1:
        mplhep.histplot(histogram, yerr=False, flow="none", ax=ax)
        labels.append(canvas.plain(label))
    else:
        mesh = mplhep.hist2dplot(histogram, cbar=False, flow="none", cmap="Blues", ax=ax).pcolormesh
        figure: Any = ax.figure
        figure.colorbar(mesh, ax=ax, label=canvas.plain(label))
    for axis in (ax.xaxis, ax.yaxis):  # mplhep puts a tick at each edge, however close they are.
        axis.set_major_locator(canvas.library("matplotlib.ticker").AutoLocator())
    ax.set(xlabel=labels[0], ylabel=labels[1], xlim=next(iter(edges.values()))[[0, -1]])
    return ax


def _finite(edges: Floats) -> Floats:
    inner = edges[np.isfinite(edges)]
    low, high = inner[[0, -1]] if len(inner) else (0.0, 0.0)
    margin = (high - low) / 10 or 1.0
    return np.clip(edges, low - margin, high + margin)
