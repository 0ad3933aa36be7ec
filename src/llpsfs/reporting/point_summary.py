"""What one search, or several, say of one point, in few words and one table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from llpsfs._caveats import FAST, OF_WHOLE_SAMPLE, UNSEARCHED
from llpsfs._display import rounded
from llpsfs.reporting import wording
from llpsfs.reporting.layout import Block, Summary, lines, number, percent, table
from llpsfs.results.exclusion import Exclusion, Tested
from llpsfs.results.points import Points
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED, Decision
from llpsfs.results.result import Result, Results, efficiencies_of, limits_of, result_of, signal_of
from llpsfs.results.views import points_of

YES_OR_NO = {EXCLUDED: "yes", NOT_EXCLUDED: "no", INCONCLUSIVE: "?"}

#: A search whose expected limit is this many times the best one, and as far from the model, has
#: caught only the tail of some probability.
NEGLIGIBLE = 1e3
_MOST_REASONS = 3
_CAVEATS = {
    "marginal": "the search's measured inaccuracy could turn the exclusion",
    "outside validity": "the search is not validated for this signal, and does not decide",
    "partly covered": "signal that the search is not validated for is left out",
    "few events": "too few Monte Carlo events pass for a firm limit",
    "fast bias": "fast generation shifts the efficiency by 5% or more",
    "fitted maps": "we fitted the efficiencies to the experiment's results",
    "approximate maps": "the efficiencies are not the experiment's own",
}
_ASK_WHY = "For the reasons, use why_not() or --why-not."


def of_one_search(result: Result) -> Summary:
    """Summarise one search."""
    return Summary(
        lines(wording.search_title(result), heading(points_of(result))),
        region_tables(result),
        approximations(result),
        _verdict(result, result.decision, "", "the selection")
        if result.covered
        else _uncovered(result, [result]),
    )


def of_searches(point: Points) -> Summary:
    """Summarise several searches."""
    results = point.first
    best, seeing = result_of(results), seeing_searches(results)
    refused = [name for name, result in results.items() if efficiencies_of(result).is_refused]
    changed = [name for name, result in results.items() if has_only_efficiencies(result)]
    blind = [name for name in results if name not in (*seeing, *refused, *changed)]
    labels = wording.search_labels(seeing, point)
    rows = [_search_row(label, results[name]) for name, label in labels.items()]
    others = lines(
        f"No signal to speak of in {wording.search_list(blind, point)}. {_ASK_WHY}"
        if blind and seeing
        else "",
        f"Cannot take this sample: {', '.join(refused)}." if refused else "",
    )
    selection = "a search within its validity" if seeing else "any search"
    return Summary(
        heading(point),
        [
            table(rows),
            caveat_legend(rows),
            others,
            *(
                block
                for x in changed
                for block in (f"With changed cuts, {x} has:", *region_tables(results[x]))
            ),
        ],
        approximations(best) if limits_of(best).has_signal else sample_notes(results),
        _verdict(best, results.decision, best.search, selection)
        if results.covered
        else _uncovered(results, [results[name] for name in (*seeing, *refused, *changed, *blind)]),
    )


def heading(points: Points) -> str:
    """Describe the sample or samples, by what all points share."""
    sizes = {result_of(results).n_events for results in points.results.values()}
    xsecs = {results.xsec_pb for results in points.results.values()}
    facts = [f"{min(sizes):,} events"] if len(sizes) == 1 else []
    if len(xsecs) == 1 and max(xsecs):
        facts.append(f"cross section {rounded(max(xsecs), 4)} pb")
    particles = wording.particle_list(points)
    return lines(
        ": ".join(filter(None, [wording.sample_title(points), ", ".join(facts)])),
        particles and f"Long-lived: {particles}",
    )


def seeing_searches(results: Results) -> list[str]:
    """Return the searches that have a signal: those within their validity first, best first."""
    bar = NEGLIGIBLE * max(results.expected_xsec_limit_pb, results.xsec_pb)
    seeing = [x for x in results.values() if limits_of(x).expects_below(bar)]
    seeing.sort(key=lambda x: (efficiencies_of(x).is_outside, x.expected_xsec_limit_pb))
    return [result.search for result in seeing]


def has_only_efficiencies(result: Result) -> bool:
    """Say whether events pass a search whose cuts were changed, so that it sets no limit."""
    measured = efficiencies_of(result)
    return measured.statistics.has_changed_cuts and any(measured.by_region.values())


def approximations(result: Result) -> list[str]:
    """Return a result's notes, less the one that goes with the verdict."""
    return [note.text for note in efficiencies_of(result).notes if note.kind != UNSEARCHED]


def sample_notes(results: Results) -> list[str]:
    """Return the approximations that all searches share, which are those of the sample."""
    first, *others = results.values()
    return [note for note in approximations(first) if all(note in x.notes for x in others)]


