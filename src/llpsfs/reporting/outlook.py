"""What projections and proposed detectors are expected to reach. None of it is an exclusion."""

from __future__ import annotations

import math
from collections import Counter

from llpsfs._display import rounded
from llpsfs.reporting import point_summary, scan_summary, wording
from llpsfs.reporting.layout import Block, Summary, lines, number, percent, table
from llpsfs.reporting.reach import excluding, reach
from llpsfs.results.points import Points
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE, Cause
from llpsfs.results.result import Result, Results, efficiencies_of, limits_of, result_of, supposed

_NO_VERDICT = "This is an expectation without data, and no verdict on the model."
# With more searches than these, a table gives only the best at each point.
_MOST_COLUMNS = 6


def of_future(points: Points) -> Summary:
    """Summarise the searches of one projection, or some proposed detectors."""
    results, is_single = points.first, len(points.first) == 1
    title = wording.search_title(result_of(results)) if is_single else ""
    if not points.axes:
        tables, conclusion = _of_point(results), _at_point(results)
    elif all(x.xsec_pb for x in points.results.values()):
        tables, conclusion = [*_of_scan(points, True), *_by_search(points)], _in_scan(points)
    else:
        tables, conclusion = _of_scan(points, False), "The model's cross section is unknown."
    return Summary(
        lines(title, point_summary.heading(points)),
        [f"{wording.prospect_title(points)}:", *tables],
        scan_summary.notes(points),
        lines(conclusion, _NO_VERDICT),
    )


def _of_point(results: Results) -> list[Block]:
    if len(results) == 1:
        return point_summary.region_tables(result_of(results))
    seeing = point_summary.seeing_searches(results)
    blind = [name for name in results if name not in seeing]
    return [
        table([_row(results[name]) for name in seeing]),
        f"No signal to speak of in {', '.join(blind)}." if blind and seeing else "",
    ]


def _row(result: Result) -> dict[str, str]:
    fit = {**result.regions, **result.combinations}[result.best]
    return {
        "search": result.search,
        "data": f"{rounded(efficiencies_of(result).luminosity_ifb, 4)}/fb",
        "signal events": number(fit.signal) if result.xsec_pb else "",
        "within reach": point_summary.YES_OR_NO[supposed(result).verdict] if result.xsec_pb else "",
        **point_summary.limit_cells(result),
        "caveats": ", ".join(point_summary.doubts_of_point(result)),
    }


def _at_point(results: Results) -> str:
    best, decision = result_of(results), supposed(results)
    limit, parent = best.expected_xsec_limit_pb, efficiencies_of(best).sample.parent
    sensitivity = "no event passes the cuts."
    if math.isfinite(limit):
        name = wording.joint_name(best)
        sensitivity = f"{name} is expected to set a limit of {number(limit)} pb at 95% CL."
        if parent:
            fraction = percent(limit / parent.xsec_pb)
            sensitivity += f"\nThat is a branching fraction of the {parent.name} of {fraction}."
    if decision.verdict == EXCLUDED:
        return f"WITHIN REACH: {sensitivity}"
    if not results.covered:
        return f"NOT COVERED: {lines(*point_summary.uncovered_reasons([*results.values()]))}"
    if decision.verdict != INCONCLUSIVE:
        return f"OUT OF REACH: {sensitivity}"
    reason = decision.reasons[0]
    why = wording.CLAUSES.get(reason.cause, reason.explanation)
    if reason.cause == Cause.TOO_FEW_EVENTS:
        why = f"it takes about {decision.events_needed:,} Monte Carlo events to tell."
    return lines(f"REACH UNKNOWN: {why}", f"As it stands, {sensitivity}")


def _of_scan(points: Points, has_xsec: bool) -> list[Block]:
    if len(points.varied) > 1:
        return list(scan_summary.planes(points, has_xsec))
    line = points.line()
    axis, parent = line.axes[0], wording.common_parent(line)

    bar = scan_summary.negligible_limit(line)

    def cell(result: Result) -> str:
        if (limit := result.expected_xsec_limit_pb) >= bar:
            return ""
        text = number(limit / parent.xsec_pb if parent else limit)
        is_near = limits_of(result).excludes(result.xsec_pb)
        return scan_summary.MARKS.get(supposed(result).verdict, "") + text if is_near else text

    rows = []
    for index, results in line.results.items():
        row = {wording.axis_name(axis): wording.value_text(axis, axis.values[index[0]])}
        best = result_of(results)
        if len(results) > _MOST_COLUMNS or efficiencies_of(best).statistics.members:
            name = " + ".join(best.members) if cell(best) else ""
            row |= {"search": name, "limit": cell(best)}
        else:
            row |= {name: cell(result) for name, result in results.items()}
        rows.append(row)
    what = f"the {parent.name}'s branching fraction" if parent else "the cross section, in pb"
    marks = " At *, the model is within reach; at ?, it may be." if has_xsec else ""
    return [f"The expected limit on {what}.{marks}", table(rows)]


def _by_search(points: Points) -> list[Block]:
    if len(points.first) == 1:
        return []
    reaches = ((name, reach(points, name)) for name in excluding(points))
    return [table([{"search": name, "reaches": text} for name, text in reaches if text])]


def _in_scan(points: Points) -> str:
    counts = Counter(supposed(results).verdict for results in points.results.values())
    first = f"WITHIN REACH {reach(points)}." if counts[EXCLUDED] else "No point is within reach."
    if not counts[INCONCLUSIVE]:
        return first
    return lines(
        first,
        f"The reach is unknown at {scan_summary.count(counts[INCONCLUSIVE])}, for lack of Monte "
        "Carlo events or of a search that is validated there.",
    )
