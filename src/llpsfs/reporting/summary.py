"""The summary that any result or scan prints."""

from __future__ import annotations

from llpsfs.reporting import outlook, point_summary, scan_summary
from llpsfs.reporting.layout import Summary
from llpsfs.results.points import Points
from llpsfs.results.result import Result, efficiencies_of, result_of
from llpsfs.results.views import points_of

_BESIDE = (
    "This combination stands beside the verdict of the single searches, and does not replace it."
)
_NO_GAIN = "No combination of independent searches is expected to do better than the best one."


def summary(outcome: object) -> Summary:
    """Summarise a result or a scan. What cannot decide stands before the verdict, and apart."""
    first, *others = points_of(outcome).groups()
    main = _of_group(first, is_single=isinstance(outcome, Result))
    tables, notes = [*main.tables], [*main.notes]
    for group in others:
        if all(len(result_of(x).members) == 1 for x in group.results.values()) and _is_joint(group):
            tables.append(_NO_GAIN)
            continue
        part = _of_group(group, is_single=False)
        tables += [*part.tables, part.verdict]
        notes += part.notes
    verdict = main.verdict
    if others and not first.prospect:
        verdict = f"With today's data, search by search:\n{verdict}"
    return Summary(main.heading, tables, notes, verdict)


def _is_joint(points: Points) -> bool:
    return bool(efficiencies_of(result_of(points.first)).statistics.members)


def _of_group(points: Points, *, is_single: bool) -> Summary:
    if points.prospect:
        return outlook.of_future(points)
    result = result_of(points.first)
    is_joint = _is_joint(points)
    if points.axes:
        found = scan_summary.of_scan(points)
    elif is_single or is_joint:
        found = point_summary.of_one_search(result)
    else:
        found = point_summary.of_searches(points)
    if not is_joint:
        return found
    tables = ["The best combination of independent searches:", *found.tables]
    return found._replace(tables=tables, verdict=f"{found.verdict}\n{_BESIDE}")
