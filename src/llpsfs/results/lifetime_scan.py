"""The outcome of a scan over lifetime."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from llpsfs._display import lifetime, rounded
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
        lifetimes = list(self)
        ranges: list[tuple[float, float]] = []
        for before, ctau, after in zip(
            [None, *lifetimes], lifetimes, [*lifetimes[1:], None], strict=False
        ):
            if not self[ctau].excluded:
                continue
            joins = before is not None and self[before].excluded
            low = ranges.pop()[0] if joins else self._edge(ctau, before)
            ranges.append((low, self._edge(ctau, after)))
        return ranges

    def _edge(self, excluded: float, other: float | None) -> float:
        if other is None or self[other].excluded or math.inf in (excluded, other):
            return excluded
        inside, outside = (
            math.log(self[ctau].xsec_limit_pb / self[ctau].xsec_pb) for ctau in (excluded, other)
        )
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

    def _report(self) -> list[reports.Block]:
        results = [result_of(outcome, None) for outcome in self.values()]
        first, is_single = results[0], isinstance(next(iter(self.values())), Result)
        is_higgs = first._higgs_xsec_pb is not None
        header = ["c tau [mm]", "best", "signal", "excluded", *reports.LIMIT_HEADERS]
        rows = [
            [
                lifetime(ctau),
                result.best if is_single else f"{result.search} {result.best}",
                f"{result._deciding().signal:.3g}",
                reports.YES_OR_NO[self[ctau].verdict],
                *reports.limits(result),
                *[reports.percent(result.branching_limit or 0)] * is_higgs,
            ]
            for ctau, result in zip(self, results, strict=True)
        ]
        ranges = " and ".join(itertools.starmap(_range_text, self.excluded_ranges))
        verdict = reports.scan_verdict(
            [outcome._certainty for outcome in self.values()],
            ranges,
            "lifetimes",
        )
        return [
            f"{first.search}: " * is_single + reports.sample(first.n_events, first.xsec_pb),
            (header + ["branching limit"] * is_higgs, rows),
            reports.notes(note for result in results for note in result.notes),
            verdict if first.xsec_pb else "NO VERDICT, as the cross section is unknown.",
        ]


def _range_text(low: float, high: float) -> str:
    if math.isinf(low):
        return "if it is stable"
    end = "mm up to a stable particle" if math.isinf(high) else f"to {rounded(high, 3)} mm"
    return f"for c tau from {rounded(low, 3)} {end}"
