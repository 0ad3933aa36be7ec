"""What one search, or several, say of one point, in few words and one table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from llpsfs._caveats import FAST, FEW_EVENTS
from llpsfs._display import lifetime, rounded
from llpsfs.analyses.validity import REFUSED
from llpsfs.results.about import Particle
from llpsfs.results.certainty import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED, Certainty
from llpsfs.results.reports import Block, Summary, lines, number, percent, summary, table
from llpsfs.results.result import Result, Results, by_search
from llpsfs.results.verdict import Verdict, cls_text
from llpsfs.samples.signatures import UNSEARCHED

YES_OR_NO = {EXCLUDED: "yes", NOT_EXCLUDED: "no", INCONCLUSIVE: "?"}

# A search whose expected limit is this many times the best one, and as far from the model, has
# caught only the tail of some probability.
NEGLIGIBLE = 1e3


@summary.register
def _of_result(result: Result) -> Summary:
    """Summarise one search."""
    return Summary(
        lines(title(result), heading(result)),
        region_tables(result),
        approximations(result),
        _verdict(result, result._certainty, "", "the selection"),
    )


@summary.register
def _of_results(results: Results) -> Summary:
    """Summarise several searches."""
    best, seeing = results[results.most_sensitive], seeing_searches(results)
    refused = [x.search for x in results.values() if x._has_caveat(REFUSED)]
    blind = [name for name in results if name not in (*seeing, *refused)]
    rows = [_search_row(label, results[name]) for label, name in merged(seeing, [results]).items()]
    others = lines(
        f"No signal to speak of in {listing(blind, [results])}." if blind and seeing else "",
        f"Cannot take this sample: {', '.join(refused)}." if refused else "",
    )
    selection = "a search within its validity" if seeing else "any search"
    notes = approximations(best) if math.isfinite(best.xsec_limit_pb) else sample_notes(results)
    return Summary(
        heading(best),
        [table(rows), others],
        notes,
        _verdict(best, results._certainty, best.search, selection),
    )


def sample_notes(outcome: Result | Results) -> list[str]:
    """Return the approximations that all searches share, which are those of the sample."""
    first, *others = by_search(outcome).values()
    return [note for note in approximations(first) if all(note in x.notes for x in others)]


def seeing_searches(results: Results) -> list[str]:
    """Return the searches that have a signal: those within their validity first, best first."""
    bar = NEGLIGIBLE * max(results.expected_xsec_limit_pb, results.xsec_pb)
    names = [
        name
        for name, x in results.items()
        if x._deciding()._least_limit.expected < bar and x.expected_xsec_limit_pb < bar
    ]
    return sorted(
        names,
        key=lambda name: (bool(results[name]._outside), results[name].expected_xsec_limit_pb),
    )


def merged(names: Iterable[str], points: Sequence[Mapping[str, Result]]) -> dict[str, str]:
    """Give one label to the versions of a search whose numbers are the same at all points.

    Each label has the name of the first version.
    """
    groups: dict[object, list[str]] = defaultdict(list)
    for name in names:
        numbers = tuple(_numbers(point[name]) for point in points)
        signature = points[0][name]._about.signature
        groups[name.rpartition("_")[0], signature or name, numbers].append(name)
    labels = {}
    for first, *others in groups.values():
        labels["/".join([first, *(name.rpartition("_")[2] for name in others)])] = first
    return labels


def _numbers(result: Result) -> object:
    regions = result.regions.values()
    return bool(result._outside), *((x.efficiency, x.observed, x.background) for x in regions)


def listing(names: Iterable[str], points: Sequence[Mapping[str, Result]]) -> str:
    """List searches in a sentence."""
    return ", ".join(merged(sorted(names), points))


def title(result: Result) -> str:
    """Name a search, with its title if it has one."""
    return f"{result.search}: {result.title}".removesuffix(": ")


def heading(result: Result, *, with_lifetime: bool = True) -> str:
    """Describe the sample behind a result."""
    xsec = f"cross section {rounded(result.xsec_pb, 4)} pb" if result.xsec_pb else ""
    size = ", ".join(filter(None, [f"{result.n_events:,} events", xsec]))
    species = particles(result, with_lifetime=with_lifetime)
    return lines(
        f"{result._about.sample}: {size}".removeprefix(": "), species and f"Long-lived: {species}"
    )


def particles(result: Result, *, with_lifetime: bool) -> str:
    """Name the long-lived particles. Those of one name, mass and lifetime are given once."""
    shown: list[Particle] = []
    for x in result._particles:
        if not any(_is_alike(x, other) for other in shown):
            shown.append(x)
    return "; ".join(
        f"{x.name}, {rounded(x.mass, 4)} GeV" + f", {lifetime(x.ctau)}" * with_lifetime
        for x in shown
    )


def _is_alike(a: Particle, b: Particle) -> bool:
    # Lifetimes are only measured.
    is_near = math.isclose(a.mass, b.mass, rel_tol=0.01) and math.isclose(
        a.ctau, b.ctau, rel_tol=0.2
    )
    return a.name == b.name and is_near


def approximations(result: Result) -> list[str]:
    """Return a result's notes, less the one that goes with the verdict."""
    return [note for note in result.notes if not note.startswith(UNSEARCHED)]