def unsearched(result: Result) -> str:
    """Return the note on signatures without a search, if there is one."""
    return lines(*(x.text for x in efficiencies_of(result).notes if x.kind == UNSEARCHED))


def limit_cells(result: Result, *, is_shown: bool = True) -> dict[str, str]:
    """Return the cells of a result's limits and their Monte Carlo error, or blank ones."""
    cells = {
        **_limits(result, _is_future(result)),
        "branching limit": percent(result.branching_limit or math.inf),
        "MC error": percent(result.mc_error, 2) if result.mc_error >= 0.001 else "< 0.1%",
    }
    return cells if is_shown else dict.fromkeys(cells, "")


def signal_cells(fit: Exclusion) -> dict[str, str]:
    """Return the signal and CLs, which are blank without a signal or a cross section."""
    cls = wording.cls_text(fit) if fit.signal and any(fit.model.signal) else ""
    return {"signal": number(fit.signal), "CLs": cls} if fit.signal else {}


def _limits(tested: Tested, is_future: bool) -> dict[str, str]:
    return {
        "limit [pb]": "" if is_future else number(tested.xsec_limit_pb),
        "expected [pb]": number(tested.expected_xsec_limit_pb),
    }


def _is_future(result: Result) -> bool:
    return efficiencies_of(result).statistics.prospect is not None


def _search_row(label: str, result: Result) -> dict[str, str]:
    measured, caveats = efficiencies_of(result), doubts_of_point(result)
    if any(warning.kind == FAST for warning in measured.warnings):
        caveats.append("fast bias")
    if measured.search.map_origin not in ("", "official"):
        caveats.append(f"{measured.search.map_origin} maps")
    if result.marginal:
        caveats.insert(0, "marginal")
    return {
        "search": label,
        "signature": measured.search.signature,
        "excluded": YES_OR_NO[result.verdict] if result.xsec_pb else "",
        **limit_cells(result),
        "caveats": ", ".join(caveats),
    }


def caveat_legend(rows: Sequence[Mapping[str, str]]) -> str:
    """Explain the words in a table's column of caveats."""
    used = {word for row in rows for word in row["caveats"].split(", ")}
    return "; ".join(f'"{word}": {meaning}' for word, meaning in _CAVEATS.items() if word in used)


def doubts_of_point(result: Result) -> list[str]:
    """Name the caveats that change from point to point."""
    if efficiencies_of(result).statistics.has_changed_cuts:
        return ["changed cuts"]
    if efficiencies_of(result).is_outside:
        return [
            "doubtful sample" if efficiencies_of(result).has_other_sample else "outside validity"
        ]
    found = {
        "few events": signal_of(result).has_few_events,
        "partly covered": efficiencies_of(result).left_out,
    }
    return [name for name, applies in found.items() if applies]


def region_tables(result: Result) -> list[Block]:
    """Return a search's regions and combinations, or without signal, where its events are lost."""
    if not any(region.efficiency for region in result.regions.values()):
        return [_last_cut(result)]
    is_future, is_changed = _is_future(result), efficiencies_of(result).statistics.has_changed_cuts
    rows = [
        {
            "region": name,
            "efficiency": f"{region.efficiency:.3g} +- {region.efficiency_error:.2g}"
            if region.efficiency
            else "0",
            "signal": "0" if result.xsec_pb else "",
            "observed": "" if is_future or is_changed else f"{region.observed:g}",
            "background": ""
            if is_changed
            else f"{number(region.background)} +- {rounded(region.background_error, 2)}",
            "CLs": "",
        }
        | signal_cells(region)
        | _limits(region, is_future)
        for name, region in result.regions.items()
    ]
    rows += [
        {"region": x} | signal_cells(fit) | _limits(fit, is_future)
        for x, fit in result.combinations.items()
    ]
    bands = (
        f"{name}, {kind} band: {number(band.signal[0])} to {number(band.signal[1])} signal events"
        for name, region in result.regions.items()
        for kind, band in region.bands.items()
        if region.signal
    )
    return [table(rows), lines(*bands)]


def _last_cut(result: Result) -> str:
    cutflows = (region.cutflow for region in result.regions.values())
    cutflow = max(cutflows, key=lambda x: (x.entries > 0).mean())
    passed = int((cutflow.entries > 0).sum())
    if efficiencies_of(result).is_refused or not 0 < passed < len(cutflow.names):
        return ""
    left = cutflow.entries[passed - 1]
    return f'Events that reach the cut "{cutflow.names[passed]}": {left:,}. None passes it.'


