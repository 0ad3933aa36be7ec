"""Where a scan is excluded, in words. They claim only what the verdicts exclude."""

from __future__ import annotations

import math

import numpy as np

from llpsfs.reporting import wording
from llpsfs.results.areas import Choice, excluded_area
from llpsfs.results.axes import DISCRETE, Axis
from llpsfs.results.points import Points
from llpsfs.results.result import limits_of


def excluding(points: Points) -> list[str]:
    """Return the searches whose limit is below the cross section, those of most points first."""
    counts = {
        name: sum(limits_of(x[name]).excludes(x.xsec_pb) for x in points.results.values())
        for name in points.first
    }
    return sorted(filter(counts.get, counts), key=lambda name: -counts[name])


def reach(points: Points, search: str | None = None) -> str:
    """Give the excluded ranges of the first parameter, where the others let them reach highest."""
    area = excluded_area(points, Choice(search))
    excluded = [tuple(index) for index in np.argwhere(area.inside).tolist()]
    if not excluded:
        return ""
    along = next((k for k in points.varied if points.axes[k].scale != DISCRETE), None)
    if along is None:
        return "at " + " and at ".join(wording.place_of(points, index) for index in excluded)
    axis = points.axes[along]
    lines = dict.fromkeys((index[:along], index[along + 1 :]) for index in excluded)
    ranges = {line: area.ranges(axis, *line) for line in lines}
    before, after = max(ranges, key=lambda x: (ranges[x][-1][1], -ranges[x][-1][0]))
    text = " and ".join(_range_text(axis, *ends) for ends in ranges[before, after])
    others = (x for x in points.axes if x is not axis)
    fixed = {x: x.values[place] for x, place in zip(others, before + after, strict=True)}
    if not fixed:
        return text
    return f"{text}, {'if' if [*fixed.values()] == [math.inf] else 'at'} {wording.place(fixed)}"


def _range_text(axis: Axis, low: float, high: float) -> str:
    name = wording.axis_name(axis)
    if math.isinf(low):
        return "if it is stable"
    low, high = _inwards(axis, low, high)
    if low == high:
        return f"at {wording.place({axis: low})}"
    start, end = (wording.value_text(axis, value) for value in (low, high))
    if math.isinf(high):
        return f"for {name} from {start} up to a stable particle"
    if axis.name == "ctau":
        return f"for {name} from {start} to {end}"
    if high == max(axis.values):
        end = f"the highest scanned {name}, {end}"
    return f"for {name} from {start} up to {end}"


def _inwards(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """Round interpolated ends to three digits, without passing beyond what is excluded."""
    scanned = [value for value in axis.values if low <= value <= high]

    def floor(value: float) -> float:
        unit = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 2)
        return math.floor(value / unit + 1e-6) * unit

    return (
        low if low in scanned else min(-floor(-low), *scanned),
        high if high in scanned else max(floor(high), *scanned),
    )
