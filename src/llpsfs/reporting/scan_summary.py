"""What a scan says, in one table and few words."""

from __future__ import annotations

import itertools
import math
import string
from collections import Counter
from collections.abc import Iterator, Mapping

from llpsfs._caveats import FAST_NOTE, UNSEARCHED
from llpsfs.reporting import point_summary, wording
from llpsfs.reporting.layout import Block, Summary, lines, number, table
from llpsfs.reporting.reach import excluding, reach
from llpsfs.results.decision import TOTAL_XSEC_PB
from llpsfs.results.points import Index, Points
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED, Cause
from llpsfs.results.result import (
    Result,
    Results,
    efficiencies_of,
    limits_of,
    main_region,
    result_of,
    supposed,
)

MARKS = {EXCLUDED: "*", INCONCLUSIVE: "?"}
_UNCOVERED, _MARGINAL = "o", "~"
_DOUBTS = {
    Cause.CHANGED_CUTS: "a search has other cuts than the experiment's",
    Cause.OTHER_COLLISIONS: "the collisions are not those of the searches' data",
    Cause.DOUBTFUL_CROSS_SECTION: "the cross section is not that of these events",
    Cause.NOT_AS_DECLARED: "the sample is not what its input declares",
    Cause.OTHER_LIFETIME: "the sample is not what its input declares",
    Cause.IMPOSSIBLE_CROSS_SECTION: "the cross section is more than two protons have in all",
}
_MOST_GAPS, _FAR_OFF = 4, 1e6
# A table with more columns would not fit on a screen, and more tables would not be read.
_MOST_COLUMNS, MOST_SLICES = 12, 12


def of_scan(points: Points) -> Summary:
    """Summarise a scan."""
    has_xsec = all(results.xsec_pb for results in points.results.values())
    is_single = len(points.first) == 1
    title = wording.search_title(result_of(points.first)) if is_single else ""
    tables: list[Block] = []
    if not all(efficiencies_of(x).statistics.has_changed_cuts for x in points.first.values()):
        is_line = len(points.varied) <= 1
        tables = _rows(points.line()) if is_line else [*planes(points, has_xsec), _sets(points)]
    tables += _efficiencies(points)
    if has_xsec and not is_single:
        tables += _by_search(points)
    return Summary(
        lines(title, point_summary.heading(points)),
        tables,
        notes(points),
        _verdict(points) if has_xsec else "NO VERDICT, as the cross section is unknown.",
    )


def _rows(points: Points) -> list[Block]:
    """Give each point of a scan over one parameter a row."""
    axis, is_single = points.axes[0], len(points.first) == 1
    labels = wording.search_labels(points.first, points)
    has_own_xsec = len({x.xsec_pb for x in points.results.values()}) > 1 and axis.name != "xsec_pb"
    rows = []
    for index, results in points.results.items():
        result = _shown(results)
        has_limit = result.xsec_limit_pb < TOTAL_XSEC_PB
        is_joint = result.search not in result.members
        best = {**result.regions, **result.combinations}[result.best]
        caveats = point_summary.doubts_of_point(result) if has_limit else []
        if results.marginal:
            caveats.insert(0, "marginal")
        if not (results.covered or efficiencies_of(result).is_outside):
            caveats.append("not covered")
        rows.append(
            {
                wording.axis_name(axis): wording.value_text(axis, axis.values[index[0]]),
                "model [pb]": number(results.xsec_pb) if has_own_xsec else "",
                "search": " + ".join(labels.get(x, x) for x in result.members)
                if has_limit and (is_joint or not is_single)
                else "",
                "region": result.best if has_limit and not is_joint else "",
                "excluded": point_summary.YES_OR_NO[results.verdict]
                if result.xsec_pb and _mark(results) != _UNCOVERED
                else "",
                "signal": "",
                "CLs": "",
            }
            | (point_summary.signal_cells(best) if is_single else {})
            | point_summary.limit_cells(result, is_shown=has_limit)
            | {"caveats": ", ".join(caveats)}
        )
    return [table(rows), point_summary.caveat_legend(rows)]


