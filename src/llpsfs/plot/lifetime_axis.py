"""A logarithmic axis of lifetimes, with a strip at its end for stable particles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from llpsfs._arrays import Floats
from llpsfs.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The gap before the strip and the strip's width, as shares of the finite range.
_GAP, _WIDTH = 0.02, 0.09
# The figure remembers its strip here, so that later curves find it.
_ATTRIBUTE = "_llpsfs_stable_strip"


class LifetimeAxis:
    """Places the lifetimes of a scan, in mm, on the x or y axis."""

    def __init__(self, ax: Axes, which: str, lifetimes: Iterable[float]) -> None:
        self._ax, self._which = ax, which
        self.lifetimes = np.array(list(lifetimes), np.float64)
        self.is_finite = np.isfinite(self.lifetimes)
        self.has_stable = not self.is_finite.all()
        finite = self.lifetimes[self.is_finite] if self.is_finite.any() else np.ones(1)
        span = max(finite[-1] / finite[0], 100.0)
        self.strip: Floats = finite[-1] * span ** np.array([_GAP, _GAP + _WIDTH])
        #: The two ends of the axis.
        self.ends = (
            finite[0] if self.is_finite.any() else self.strip[0],
            self.strip[1] if self.has_stable else finite[-1],
        )
        ax.set(**{f"{which}scale": "log", f"{which}label": canvas.CTAU_LABEL})
        if self.has_stable:
            self._mark_strip(finite[-1])

    @property
    def positions(self) -> Floats:
        """Where to draw the values that `spread` returns."""
        finite = self.lifetimes[self.is_finite]
        return np.r_[finite, np.nan, self.strip] if self.has_stable else finite

    def spread(self, values: ArrayLike) -> Floats:
        """Return one value for each lifetime with a gap, and the stable one's across the strip."""
        array = np.asarray(values, np.float64)
        return np.r_[array[:-1], np.nan, array[-1], array[-1]] if self.has_stable else array

    def _mark_strip(self, last: float) -> None:
        ax, middle = self._ax, float(np.sqrt(self.strip.prod()))
        if stable_position(ax) == middle:
            return
        setattr(ax, _ATTRIBUTE, middle)
        axis: Any = getattr(ax, f"{self._which}axis")
        ticker = canvas.library("matplotlib.ticker")
        low = np.floor(np.log10(self.ends[0]))
        decades = 10.0 ** np.arange(low, np.log10(last) + 1e-9)
        minor = np.outer(decades, np.arange(2, 10)).ravel()
        decades = decades[decades >= self.ends[0] * (1 - 1e-9)]
        labels = [f"$10^{{{np.log10(x):.0f}}}$" for x in decades]
        axis.set_major_locator(ticker.FixedLocator([*decades, middle]))
        axis.set_major_formatter(ticker.FixedFormatter([*labels, "stable"]))
        axis.set_minor_locator(ticker.FixedLocator(minor[minor <= last]))
        axis.set_minor_formatter(ticker.NullFormatter())
        gap = ax.axvspan if self._which == "x" else ax.axhspan
        gap(last, self.strip[0], color="0.85", linewidth=0, zorder=3.5)


def stable_position(ax: Axes) -> float:
    """Return the middle of the strip for stable particles, or NaN if the axes have none."""
    return float(getattr(ax, _ATTRIBUTE, np.nan))
