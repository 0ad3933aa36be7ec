"""The outcome of a scan over lifetime."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from llpsfs._errors import UnknownKeyError
from llpsfs.results import reports
from llpsfs.results.result import Result, Results, result_of

#: What a scan holds at each point: the result of one search, or those of several.
Outcome = TypeVar("Outcome", bound=Result | Results, covariant=True)


@dataclass(frozen=True, repr=False)
class LifetimeScan(reports.Reported, Mapping[float, Outcome]):
    """Results by mean proper decay length in mm, in rising order: ``scan[10]``."""

    _points: Mapping[float, Outcome]

    def for_search(self, search: str) -> LifetimeScan[Result]:
        """Return the scan of one of the searches."""
        return LifetimeScan({ctau: result_of(outcome, search) for ctau, outcome in self.items()})

    @property
    def excluded_ranges(self) -> list[tuple[float, float]]:
        """The excluded ranges of c tau in mm, within the scanned one.

        Ends are interpolated linearly in the logarithms of c tau and of the limit.
        """
        return self._ranges(within_validity=False)

    def _ranges(self, *, within_validity: bool) -> list[tuple[float, float]]:
        counted = {
            ctau
            for ctau, x in self.items()
            if x.excluded and not (within_validity and result_of(x, None)._outside)
        }
        lifetimes = list(self)
        ranges: list[tuple[float, float]] = []
        for before, ctau, after in zip(
            [None, *lifetimes], lifetimes, [*lifetimes[1:], None], strict=False
        ):
            if ctau in counted:
                # Another search's limit next door says nothing of where this one's ends.
                search = result_of(self[ctau], None).search if within_validity else None
                low = ranges.pop()[0] if before in counted else self._edge(ctau, before, search)
                ranges.append((low, self._edge(ctau, after, search)))
        return ranges

    def _edge(self, excluded: float, other: float | None, search: str | None) -> float:
        if other is None or math.inf in (excluded, other):
            return excluded
        ends = [result_of(self[ctau], search) for ctau in (excluded, other)]
        if ends[1].excluded:
            return excluded
        inside, outside = (math.log(end.strength_limit) for end in ends)
        return excluded * (other / excluded) ** (inside / (inside - outside))

    def __getitem__(self, ctau: float) -> Outcome:
        for scanned, outcome in self._points.items():
            if isinstance(ctau, numbers.Real) and math.isclose(scanned, ctau, rel_tol=1e-9):
                return outcome
        raise UnknownKeyError(ctau, self)

    def __iter__(self) -> Iterator[float]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)