def _efficiencies(points: Points) -> Iterator[Block]:
    """Give the efficiencies of the searches whose cuts were changed, which have no limits."""
    for search, first in points.first.items():
        if not efficiencies_of(first).statistics.has_changed_cuts:
            continue
        rows = []
        for index, results in points.results.items():
            region = results[search].regions[name := main_region(results[search])]
            efficiency = f"{region.efficiency:.3g} +- {region.efficiency_error:.2g}"
            rows.append(
                {"point": wording.place_of(points, index), "region": name, "efficiency": efficiency}
            )
        yield from (f"With changed cuts, {search} has:", table(rows))


def _mark(results: Results) -> str:
    verdict = supposed(results).verdict
    is_open = verdict == INCONCLUSIVE and results.xsec_pb
    return MARKS.get(verdict, "") if results.covered or is_open else _UNCOVERED


def _shown(results: Results) -> Result:
    """Return the deciding result, or if that has no limit, the best one outside its validity."""
    if limits_of(result_of(results)).has_signal:
        return result_of(results)
    return result_of(results, next(iter(point_summary.seeing_searches(results)), None))


def planes(points: Points, has_xsec: bool) -> Iterator[Block]:
    """Give a table of the first two parameters for each setting of the others."""
    x, y, *others = points.varied
    if math.prod(points.shape[k] for k in others) > MOST_SLICES:
        yield "The scan has too many planes to print. Choose one with its method slice."
        return
    is_wide = min(points.shape[x], points.shape[y]) > _MOST_COLUMNS
    if is_wide:
        yes, no = ("within reach", "out of reach") if points.prospect else (EXCLUDED, NOT_EXCLUDED)
        yield f"A point is {yes} (*), inconclusive (?), not covered (o), {no} (.) or blank (_)."
    else:
        kind, point = (
            ("expected", "a point within reach")
            if points.prospect
            else ("observed", "an excluded point")
        )
        what = f"over the model's; * marks {point}" if has_xsec else "in pb"
        yield f"The {kind} limit on the cross section, {what}. At -, no event passes."
        if _UNCOVERED in map(_mark, points.results.values()):
            yield f"At {_UNCOVERED}, no search here is made for the model."
    letters = _letters(points)
    if letters:
        named = "; ".join(f"{letter}, {name}" for name, letter in letters.items())
        yield f"The letter names the search that decides: {named}."
    if any(results.marginal for results in points.results.values()):
        yield f"{_MARGINAL} marks an exclusion that the search's measured inaccuracy could turn."
    for fixed, plane in points.slices([x, y]):
        yield f"For {wording.place(fixed)}:" if fixed else ""
        yield _map(plane, letters) if is_wide else _table(plane, has_xsec, letters)


def _letters(points: Points) -> dict[str, str]:
    """Give a letter to each search that decides somewhere, if there is a choice."""
    deciding = Counter(_deciding(x) for x in points.results.values())
    del deciding[""]
    names = [name for name, _ in deciding.most_common()] if len(points.first) > 1 else []
    return dict(zip(names, string.ascii_uppercase, strict=False))


def _deciding(results: Results) -> str:
    has_limit = _mark(results) != _UNCOVERED and limits_of(result_of(results)).has_signal
    return results.most_sensitive if has_limit else ""


