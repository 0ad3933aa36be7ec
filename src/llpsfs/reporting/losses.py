"""Why a search has no signal that counts: the cut or the property that costs it most."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from llpsfs.analyses.cutflow import COVERED, Cutflow
from llpsfs.reporting import wording
from llpsfs.reporting.layout import percent
from llpsfs.reporting.point_summary import has_only_efficiencies, seeing_searches
from llpsfs.results.points import Points
from llpsfs.results.result import Result, Results, efficiencies_of

HEADING = "Why some searches have no signal that counts"


def why_not(results: Sequence[Result]) -> dict[str, str]:
    """Give one line for each search that has no signal, or only signal that is left out."""
    return {result.search: _line(result) for result in _without_signal(results)}


def why_not_anywhere(points: Points) -> dict[str, str]:
    """Give the same for the searches that have no signal at any point, where most events pass."""
    names = list(points.first)
    for results in points.results.values():
        here = {result.search for result in _without_signal(list(results.values()))}
        names = [name for name in names if name in here]
    found = {}
    for name in names:
        index = max(points.results, key=lambda x: _progress(points.results[x][name]))
        place, line = wording.place_of(points, index), _line(points.results[index][name])
        found[name] = f"At {place}: {line}" if place else line
    return found


def as_paragraph(points: Points) -> str:
    """List those lines, with the versions of a search as one."""
    lines = why_not_anywhere(points)
    labels = wording.search_labels(lines, points)
    return "\n".join(f"{label}: {lines[name]}" for name, label in labels.items())


def _without_signal(results: Sequence[Result]) -> list[Result]:
    present = Results({x.search: x for x in results if _is_present(x)})
    seeing = seeing_searches(present) if present else []
    return [
        result
        for name, result in present.items()
        if _is_invalid(result) or not (name in seeing or has_only_efficiencies(result))
    ]


def _is_present(result: Result) -> bool:
    data = efficiencies_of(result).statistics
    return not data.members and (
        not data.prospect or result.search == efficiencies_of(result).search.family
    )


def _is_invalid(result: Result) -> bool:
    """Say whether it is the search that objects. A doubt about the sample is the verdict's."""
    measured = efficiencies_of(result)
    return measured.is_refused or (measured.is_outside and not measured.has_other_sample)


def _progress(result: Result) -> tuple[float, float]:
    cutflow = _fullest(result)
    return float((cutflow.entries > 0).mean()), float(cutflow.efficiency[cutflow.entries > 0][-1])


def _fullest(result: Result) -> Cutflow:
    return result.cutflows[efficiencies_of(result).fullest[0]]


def _line(result: Result) -> str:
    measured = efficiencies_of(result)
    if measured.objection and _is_invalid(result):
        return measured.objection.explanation
    if measured.left_out and not any(measured.by_region.values()):
        return measured.left_out
    reason = measured.blindness
    if reason and not reason.explanation:
        return wording.CLAUSES[reason.cause].capitalize()
    return f"{reason.explanation if reason else ''} {_costliest(_fullest(result))}".strip()


def _costliest(cutflow: Cutflow) -> str:
    """Name the cut that keeps the least. If none of n events passes, that counts as 1 / (n + 1)."""
    reached = cutflow.entries[:-1]
    if not reached.any():
        return "It has no cuts."
    own = np.where(cutflow.entries[1:] > 0, cutflow.relative_efficiency[1:], 1 / (reached + 1))
    worst = int(np.argmin(np.where(reached > 0, np.nan_to_num(own, nan=1), np.inf)))
    name = cutflow.names[worst + 1]
    cut = "Its coverage" if name == COVERED else f'The cut "{name}"'
    if not cutflow.entries[worst + 1]:
        events = (
            "the one event that reaches"
            if reached[worst] == 1
            else f"all {reached[worst]:,} events that reach"
        )
        return f"{cut} rejects {events} it."
    share = "less than 0.001%" if own[worst] < 1e-5 else percent(own[worst], 2)
    return f"{cut} keeps {share} of the events that reach it."
