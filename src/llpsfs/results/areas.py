"""What a scan excludes: by its verdicts, or by its limits at face value."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError
from llpsfs.results.contours import Area
from llpsfs.results.edges import covered_share
from llpsfs.results.points import Index, Points
from llpsfs.results.printing import reporting
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE
from llpsfs.results.result import (
    Result,
    Results,
    as_results,
    efficiencies_of,
    limits_of,
    rescaled,
    result_of,
    signal_of,
    supposed,
)

_SIGMAS = (-2, -1, 0, 1, 2)


@dataclass(frozen=True)
class Choice:
    """Which limit is wanted at each point. `Scan.strength_limits` describes the fields."""

    search: str | None = None
    region: str | None = None
    expected: bool = False
    sigma: int = 0
    k_factor: float = 1.0

    def __post_init__(self) -> None:
        checks.positive("k_factor", self.k_factor)
        if self.sigma not in _SIGMAS or (self.sigma and not self.expected):
            raise InputError(f"sigma must be one of {_SIGMAS} and needs expected=True")

    def strength(self, result: Result) -> float:
        """Return a result's limit over its cross section."""
        if self.sigma:
            limit_pb = result.xsec_limit_band_pb[_SIGMAS.index(self.sigma)]
        else:
            limit_pb = result.expected_xsec_limit_pb if self.expected else result.xsec_limit_pb
        return limit_pb / (self.k_factor * result.xsec_pb)


def strength_limits(points: Points, choice: Choice) -> Floats:
    """Return each point's limit over its cross section; NaN where it is blank."""
    check_cross_sections(points)
    return points.array(
        lambda x: choice.strength(result_of(x, choice.search, choice.region)), np.nan
    )


def has_data(points: Points, search: str | None = None) -> bool:
    """Say whether a search, or those that may decide, can give a verdict."""
    return not efficiencies_of(result_of(points.first, search)).statistics.is_expected_only


def check_cross_sections(points: Points) -> None:
    """Refuse a scan in which a point has no cross section."""
    for index, results in points.results.items():
        if not results.xsec_pb:
            place = reporting("wording").place_of(points, index)
            raise InputError(f"the cross section at {place} is unknown; scan with xsec_pb=")


def face_value_area(points: Points, choice: Choice) -> Area:
    """Return where the limit is below the cross section, whatever the verdict."""
    limits = np.nan_to_num(strength_limits(points, choice), nan=np.inf, posinf=np.inf)
    return Area(np.log(limits), lambda inside, outside: _share(limits[inside], limits[outside]))


def excluded_area(points: Points, choice: Choice) -> Area:
    """Return where the verdict is "excluded", or for expected limits, where a valid one excludes.

    Between two points, only the limits of one search are interpolated, and only as far as it is
    known to be valid. An inconclusive point counts with the weak end of its Monte Carlo range.
    Without data, it is the area within reach.
    """
    check_cross_sections(points)

    @functools.cache
    def end(inside: Index, outside: Index) -> tuple[float, bool]:
        if outside not in points.results:
            return 0.0, True
        here, there = points.results[inside], points.results[outside]
        names = [choice.search] if choice.search else {here.most_sensitive, there.most_sensitive}
        ends = (
            _end(points, x, inside, outside, choice) for x in names if _is_excluded(here, x, choice)
        )
        return max(ends, default=(0.0, False))

    inside = points.array(lambda results: _is_excluded(results, choice.search, choice), False)
    # With these heights, points that meet only at a corner are not connected.
    return Area(np.where(inside, -1.0, 2.0), lambda *x: end(*x)[0], lambda *x: end(*x)[1])


def _end(
    points: Points, search: str, inside: Index, outside: Index, choice: Choice
) -> tuple[float, bool]:
    """Return how far one search's exclusion reaches, and whether its coverage ends there."""
    here, there = (result_of(points.results[x], search, choice.region) for x in (inside, outside))
    strength, measured = choice.strength(here), efficiencies_of(there)
    if not measured.objection:
        weak = _weak_strength(there, choice)
        return _share(strength, weak) if weak > 1 else 0.0, not (
            measured.is_covered or limits_of(there).has_signal
        )
    if not (edge := covered_share(points, search, inside, outside)):
        return 0.0, True
    # Outside, all signal counts. As much of it as inside is taken to be left out.
    limits = limits_of(here)
    lost = limits.at_face_value.signal_per_pb(here.best) / limits.signal_per_pb(here.best)
    weak = _weak_strength(there, choice) * max(lost, 1)
    limit = _share(strength, weak) if weak > 1 else 1.0
    return min(limit, edge), edge <= limit


def _is_excluded(results: Results, search: str | None, choice: Choice) -> bool:
    result, xsec_pb = result_of(results, search, choice.region), choice.k_factor * results.xsec_pb
    if choice.expected:
        if choice.sigma >= 0 and not limits_of(result).expects_below(xsec_pb):
            return False
        return not efficiencies_of(result).is_outside and choice.strength(result) < 1
    if not limits_of(result).excludes(xsec_pb):
        return False
    judged = results if search is None and choice.region is None else result
    if choice.k_factor != 1:
        judged = rescaled(as_results(judged), xsec_pb)
    return supposed(judged).verdict == EXCLUDED


def uncovered_area(points: Points) -> Area:
    """Return where no search is made for the model, up to an edge of coverage or else halfway."""
    heights = points.array(lambda results: 1.0 if results.covered else -1.0, 1.0)

    def reach(inside: Index, outside: Index) -> float:
        if outside not in points.results:
            return 0.0
        there = points.results[outside]
        covering = (name for name, result in there.items() if result.covered)
        share = max((covered_share(points, x, outside, inside) for x in covering), default=0.0)
        return 1 - share if share or supposed(there).verdict == EXCLUDED else 0.5

    return Area(heights, reach)


def inconclusive_area(points: Points) -> Area:
    """Return where the verdict is inconclusive, up to an exclusion or halfway to the rest."""
    verdicts = points.array(lambda results: supposed(results).verdict, np.array("", object))
    excluded = excluded_area(points, Choice())

    def reach(inside: Index, outside: Index) -> float:
        if verdicts[outside] == EXCLUDED:
            return 1 - excluded.reach(outside, inside)
        return 0.5 if verdicts[outside] else 0.0

    return Area(np.where(verdicts == INCONCLUSIVE, -1.0, 1.0), reach)


def _weak_strength(result: Result, choice: Choice) -> float:
    """Return a limit, or if that would exclude, the weak end of its Monte Carlo range."""
    strength = choice.strength(result)
    if strength <= 1 and not choice.expected:
        signal = signal_of(result)
        strength *= signal.events / signal.range[0] if signal.range[0] else math.inf
    return strength


def _share(inside: float, outside: float) -> float:
    """Return where the logarithm of a limit passes zero on a straight line. It is 0 towards inf."""
    return math.log(inside) / (math.log(inside) - math.log(outside))