def _table(plane: Points, has_xsec: bool, letters: Mapping[str, str]) -> Block:
    def cell(index: Index) -> str:
        if (results := plane.results.get(index)) is None:
            return ""
        if _mark(results) == _UNCOVERED:
            return _UNCOVERED
        value = results.strength_limit if has_xsec else results.xsec_limit_pb
        limit = ">1e6" if _FAR_OFF < value < math.inf else number(value) or "-"
        mark = _mark(results) + _MARGINAL * results.marginal if has_xsec else ""
        return f"{mark}{limit} {letters.get(_deciding(results), '')}".strip()

    step = -1 if plane.shape[0] > _MOST_COLUMNS else 1
    across, down = plane.axes[::step]
    corner = wording.axis_name(down)
    if across.name != "mass" or down.unit == "GeV":
        corner += f" \\ {wording.axis_name(across)}"
    rows = [
        [
            wording.value_text(down, value),
            *(cell((i, j)[::step]) for i in range(len(across.values))),
        ]
        for j, value in enumerate(down.values)
    ]
    return [corner, *(wording.value_text(across, value) for value in across.values)], rows


def _map(plane: Points, letters: Mapping[str, str]) -> Block:
    across, down = plane.axes
    marks = plane.array(lambda x: _MARGINAL if x.marginal else _mark(x) or ".", "_")
    ends = " to ".join(wording.value_text(across, across.values[i]) for i in (0, -1))
    names = plane.array(lambda x: letters.get(_deciding(x), "."), "_")
    return table(
        [
            {
                wording.axis_name(down): wording.value_text(down, x),
                f"{wording.axis_name(across)} from {ends}": "".join(marks[:, j]),
                "the search that decides": "".join(names[:, j]) if letters else "",
            }
            for j, x in enumerate(down.values)
        ]
    )


def _sets(points: Points) -> Block:
    """Name the sets of searches that are combined, if any are."""
    results = (result_of(x) for x in points.results.values())
    sets = Counter(
        x.members for x in results if x.search not in x.members and limits_of(x).has_signal
    )
    return table([{"searches": " + ".join(x), "points": f"{n:,}"} for x, n in sets.most_common()])


def _by_search(points: Points) -> list[Block]:
    """Say what each of several searches excludes."""
    names = excluding(points)
    rows = [
        {
            "search": label,
            "signature": efficiencies_of(points.first[name]).search.signature,
            "excludes": reach(points, name) or _why_nothing(points, name),
        }
        for name, label in wording.search_labels(names, points).items()
    ]
    others = wording.search_list((name for name in points.first if name not in names), points)
    return [table(rows), f"Nothing is excluded by {others}." if rows and others else ""]


def _why_nothing(points: Points, search: str) -> str:
    below = (x[search] for x in points.results.values() if limits_of(x[search]).excludes(x.xsec_pb))
    if any(result.events_needed for result in below):
        return "nothing yet, for lack of events"
    return "only with signal that it is not validated for"


def notes(points: Points) -> list[str]:
    """Return the notes of the searches that decide somewhere, with those on fast events as one."""
    shown = [result_of(results) for results in points.results.values()]
    bar = negligible_limit(points)
    if wording.is_proposed(points):
        shown = [result for results in points.results.values() for result in results.values()]
    seeing = [efficiencies_of(x) for x in shown if x.xsec_limit_pb < bar]
    if not seeing:
        return point_summary.sample_notes(points.first)
    found = [(note, measured) for measured in seeing for note in measured.notes]
    # A combination keeps the sentence of each of its members.
    is_fast = [note.kind == FAST_NOTE and not x.statistics.members for note, x in found]
    texts = [
        x.text
        for (x, _), fast in zip(found, is_fast, strict=True)
        if not fast and x.kind != UNSEARCHED
    ]
    biases = {
        x.search.family: x.search.fast_bias or 0.0 for _, x in itertools.compress(found, is_fast)
    }
    return [*texts, wording.fast_bias_text(biases)] if biases else texts


def negligible_limit(points: Points) -> float:
    """Return the limit in pb beyond which a search has caught only the tail of a probability."""
    results = points.results.values()
    best = min(x.xsec_limit_pb for x in results)
    return point_summary.NEGLIGIBLE * max(best, *(x.xsec_pb for x in results))


