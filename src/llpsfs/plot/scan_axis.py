"""A parameter of a scan along x or y. Lifetimes have a strip at the end for stable particles."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from llpsfs._arrays import Floats
from llpsfs._units import units_of
from llpsfs.plot import canvas
from llpsfs.results.axes import DISCRETE, LINEAR, LOG, Axis, Stretch
from llpsfs.results.points import Points
from llpsfs.results.result import efficiencies_of, result_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The gap before the strip and the strip's width, as shares of the finite range.
# Along x, its label needs more room.
_GAP, _WIDTH = 0.02, {"x": 0.14, "y": 0.09}
# The figure remembers its strip here, so that later curves find it.
_ATTRIBUTE = "_llpsfs_stable_strip"
_LABELS = {"ctau": "Mean proper decay length cτ [mm]", "xsec_pb": "Cross section [pb]"}
_LABELS |= {"mixing": "Mixing |U|²", "epsilon": "Kinetic mixing ε", "sin_theta": "Mixing sin θ"}
_BAR = np.array([-0.4, 0.4])
_TIME_LABEL = "Mean proper lifetime τ [ns]"
_MM_PER_NS = units_of("time")["ns"].size


class ScanAxis:
    """Places the values of one of a scan's axes, which goes by its number, along "x" or "y"."""

    def __init__(self, ax: Axes, which: str, points: Points, number: int) -> None:
        self._ax, self._which, axis = ax, which, points.axes[number]
        ax.set(**{f"{which}label": canvas.plain(_label(points, number))})
        self._is_lifetime = axis.name == "ctau"
        is_discrete = axis.scale == DISCRETE
        if is_discrete:
            places = tuple(range(len(axis.values)))
            getattr(ax, f"set_{which}ticks")(places, list(map(canvas.plain, axis.values)))
            axis = Axis(axis.name, places, LINEAR)
        elif axis.scale == LOG:
            ax.set(**{f"{which}scale": "log"})
        self._finite = axis.finite.values
        #: The finite values, and then the strip if there is one.
        self.stretches = [axis.finite] if len(self._finite) else []
        if is_discrete:  # Each word has a bar of its own, as nothing lies between two.
            self.stretches = [Stretch(np.full(2, x), x + _BAR, False) for x in axis.values]
        #: Where to mark each value.
        self.middles = np.array(axis.values, np.float64)
        if axis.stable is not None:
            low, high = self._finite[[0, -1]] if len(self._finite) else (1.0, 1.0)
            strip = high * max(high / low, 100.0) ** np.array([_GAP, _GAP + _WIDTH[which]])
            self.stretches.append(Stretch(np.full(2, axis.stable), strip, True))
            self.middles[axis.stable] = np.sqrt(strip.prod())
        #: The two ends of the axis.
        self.ends = (self.stretches[0].values[0], self.stretches[-1].values[-1])
        #: Where to draw the values that `spread` returns.
        self.positions = _with_gaps([stretch.values for stretch in self.stretches])
        if axis.stable is not None:
            self._mark_strip(high, strip)

    def spread(self, values: ArrayLike) -> Floats:
        """Return a value for each point in rising order, with the stable one's across the strip."""
        return _with_gaps([np.asarray(values, np.float64)[x.indices] for x in self.stretches])

    def add_times(self) -> None:
        """Repeat finite lifetimes in ns, on the opposite side."""
        ax, is_x = self._ax, self._which == "x"
        has_times = any(_TIME_LABEL in (x.get_xlabel(), x.get_ylabel()) for x in ax.child_axes)
        if has_times or not (self._is_lifetime and len(self._finite)):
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
        if len(self.stretches) > 1:
            major, minor = _ticks(*self._finite[[0, -1]] / _MM_PER_NS)
            # Its scale, and with that any locator, is set anew whenever it is drawn.
            second.set_ticks(major)
            second.set_ticks(minor, [""] * len(minor), minor=True)

    def _mark_strip(self, last: float, strip: Floats) -> None:
        ax, middle = self._ax, float(np.sqrt(strip.prod()))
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
        gap(last, strip[0], color="0.85", linewidth=0, zorder=3.5)


def _with_gaps(pieces: list[Floats]) -> Floats:
    return np.concatenate([np.r_[np.nan, piece] for piece in pieces])[1:]


def _label(points: Points, number: int) -> str:
    axis = points.axes[number]
    if axis.name in _LABELS:
        return _LABELS[axis.name]
    if not axis.unit or axis.scale == DISCRETE:
        return axis.name
    name = axis.name.replace("_", " ")
    if name == "mass":
        # Name the particle if the scanned mass is its own.
        found = [
            {
                particle.name
                for particle in efficiencies_of(result_of(results)).sample.particles
                if math.isclose(particle.mass, axis.values[index[number]], rel_tol=0.03)
            }
            for index, results in points.results.items()
        ]
        name = f"{' and '.join(sorted(set.intersection(*found)))} mass".strip()
    return f"{name[0].upper()}{name[1:]} [{axis.unit}]"


def _ticks(low: float, high: float) -> tuple[Floats, Floats]:
    """Return the powers of ten in a range, and the minor ticks."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1e-9)
    minor = np.outer(decades, np.arange(2, 10)).ravel()
    return decades[decades >= low * (1 - 1e-9)], minor[(low <= minor) & (minor <= high)]


def stable_position(ax: Axes) -> float:
    """Return the middle of the strip for stable particles, or NaN if the axes have none."""
    return float(getattr(ax, _ATTRIBUTE, np.nan))
