"""Where a search's coverage ends between two points of a scan."""

from __future__ import annotations

import math
from collections.abc import Iterator

from llpsfs._caveats import OUTSIDE_VALIDITY, bound_subject
from llpsfs.results.axes import DISCRETE, LOG, Axis
from llpsfs.results.efficiencies import Efficiencies
from llpsfs.results.points import Index, Points
from llpsfs.results.result import efficiencies_of


def covered_share(points: Points, search: str, inside: Index, outside: Index) -> float:
    """Return the share of the way from a point to its neighbour that a search still covers.

    Only a bound on the lifetime or the mass can be placed. With any other objection it is 0.
    """
    here, there = (efficiencies_of(points.results[x][search]) for x in (inside, outside))
    (number,) = (k for k, (i, j) in enumerate(zip(inside, outside, strict=True)) if i != j)
    axis = points.axes[number]
    ends = axis.values[inside[number]], axis.values[outside[number]]
    broken = {x.subject for x in there.warnings if x.kind == OUTSIDE_VALIDITY}
    if here.objection or there.has_other_sample or axis.scale == DISCRETE or math.inf in ends:
        return 0.0
    crossings = list(_crossings(here, there))
    if not broken or broken - {subject for subject, _ in crossings}:
        return 0.0
    return _on_axis(axis, *ends, min(way for _, way in crossings))


def _crossings(here: Efficiencies, there: Efficiencies) -> Iterator[tuple[str, float]]:
    """Yield each bound that a species crosses, and how far along the way its logarithm does."""
    others = {x.code: x for x in there.sample.species}
    for species in (x for x in here.sample.species if x.code in others):
        for quantity, low, high in there.search.bounds:
            start, stop = (getattr(x, quantity) for x in (species, others[species.code]))
            if low <= stop <= high or start == stop or not 0 < start * stop < math.inf:
                continue
            side, end = ("below", low) if stop < low else ("above", high)
            way = math.log(end / start) / math.log(stop / start)
            yield bound_subject(there.search.family, quantity, side), way if 0 < way < 1 else 0.0


def _on_axis(axis: Axis, start: float, stop: float, way: float) -> float:
    """Take lifetimes and masses for powers of the parameter, also on a linear axis."""
    if axis.scale == LOG or min(start, stop) <= 0:
        return way
    return (start * (stop / start) ** way - start) / (stop - start)
