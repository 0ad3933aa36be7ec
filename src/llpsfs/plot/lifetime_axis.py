"""A logarithmic axis of lifetimes, with a strip at its end for stable particles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from llpsfs._arrays import Floats
from llpsfs._units import units_of
from llpsfs.plot import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The gap before the strip and the strip's width, as shares of the finite range.
# Along x, its label needs more room.
_GAP, _WIDTH = 0.02, {"x": 0.14, "y": 0.09}
# The figure remembers its strip here, so that later curves find it.
_ATTRIBUTE = "_llpsfs_stable_strip"
_TIME_LABEL = "Mean proper lifetime τ [ns]"
_MM_PER_NS = units_of("time")["ns"].size


class LifetimeAxis:
    """Places the lifetimes of a scan, in mm, on the x or y axis."""

    def __init__(self, ax: Axes, which: str, lifetimes: Iterable[float]) -> None:
        self._ax, self._which = ax, which
        self.lifetimes = np.array(list(lifetimes), np.float64)
        self.is_finite = np.isfinite(self.lifetimes)
        self.has_stable = not self.is_finite.all()
        finite = self.lifetimes[self.is_finite] if self.is_finite.any() else np.ones(1)
        span = max(finite[-1] / finite[0], 100.0)
        self.strip: Floats = finite[-1] * span ** np.array([_GAP, _GAP + _WIDTH[which]])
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

    @property
    def middles(self) -> Floats:
        """Where to mark each lifetime."""
        return np.where(self.is_finite, self.lifetimes, np.sqrt(self.strip.prod()))

    def add_times(self) -> None:
        """Repeat the finite lifetimes in ns, on the opposite side."""
        ax, is_x = self._ax, self._which == "x"
        if not self.is_finite.any() or any(
            _TIME_LABEL in (x.get_xlabel(), x.get_ylabel()) for x in ax.child_axes
        ):
            return
        unticked: dict[str, Any] = {"top" if is_x else "right": False}
        ax.tick_params(which="both", **unticked)
        both_ways: Any = (lambda x: x / _MM_PER_NS, lambda x: x * _MM_PER_NS)
        second = (
            ax.secondary_xaxis("top", both_ways) if is_x else ax.secondary_yaxis("right", both_ways)
        )
        axis: Any = getattr(second, f"{self._which}axis")
        axis.set_label_text(_TIME_LABEL)
        second.tick_params(which="both", direction="in")
        if self.has_stable:
            last = self.lifetimes[self.is_finite][-1]
            major, minor = _ticks(self.ends[0] / _MM_PER_NS, last / _MM_PER_NS)
            # Its scale, and with that any locator, is set anew whenever it is drawn.
            second.set_ticks(major)
            second.set_ticks(minor, [""] * len(minor), minor=True)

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
        decades, minor = _ticks(self.ends[0], last)
        labels = [f"$10^{{{np.log10(x):.0f}}}$" for x in decades]
        axis.set_major_locator(ticker.FixedLocator([*decades, middle]))
        axis.set_major_formatter(ticker.FixedFormatter([*labels, "stable"]))
        axis.set_minor_locator(ticker.FixedLocator(minor))
        axis.set_minor_formatter(ticker.NullFormatter())
        gap = ax.axvspan if self._which == "x" else ax.axhspan
        gap(last, self.strip[0], color="0.85", linewidth=0, zorder=3.5)


def _ticks(low: float, high: float) -> tuple[Floats, Floats]:
    """Return the powers of ten in a range, and the minor ticks."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1e-9)
    minor = np.outer(decades, np.arange(2, 10)).ravel()
    return decades[decades >= low * (1 - 1e-9)], minor[(low <= minor) & (minor <= high)]


def stable_position(ax: Axes) -> float:
    """Return the middle of the strip for stable particles, or NaN if the axes have none."""
    return float(getattr(ax, _ATTRIBUTE, np.nan))
