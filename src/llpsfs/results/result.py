"""The outcome of one search, and of several."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnknownKeyError, suggestion
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.search import Combination, Region
from llpsfs.results import reports
from llpsfs.results.verdict import FB_PER_PB, Exclusion, RegionResult, Verdict
from llpsfs.stats import CountingModel


@dataclass(frozen=True)
class Statistics:
    """All that turns a search's cutflows and a cross section into limits."""

    regions: Mapping[str, Region]
    combinations: Mapping[str, Combination]
    signal_error: float = 0.0
    calculator: str = "auto"

    def per_pb(self, combination: Combination, efficiencies: Sequence[float]) -> CountingModel:
        """Return the model of some regions at a cross section of 1 pb."""
        regions = [self.regions[name] for name in combination.regions]
        errors = [region.background_error for region in regions]
        return CountingModel(
            [
                FB_PER_PB * region.luminosity_ifb * efficiency
                for region, efficiency in zip(regions, efficiencies, strict=True)
            ],
            [region.observed for region in regions],
            [region.background for region in regions],
            errors if combination.covariance is None else None,
            covariance=combination.covariance,
            signal_error=self.signal_error,
            background_shape=combination.background_shape,
            names=combination.regions,
        )

    def extrapolated(self, ratio: float, errors: str) -> Statistics:
        """Return the same with `ratio` times the luminosity, and no data beyond expectation."""

        def grown(combination: Combination) -> Any:
            return self.per_pb(combination, [0] * len(combination.regions)).extrapolate(
                ratio, errors=errors
            )

        regions = {}
        for name, region in self.regions.items():
            model = grown(Combination(regions=[name]))
            regions[name] = Region(
                observed=model.observed[0],
                background=model.background[0],
                background_error=model.background_error[0],
                luminosity_ifb=ratio * region.luminosity_ifb,
            )
        combinations = {
            name: dataclasses.replace(combination, covariance=grown(combination).covariance)
            for name, combination in self.combinations.items()
        }
        return dataclasses.replace(self, regions=regions, combinations=combinations)


@dataclass(frozen=True, repr=False)
class Result(Verdict):
    """What one search says about a sample. Print it, or display it in Jupyter, for a table.

    `cls`, `excluded` and the limits are those of `best`.

    Attributes
    ----------
    search, title : str
        The search's name and description.
    xsec_pb : float
        The cross section that was tested, in pb; 0 if none was known.
    n_events : int
        The number of Monte Carlo events.
    cutflows : mapping of str to Cutflow
        Those of the regions, and any others that the search keeps.
    notes : tuple of str
        The approximations behind the result.
    warnings : tuple of str
        What may spoil it.
    """

    search: str
    title: str
    xsec_pb: float
    n_events: int
    cutflows: Mapping[str, Cutflow]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _statistics: Statistics

    @cached_property
    def regions(self) -> Mapping[str, RegionResult]:
        """The signal regions by name."""
        return {
            name: RegionResult(
                *self._test(Combination(regions=[name])), region, self.cutflows[name]
            )
            for name, region in self._statistics.regions.items()
        }

    @cached_property
    def combinations(self) -> Mapping[str, Exclusion]:
        """The joint fits of several regions, by name."""
        return {
            name: Exclusion(*self._test(joint))
            for name, joint in self._statistics.combinations.items()
        }

    @cached_property
    def best(self) -> str:
        """The region or combination that gives the verdict, as it has the best expected limit."""
        deciding = [name for name, joint in self._statistics.combinations.items() if joint.decides]
        return min(
            deciding or self.regions, key=lambda name: self._exclusions[name].expected_xsec_limit_pb
        )

    def with_xsec(self, xsec_pb: float) -> Result:
        """Return the result for another cross section, in pb, without reading events again."""
        return dataclasses.replace(self, xsec_pb=checks.positive("xsec_pb", xsec_pb))

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> Result:
        """Return the result expected with more data, if that data equals the background.

        Parameters
        ----------
        luminosity_ratio : float
            The new luminosity over the search's own. Every region is scaled alike.
        errors : {"linear", "sqrt"}
            Background errors grow as the luminosity, or as its square root.
        """
        statistics = self._statistics.extrapolated(luminosity_ratio, errors)
        note = f"This is a projection to {luminosity_ratio:.4g} times the luminosity, without data."
        return dataclasses.replace(self, _statistics=statistics, notes=(*self.notes, note))

    @property
    def _exclusions(self) -> dict[str, Exclusion]:
        return {**self.regions, **self.combinations}

    def _deciding(self) -> Exclusion:
        return self._exclusions[self.best]

    def _test(self, combination: Combination) -> tuple[CountingModel, float, str]:
        efficiencies = [self.cutflows[name].efficiency[-1] for name in combination.regions]
        calculator = self._statistics.calculator
        if calculator == "exact" and len(efficiencies) > 1:
            calculator = "toys"
        return self._statistics.per_pb(combination, efficiencies), self.xsec_pb, calculator

    def __repr__(self) -> str:
        return reports.as_text(reports.of_result(self))

    def _repr_html_(self) -> str:
        return reports.as_html(reports.of_result(self))


