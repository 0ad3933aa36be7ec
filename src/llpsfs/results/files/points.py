"""Any kind of result as a flat list, for the formats that have no nesting."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.result import Result, Results, by_search


class Point(NamedTuple):
    """The results of one sample at one lifetime. What was not scanned is None."""

    mass_gev: float | None
    ctau_mm: float | None
    results: tuple[Result, ...]


def points_of(thing: Any, mass_gev: float | None = None) -> Iterator[Point]:
    """Yield the points of a result, of several, or of a scan."""
    if isinstance(thing, Result | Results):
        yield Point(mass_gev, None, tuple(by_search(thing).values()))
    elif isinstance(thing, LifetimeScan):
        for ctau_mm, outcome in thing.items():
            yield Point(mass_gev, ctau_mm, tuple(by_search(outcome).values()))
    else:
        for mass, scan in thing.items():
            yield from points_of(scan, mass)
