"""Which of the warnings that results hold are raised. Each is given once, if it matters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from llpsfs._caveats import FAST, FEW_EVENTS, Caveat
from llpsfs._display import length
from llpsfs._errors import InputError
from llpsfs.analyses.validity import OUTSIDE_VALIDITY
from llpsfs.results import contours
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.result import BLIND, Result, Results, by_search, result_of
from llpsfs.results.summaries import listing

#: The kind of what a search's own `warnings` method says.
OF_SEARCH = "search"

# More reasons than these for being outside some validity would bury the other warnings.
_MOST_REASONS = 2


def of_run(outcomes: Mapping[float | None, Results]) -> list[Caveat]:
    """Return the warnings of one point, or of a scan by lifetime."""
    caveats: dict[str, Caveat] = {}
    scarce = []
    for ctau, results in outcomes.items():
        for result in results.values():
            for caveat in _worth_saying(result, results):
                if ctau is None or caveat.kind != FEW_EVENTS:
                    caveats[caveat.text] = caveat
                else:
                    scarce.append(length(ctau))
    found = _with_fewer_reasons(list(caveats.values()), list(outcomes.values()))
    message = f"The limits at c tau = {', '.join(scarce)} rest on few Monte Carlo events."
    return found + [Caveat(FEW_EVENTS, "", f"{message} Generate more.")] * bool(scarce)


def of_grid(grid: GridScan[Any]) -> list[Caveat]:
    """Return the warnings of a grid."""
    found = _with_fewer_reasons(_distinct_warnings(grid), list(grid._outcomes()))
    return found + _scarcity_warnings(grid)


def _worth_saying(result: Result, among: Result | Results) -> list[Caveat]:
    """Return a result's caveats, less those that cannot matter beside other searches."""
    unsaid: tuple[str, ...] = ()
    if isinstance(among, Results) and len(among) > 1:
        if math.isinf(result.mc_error):
            unsaid = (OF_SEARCH, OUTSIDE_VALIDITY, FAST)
        elif result._outside and not among._is_rivalled_by(result):
            unsaid = (OF_SEARCH, OUTSIDE_VALIDITY, FAST, FEW_EVENTS)
        elif result.search != among.most_sensitive:
            unsaid = (FAST, FEW_EVENTS)  # The summary names them in the search's row.
        if not all(other._has_caveat(BLIND) for other in among.values()):
            unsaid += (BLIND,)
    return [x for x in result._caveats if x.kind not in unsaid]


def _with_fewer_reasons(caveats: list[Caveat], points: Sequence[Result | Results]) -> list[Caveat]:
    """Give one warning for many searches that are outside their validity."""
    others = [x for x in caveats if x.kind != OUTSIDE_VALIDITY]
    if len(caveats) - len(others) <= _MOST_REASONS or len(by_search(points[0])) == 1:
        return caveats
    names = {
        name
        for point in points
        for name, result in by_search(point).items()
        if any(x.kind == OUTSIDE_VALIDITY for x in _worth_saying(result, point))
    }
    where = "at some points" if len(points) > 1 else "here"
    message = (
        f"These searches are not validated {where}, and then do not decide: "
        f"{listing(names, list(map(by_search, points)))}. "
        "The report, or each result's warnings, give the reasons."
    )
    return [*others, Caveat(OUTSIDE_VALIDITY, "", message)]


def _distinct_warnings(grid: GridScan[Any]) -> list[Caveat]:
    """Return each warning as the first mass that has it words it."""
    found: dict[tuple[str, str], dict[float, Caveat]] = {}
    for mass, scan in grid.items():
        results = ((r, point) for point in scan.values() for r in by_search(point).values())
        for caveat in (x for result, point in results for x in _worth_saying(result, point)):
            if caveat.kind != FEW_EVENTS:
                found.setdefault((caveat.kind, caveat.subject), {}).setdefault(mass, caveat)
    distinct = []
    for by_mass in found.values():
        first = next(iter(by_mass.values()))
        place = f"At {_listing(by_mass)} GeV: " * (len(by_mass) < len(grid))
        distinct.append(first._replace(text=place + first.text))
    return distinct


def _scarcity_warnings(grid: GridScan[Any]) -> list[Caveat]:
    """Point out few or no passing events, but only at the points that fix the contour."""
    try:
        limits = grid.strength_limits()
    except InputError:  # Without a cross section there is no contour.
        return []
    scarce = [
        (mass, ctau)
        for mass, borders, row in zip(grid, contours.borders(limits), limits, strict=True)
        for (ctau, outcome), is_border, limit in zip(grid[mass].items(), borders, row, strict=True)
        if is_border and (math.isinf(limit) or result_of(outcome, None)._has_caveat(FEW_EVENTS))
    ]
    if not scarce:
        return []
    masses, lifetimes = (sorted(set(values)) for values in zip(*scarce, strict=True))
    message = (
        f"The contour rests on few or no Monte Carlo events at {len(scarce)} of its points "
        f"(mass {_listing(masses)} GeV; c tau {', '.join(map(length, lifetimes))}). Generate more."
    )
    return [Caveat(FEW_EVENTS, "", message)]


def _listing(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.4g}" if value < 1e4 else f"{value:.0f}" for value in values)