def _verdict(result: Result, decision: Decision, search: str, selection: str) -> str:
    """State the verdict, the limit, and what a reader might misread."""
    word = decision.verdict.upper() if result.xsec_pb else "NO VERDICT"
    reason = wording.reason_text(decision, result.n_events)
    gap = unsearched(result) if decision.verdict != EXCLUDED else ""
    if efficiencies_of(result).statistics.has_changed_cuts:
        return f"{word}: {reason}"
    if not limits_of(result).has_signal:
        start = f"{word}: no event passes {selection}, so there is no limit"
        if not result.xsec_pb:
            return lines(f"{start}.", gap)
        return lines(f"{start}; {reason or 'more events would not change that.'}", gap)
    where = result.best if result.best in result.regions else f'the combination "{result.best}"'
    if result.search not in result.members:
        where = wording.joint_name(result)
    test = f"CLs {wording.cls_text(result, '= ')} in {where} ({result.calculator} calculator)."
    by = f" by {search}" if search else ""
    if not result.xsec_pb:
        first = f"{word}, as the cross section is unknown. The best limit is set{by} in {where}."
    elif decision.verdict == INCONCLUSIVE:
        first = f"{word}: {reason}\nIf that is ignored, {search or 'it'} has {test}"
    else:
        first = f"{word} at 95% CL{by}: {test}"
    margin = wording.margin_text(result) if decision.verdict == EXCLUDED and result.marginal else ""
    return lines(first, margin, _limit(result, decision), _stronger_combination(result), gap)


def _uncovered(outcome: Result | Results, ranked: Sequence[Result]) -> str:
    """Say that no search is made for the model, and why. Those with a signal come first."""
    first, gap = ranked[0], unsearched(ranked[0])
    if not outcome.xsec_pb:
        word, reasons = "NO VERDICT, and NOT COVERED", uncovered_reasons(ranked)
    elif outcome.verdict == INCONCLUSIVE:
        is_sound = not any(x.cause.value in OF_WHOLE_SAMPLE for x in outcome.decision.reasons)
        word = "INCONCLUSIVE" + ", as the model is NOT COVERED" * is_sound
        reasons = [wording.reason_text(outcome.decision, first.n_events)]
    elif gap and len(ranked) > 1 and not efficiencies_of(first).is_outside:
        word, reasons = "NOT COVERED", ["no search here can tell whether the model is allowed."]
    else:
        word, reasons = "NOT COVERED", uncovered_reasons(ranked)
    limit = number(first.xsec_limit_pb)
    face_value = limit and f"If that is ignored, {first.search} gives a limit of {limit} pb."
    return lines(f"{word}: {lines(*reasons)}", face_value, gap)


def uncovered_reasons(ranked: Sequence[Result]) -> list[str]:
    """Say why some searches are not made for a model. The nearest misses stand for many."""
    measured = [efficiencies_of(result) for result in ranked]
    near = [x for x in measured if x.objection] or measured
    reasons = (x.objection if x.is_outside else x.blindness or x.objection for x in near)
    texts = (x.explanation or wording.CLAUSES[x.cause] for x in reasons if x)
    return list(dict.fromkeys(texts))[:_MOST_REASONS]


def _limit(result: Result, decision: Decision) -> str:
    are = "would then be" if decision.verdict == INCONCLUSIVE and result.xsec_pb else "are"
    _, low, median, high, _ = map(number, result.xsec_limit_band_pb)
    text = (
        f"Cross sections above {number(result.xsec_limit_pb)} pb {are} excluded "
        f"(expected {median} pb, {low} to {high} pb at 1 sigma)."
    )
    if parent := efficiencies_of(result).sample.parent:
        fraction = percent(result.xsec_limit_pb / parent.xsec_pb)
        text += f"\nThat is a branching fraction of the {parent.name} of {fraction}."
    return text


def _stronger_combination(result: Result) -> str:
    """Explain why a combination with a lower limit does not give the verdict."""
    statistics, bar = efficiencies_of(result).statistics, 0.99 * result.xsec_limit_pb
    stronger = {
        name: fit.xsec_limit_pb
        for name, fit in result.combinations.items()
        if limits_of(result).bound(name).observed < bar and fit.xsec_limit_pb < bar
    }
    if not stronger:
        return ""
    name = min(stronger, key=stronger.__getitem__)
    joint = statistics.combinations[name]
    if name in statistics.deciding:
        reason = "the verdict goes by the expected limit, which does not follow chance in the data"
    elif joint.covariance is None and joint.likelihood is None:
        reason = "it has to take the regions' backgrounds for independent"
    else:
        reason = "the search does not let it"
    text = f'The combination "{name}" gives {number(stronger[name])} pb'
    if stronger[name] < result.xsec_pb <= result.xsec_limit_pb:
        text += ", which would exclude the model"
    return f"{text}. It does not decide, as {reason}."
