"""Results in words and tables, the same for the terminal and for Jupyter."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from llpsfs._display import html_table, text_table

if TYPE_CHECKING:
    from llpsfs.results.result import LifetimeScan, Result, Results
    from llpsfs.results.verdict import Verdict

#: A paragraph, or a table's header and rows.
Block = str | tuple[Sequence[str], Sequence[Sequence[str]]]

_LIMITS = ("CLs", "limit [pb]", "expected [pb]")


def as_text(blocks: Iterable[Block]) -> str:
    """Lay out a report for the terminal."""
    return "\n\n".join(
        block if isinstance(block, str) else text_table(*block) for block in blocks if block
    )


def as_html(blocks: Iterable[Block]) -> str:
    """Lay out a report for Jupyter."""
    return "".join(
        f"<p>{html.escape(block).replace(chr(10), '<br>')}</p>"
        if isinstance(block, str)
        else html_table(*block)
        for block in blocks
        if block
    )


def of_result(result: Result) -> list[Block]:
    """Report one search's regions and verdict."""
    rows = [
        [
            name,
            f"{region.efficiency:.3g} +- {region.efficiency_error:.2g}",
            f"{region.signal:.3g}",
            f"{region.observed:g}",
            f"{region.background:.3g} +- {region.background_error:.2g}",
            *_limits(region),
        ]
        for name, region in result.regions.items()
    ]
    rows += [
        [name, "", f"{joint.signal:.3g}", "", "", *_limits(joint)]
        for name, joint in result.combinations.items()
    ]
    bands = [
        f"{name}, {kind} band: {band.signal[0]:.3g} to {band.signal[1]:.3g} signal events"
        for name, region in result.regions.items()
        for kind, band in region.bands.items()
    ]
    return [
        f"{result.search}: {result.title}".removesuffix(": ") + f"\n{_sample(result)}",
        (["region", "efficiency", "signal", "observed", "background", *_LIMITS], rows),
        "\n".join(bands),
        _notes([result]),
        _verdict(result),
    ]


def of_results(results: Results) -> list[Block]:
    """Report the verdicts of several searches."""
    rows = [
        [name, result.best, _yes_or_no(result), *_limits(result)]
        for name, result in results.items()
    ]
    best = results[results.most_sensitive]
    return [
        _sample(best),
        (["search", "best", "excluded", *_LIMITS], rows),
        _notes([best]),
        f"The most sensitive search is {best.search}." if math.isfinite(best.xsec_limit_pb) else "",
        _verdict(best),
    ]


def of_scan(scan: LifetimeScan) -> list[Block]:
    """Report the verdict at each lifetime."""
    deciding = [getattr(outcome, "most_sensitive", None) for outcome in scan.values()]
    results = [
        outcome[name] if name else outcome
        for name, outcome in zip(deciding, scan.values(), strict=True)
    ]
    rows = [
        [
            f"{ctau:.4g}",
            f"{name or ''} {result.best}".strip(),
            f"{result._deciding().signal:.3g}",
            _yes_or_no(result),
            *_limits(result),
        ]
        for ctau, name, result in zip(scan, deciding, results, strict=True)
    ]
    ranges = " and ".join(f"{low:.3g} to {high:.3g} mm" for low, high in scan.excluded_ranges)
    verdict = (
        f"EXCLUDED at 95% CL for c tau from {ranges}."
        if ranges
        else "NOT EXCLUDED at 95% CL at any of these lifetimes."
    )
    return [
        ("" if deciding[0] else f"{results[0].search}: ") + _sample(results[0]),
        (["c tau [mm]", "best", "signal", "excluded", *_LIMITS], rows),
        _notes(results),
        verdict if results[0].xsec_pb else "NO VERDICT, as the cross section is unknown.",
    ]


def _sample(result: Result) -> str:
    xsec = f"{result.xsec_pb:.4g} pb" if result.xsec_pb else "unknown"
    return f"{result.n_events:,} events, cross section {xsec}"


def _limits(verdict: Verdict) -> list[str]:
    limits = (verdict.xsec_limit_pb, verdict.expected_xsec_limit_pb)
    return [
        f"{verdict.cls:.3g}",
        *(f"{limit:.3g}" if math.isfinite(limit) else "none" for limit in limits),
    ]


def _yes_or_no(result: Result) -> str:
    return "yes" if result.excluded else "no" if result.xsec_pb else "?"


def _notes(results: Iterable[Result]) -> str:
    return "\n".join(dict.fromkeys(f"Note: {note}" for result in results for note in result.notes))


def _verdict(result: Result) -> str:
    if not math.isfinite(result.xsec_limit_pb):
        return "NOT EXCLUDED: no event passes the selection, so there is no limit."
    _, low, median, high, _ = result.xsec_limit_band_pb
    limit = (
        f"Cross sections above {result.xsec_limit_pb:.3g} pb are excluded "
        f"(expected {median:.3g} pb, {low:.3g} to {high:.3g} pb at 1 sigma)."
    )
    if not result.xsec_pb:
        return f"NO VERDICT, as the cross section is unknown.\n{limit}"
    word = "EXCLUDED" if result.excluded else "NOT EXCLUDED"
    return (
        f"{word} at 95% CL: CLs = {result.cls:.3g} in {result.best} "
        f"({result.calculator} calculator).\n{limit}"
    )