def unsearched(result: Result) -> str:
    """Return the note on signatures without a search, if there is one."""
    return next((note for note in result.notes if note.startswith(UNSEARCHED)), "")


def limit_cells(result: Result) -> dict[str, str]:
    """Return the cells of a result's limits and their Monte Carlo error."""
    return {
        **_limits(result),
        "branching limit": percent(result.branching_limit or math.inf),
        "MC error": percent(result.mc_error, 2) if result.mc_error >= 0.001 else "< 0.1%",
    }


def signal_cells(verdict: Verdict) -> dict[str, str]:
    """Return the signal and CLs, which are unknown without a cross section."""
    fit = verdict._deciding()
    return {
        "signal": number(fit.signal) if fit._xsec_pb else "",
        "CLs": cls_text(fit) if fit.signal else "",
    }


def _limits(verdict: Verdict) -> dict[str, str]:
    return {
        "limit [pb]": number(verdict.xsec_limit_pb),
        "expected [pb]": number(verdict.expected_xsec_limit_pb),
    }


def _search_row(label: str, result: Result) -> dict[str, str]:
    return {
        "search": label,
        "signature": result._about.signature,
        "excluded": YES_OR_NO[result.verdict] if result.xsec_pb else "",
        **limit_cells(result),
        "caveats": ", ".join(_caveat_tags(result)),
    }


def _caveat_tags(result: Result) -> list[str]:
    """Name in a word or two what limits the trust in a search's result."""
    origin = result._about.map_origin
    return [
        *doubts_of_point(result),
        *["fast bias"] * result._has_caveat(FAST),
        *[f"{origin} maps"] * (origin not in ("", "official")),
    ]


def doubts_of_point(result: Result) -> list[str]:
    """Name the caveats that change from point to point."""
    if result._outside:
        return ["outside validity"]
    return ["few events"] * result._has_caveat(FEW_EVENTS)


def region_tables(result: Result) -> list[Block]:
    """Return a search's regions and combinations, or without signal, where its events are lost."""
    if not any(region.efficiency for region in result.regions.values()):
        return [_last_cut(result)]
    rows = [
        {
            "region": name,
            "efficiency": f"{region.efficiency:.3g} +- {region.efficiency_error:.2g}"
            if region.efficiency
            else "0",
            "signal": "",
            "observed": f"{region.observed:g}",
            "background": f"{number(region.background)} +- {rounded(region.background_error, 2)}",
        }
        | signal_cells(region)
        | _limits(region)
        for name, region in result.regions.items()
    ]
    rows += [
        {"region": x} | signal_cells(fit) | _limits(fit) for x, fit in result.combinations.items()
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
    if result._has_caveat(REFUSED) or not 0 < passed < len(cutflow.names):
        return ""
    left = cutflow.entries[passed - 1]
    return f'Events that reach the cut "{cutflow.names[passed]}": {left:,}. None passes it.'


def _verdict(result: Result, certainty: Certainty, search: str, selection: str) -> str:
    """State the verdict, the limit, and what a reader might misread."""
    word = certainty.verdict.upper() if result.xsec_pb else "NO VERDICT"
    gap = unsearched(result) if certainty.verdict != EXCLUDED else ""
    if not math.isfinite(result.xsec_limit_pb):
        start = f"{word}: no event passes {selection}, so there is no limit"
        if not result.xsec_pb:
            return lines(f"{start}.", gap)
        return lines(f"{start}; {certainty.reason or 'more events would not change that.'}", gap)
    where = result.best if result.best in result.regions else f'the combination "{result.best}"'
    test = f"CLs {cls_text(result, '= ')} in {where} ({result.calculator} calculator)."
    by = f" by {search}" if search else ""
    if not result.xsec_pb:
        first = f"{word}, as the cross section is unknown. The best limit is set{by} in {where}."
    elif certainty.verdict == INCONCLUSIVE:
        first = f"{word}: {certainty.reason}\nAt face value, {search and f'{search} has '}{test}"
    else:
        first = f"{word} at 95% CL{by}: {test}"
    return lines(first, _limit(result), _stronger_combination(result), gap)


def _limit(result: Result) -> str:
    _, low, median, high, _ = map(number, result.xsec_limit_band_pb)
    fraction = result.branching_limit
    return lines(
        f"Cross sections above {number(result.xsec_limit_pb)} pb are excluded "
        f"(expected {median} pb, {low} to {high} pb at 1 sigma).",
        f"That is a branching fraction of the Higgs boson of {percent(fraction)}."
        if fraction
        else "",
    )


def _stronger_combination(result: Result) -> str:
    """Explain why a combination with a lower limit does not give the verdict."""
    statistics, bar = result._statistics, 0.99 * result.xsec_limit_pb
    stronger = {
        name: fit.xsec_limit_pb
        for name, fit in result.combinations.items()
        if name != result.best and fit._least_limit.observed < bar and fit.xsec_limit_pb < bar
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
    would_exclude = stronger[name] < result.xsec_pb <= result.xsec_limit_pb
    turns = ", which would exclude the model" * would_exclude
    return (
        f'The combination "{name}" gives {number(stronger[name])} pb{turns}. '
        f"It does not decide, as {reason}."
    )