def _verdict(points: Points) -> str:
    results = list(points.results.values())
    counts = Counter(x.verdict for x in results)
    if counts[EXCLUDED]:
        first = f"EXCLUDED at 95% CL {reach(points)}."
        if len(points.varied) > 1:
            first += f"\nIn all, {counts[EXCLUDED]:,} of {len(results):,} points are excluded."
        first = lines(first, _deciders(points), _margins(results))
    elif counts[INCONCLUSIVE]:
        first = "None of these points is excluded so far."
    elif all(x.covered for x in results):
        first = "NOT EXCLUDED at 95% CL at any of these points."
    else:
        n_covered = sum(x.covered for x in results)
        first = f"NOT EXCLUDED at 95% CL at {count(n_covered)}." if n_covered else ""
    n_blank = math.prod(points.shape) - len(results)
    blank = f"Left blank: {count(n_blank)}. {points.blank_reason}."
    return lines(first, _doubts(results), _gaps(results), blank if n_blank else "")


def _deciders(points: Points) -> str:
    """Name the searches that exclude, if there is a choice."""
    counts = Counter(x.most_sensitive for x in points.results.values() if x.verdict == EXCLUDED)
    named = ", ".join(f"{name} at {count(size)}" for name, size in counts.most_common())
    return f"The exclusion is decided by {named}." if len(points.first) > 1 else ""


def _margins(results: list[Results]) -> str:
    """Say where an exclusion is within its search's accuracy of turning."""
    marginal = [x for x in results if x.marginal]
    sizes = ", ".join(dict.fromkeys(f"{x.accuracy:.0%} for {x.most_sensitive}" for x in marginal))
    return sizes and (
        f"At {count(len(marginal))} it is marginal: it would turn if the signal were smaller by "
        f"the deciding search's mean distance from the experiment ({sizes})."
    )


def _gaps(results: list[Results]) -> str:
    """Say how many points no search is made for, and give the commonest reasons."""
    uncovered, counts = [x for x in results if not x.covered], Counter[str]()
    for point in (x for x in results if x.verdict != EXCLUDED):
        gap = point_summary.unsearched(result_of(point))
        is_explained = point.covered or (gap and len(point) > 1)
        ranked = sorted(point.values(), key=lambda x: x.search != point.most_sensitive)
        counts.update(
            [gap]
            if is_explained
            else point_summary.uncovered_reasons(ranked)[: None if len(point) == 1 else 1]
        )
    del counts[""]
    where = "any of these points" if len(uncovered) == len(results) else count(len(uncovered))
    start = f"NOT COVERED at {where}, which does not mean allowed." if uncovered else ""
    reasons = (
        text[0].upper() + text[1:] if text.startswith("the ") else text
        for text, _ in counts.most_common(_MOST_GAPS)
    )
    return lines(start, *reasons)


def _doubts(results: list[Results]) -> str:
    """Explain the question marks of a scan."""
    doubtful = [x for x in results if x.verdict == INCONCLUSIVE]
    needed = sorted(x.events_needed for x in doubtful if x.events_needed)
    others = Counter(x.decision.reasons[0].cause for x in doubtful if not x.events_needed)
    texts: Counter[str] = Counter()
    for cause, size in others.items():
        texts[
            _DOUBTS.get(
                cause,
                "the only signal that could tell is of a kind that its search is not validated for",
            )
        ] += size
    causes = [f"at {count(size)}, {text}" for text, size in texts.items()]
    if feasible := [x for x in needed if x <= wording.MOST_EVENTS]:
        span = " to ".join(f"{x:,}" for x in dict.fromkeys([feasible[0], feasible[-1]]))
        causes.append(f"at {count(len(feasible))}, it would take about {span} events to tell")
    if rest := len(needed) - len(feasible):
        causes.append(f"at {count(rest)}, no plain sample is large enough to tell")
    return f"INCONCLUSIVE where marked ?: {'; '.join(causes)}." if doubtful else ""


def count(points: int) -> str:
    """Word a number of points."""
    return "1 point" if points == 1 else f"{points:,} points"
