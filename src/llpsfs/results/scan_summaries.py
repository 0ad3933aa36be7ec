"""What a scan says, in one table and few words."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._display import length, rounded
from llpsfs.analyses.fast_bias import with_one_fast_note
from llpsfs.results import summaries
from llpsfs.results.certainty import EXCLUDED, INCONCLUSIVE
from llpsfs.results.grid_scan import GridScan
from llpsfs.results.lifetime_scan import LifetimeScan
from llpsfs.results.reports import Block, Summary, lines, number, summary, table
from llpsfs.results.result import Result, Results, by_search, result_of

Outcomes = Sequence[Result | Results]


@summary.register(LifetimeScan)
def _of_lifetimes(scan: LifetimeScan[Any]) -> Summary:
    """Summarise a scan over lifetime."""
    outcomes = list(scan.values())
    first, is_single = result_of(outcomes[0], None), isinstance(outcomes[0], Result)
    points = list(map(by_search, outcomes))
    labels = {name: label for label, name in summaries.merged(points[0], points).items()}
    rows = []
    for ctau, outcome in scan.items():
        result = _shown(outcome)
        has_limit = math.isfinite(result.xsec_limit_pb)
        rows.append(
            {
                "c tau": length(ctau),
                "search": labels.get(result.search, result.search) * has_limit * (not is_single),
                "region": result.best * has_limit,
                "excluded": summaries.YES_OR_NO[outcome.verdict] if result.xsec_pb else "",
                **(summaries.signal_cells(result) if is_single else {}),
                **summaries.limit_cells(result),
                "caveats": ", ".join(summaries.doubts_of_point(result)) * has_limit,
            }
        )
    heading = summaries.heading(first, with_lifetime=False)
    return Summary(
        lines(summaries.title(first) * is_single, heading),
        [table(rows), *_by_search(outcomes, lambda x: _lifetime_reach(scan.for_search(x)))],
        _notes(outcomes),
        _verdict(outcomes, _ranges(scan), "lifetimes"),
    )


def _shown(outcome: Result | Results) -> Result:
    """Return the deciding result, or if that has no limit, the best one outside its validity."""
    if isinstance(outcome, Results) and math.isinf(outcome.xsec_limit_pb):
        return result_of(outcome, next(iter(summaries.seeing_searches(outcome)), None))
    return result_of(outcome, None)


def _ranges(scan: LifetimeScan[Any]) -> str:
    return " and ".join(itertools.starmap(_range_text, scan._ranges(within_validity=True)))


def _range_text(low: float, high: float) -> str:
    if math.isinf(low):
        return "if it is stable"
    if low == high:
        return f"at c tau = {length(low)}"
    end = "up to a stable particle" if math.isinf(high) else f"to {length(high)}"
    return f"for c tau from {length(low)} {end}"


def _lifetime_reach(scan: LifetimeScan[Any]) -> str:
    return _ranges(scan).replace("for c tau from ", "").replace("at c tau = ", "")


@summary.register(GridScan)
def _of_grid(grid: GridScan[Any]) -> Summary:
    """Summarise a scan over mass and lifetime."""
    outcomes = list(grid._outcomes())
    first, has_xsec = result_of(outcomes[0], None), grid._mass_without_xsec() is None
    rows = [
        [length(ctau), *(_cell(grid[mass, ctau], has_xsec) for mass in grid)]
        for ctau in grid.lifetimes
    ]
    what = "over the model's; * marks an excluded point" if has_xsec else "in pb"
    title = summaries.title(first) * (len(grid.searches) == 1)
    return Summary(
        lines(title, sample_of(grid)),
        [
            f"The observed limit on the cross section, {what}.",
            (["c tau", *(f"{mass:g} GeV" for mass in grid)], rows),
            *(_by_search(outcomes, lambda x: _mass_reach(grid, x)) if has_xsec else ()),
        ],
        _notes(outcomes),
        _verdict(outcomes, _mass_reach(grid, None) if has_xsec else "", "points"),
    )


def sample_of(grid: GridScan[Any]) -> str:
    """Name the model of a grid, or its first and last files."""
    firsts = (result_of(next(iter(scan.values())), None) for scan in grid.values())
    names = list(dict.fromkeys(result._about.sample for result in firsts))
    last = names[-1].removeprefix("".join(names[0].rpartition("/")[:2])) * (len(names) > 1)
    return " to ".join(filter(None, [names[0], last]))


def _cell(outcome: Result | Results, has_xsec: bool) -> str:
    if not has_xsec:
        return number(outcome.xsec_limit_pb)
    mark = {EXCLUDED: "*", INCONCLUSIVE: "?"}.get(outcome.verdict, "")
    return mark + number(outcome.strength_limit)


def valid_limits(grid: GridScan[Any], search: str | None, **choices: Any) -> Floats:
    """Return `strength_limits`, but no limit where a search would exclude outside its validity."""
    limits = grid.strength_limits(search, **choices)
    is_outside = [bool(result_of(outcome, search)._outside) for outcome in grid._outcomes()]
    return np.where(np.reshape(is_outside, limits.shape) & (limits < 1), np.inf, limits)


def _mass_reach(grid: GridScan[Any], search: str | None) -> str:
    limits = valid_limits(grid, search)
    reach = grid._reach(limits, None)
    if reach is None:
        return ""
    if reach == grid.masses[-1]:
        return f"up to the highest scanned mass, {reach:g} GeV"
    ctau = max(grid.lifetimes, key=lambda ctau: grid._reach(limits, ctau) or 0)
    when = "if stable" if math.isinf(ctau) else f"at c tau = {length(ctau)}"
    return f"up to {rounded(reach, 3)} GeV, {when}"


def excluding(outcomes: Outcomes) -> list[str]:
    """Return the searches that exclude some point at face value, those of most points first."""
    points = list(map(by_search, outcomes))
    counts = {name: sum(point[name]._excludes() for point in points) for name in points[0]}
    return sorted(filter(counts.get, counts), key=lambda name: -counts[name])


def _by_search(outcomes: Outcomes, reach: Callable[[str], str]) -> list[Block]:
    """Say what each of several searches excludes."""
    points: list[Mapping[str, Result]] = list(map(by_search, outcomes))
    names = excluding(outcomes) if len(points[0]) > 1 else []
    rows = [
        {
            "search": label,
            "signature": points[0][name]._about.signature,
            "excludes": reach(name) or "only outside its validity",
        }
        for label, name in summaries.merged(names, points).items()
    ]
    others = [name for name in points[0] if name not in names]
    rest = f"Nothing is excluded by {summaries.listing(others, points)}."
    return [table(rows), rest if rows and others else ""]


def _notes(outcomes: Outcomes) -> Iterable[str]:
    deciding = [result_of(outcome, None) for outcome in outcomes]
    best = min(result.xsec_limit_pb for result in deciding)
    seeing = [x for x in deciding if x.xsec_limit_pb < summaries.NEGLIGIBLE * max(best, x.xsec_pb)]
    if not seeing:
        return summaries.sample_notes(outcomes[0])
    return with_one_fast_note(x for each in seeing for x in summaries.approximations(each))


def _verdict(outcomes: Outcomes, excluded: str, what: str) -> str:
    """State a scan's verdict, given where searches exclude it within their validity."""
    verdicts = {outcome.verdict for outcome in outcomes}
    if not all(outcome.xsec_pb for outcome in outcomes):
        return "NO VERDICT, as the cross section is unknown."
    if EXCLUDED in verdicts:
        first = f"EXCLUDED at 95% CL {excluded}."
    elif excluded:
        first = f"At face value, it is excluded {excluded}."
    elif INCONCLUSIVE in verdicts:
        first = f"No search excludes it within its validity at any of these {what}."
    else:
        first = f"NOT EXCLUDED at 95% CL at any of these {what}."
    gaps = (summaries.unsearched(result_of(x, None)) for x in outcomes if x.verdict != EXCLUDED)
    return lines(first, _doubts(outcomes), *dict.fromkeys(gaps))


def _doubts(outcomes: Outcomes) -> str:
    """Explain the question marks of a scan."""
    doubtful = [outcome for outcome in outcomes if outcome.verdict == INCONCLUSIVE]
    needed = sorted(x.events_needed for x in doubtful if x.events_needed)
    causes = []
    if outside := len(doubtful) - len(needed):
        causes.append(f"at {outside}, only a search outside its validity could tell")
    if needed:
        span = " to ".join(f"{count:,}" for count in dict.fromkeys([needed[0], needed[-1]]))
        causes.append(f"at {len(needed)}, it would take about {span} events to tell")
    return f"INCONCLUSIVE where marked ?: {'; '.join(causes)}." if doubtful else ""