@dataclass(frozen=True, repr=False)
class Results(Verdict, Mapping[str, Result]):
    """The results of several searches, by name. The verdict is that of `most_sensitive`."""

    _results: Mapping[str, Result]

    @cached_property
    def most_sensitive(self) -> str:
        """The search with the best expected limit."""
        return min(self, key=lambda name: self[name].expected_xsec_limit_pb)

    @property
    def xsec_pb(self) -> float:
        """The cross section that was tested, in pb."""
        return self[self.most_sensitive].xsec_pb

    def with_xsec(self, xsec_pb: float) -> Results:
        """Return each search's `Result.with_xsec`."""
        return Results({name: result.with_xsec(xsec_pb) for name, result in self.items()})

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> Results:
        """Return each search's `Result.extrapolate`."""
        return Results(
            {
                name: result.extrapolate(luminosity_ratio, errors=errors)
                for name, result in self.items()
            }
        )

    def _deciding(self) -> Exclusion:
        return self[self.most_sensitive]._deciding()

    def __getitem__(self, search: str) -> Result:
        if search not in self._results:
            raise UnknownKeyError(search, self)
        return self._results[search]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return reports.as_text(reports.of_results(self))

    def _repr_html_(self) -> str:
        return reports.as_html(reports.of_results(self))


@dataclass(frozen=True, repr=False)
class LifetimeScan(Mapping[float, Any]):
    """Results by mean proper decay length in mm, in rising order: ``scan[10]``."""

    _points: Mapping[float, Result | Results]

    def for_search(self, search: str) -> LifetimeScan:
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
        if other is None or self[other].excluded:
            return excluded
        inside, outside = (
            math.log(self[ctau].xsec_limit_pb / self[ctau].xsec_pb) for ctau in (excluded, other)
        )
        return excluded * (other / excluded) ** (inside / (inside - outside))

    def __getitem__(self, ctau: float) -> Any:
        for scanned, outcome in self._points.items():
            if isinstance(ctau, numbers.Real) and math.isclose(scanned, ctau, rel_tol=1e-9):
                return outcome
        raise UnknownKeyError(ctau, self)

    def __iter__(self) -> Iterator[float]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        return reports.as_text(reports.of_scan(self))

    def _repr_html_(self) -> str:
        return reports.as_html(reports.of_scan(self))


def by_search(outcome: Result | Results) -> Mapping[str, Result]:
    """Return the results by name, whether one search was run or several."""
    return {outcome.search: outcome} if isinstance(outcome, Result) else outcome


def result_of(outcome: Result | Results, search: str | None) -> Result:
    """Return one search's result; for None, that of the most sensitive."""
    results = by_search(outcome)
    if search is None:
        return outcome if isinstance(outcome, Result) else outcome[outcome.most_sensitive]
    if not isinstance(search, str) or search not in results:
        hint = suggestion(str(search), results)
        raise InputError(f"the scan has no search {search!r}. {hint}")
    return results[search]
