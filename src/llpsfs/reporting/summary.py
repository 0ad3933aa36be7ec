"""The summary that any result or scan prints."""

from __future__ import annotations

from llpsfs.reporting import point_summary, scan_summary
from llpsfs.reporting.layout import Summary
from llpsfs.results.result import Result
from llpsfs.results.views import points_of


def summary(outcome: object) -> Summary:
    """Summarise a result or a scan."""
    if isinstance(outcome, Result):
        return point_summary.of_one_search(outcome)
    points = points_of(outcome)
    return scan_summary.of_scan(points) if points.axes else point_summary.of_searches(points)
