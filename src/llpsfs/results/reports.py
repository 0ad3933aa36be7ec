"""Results in words and tables, the same for the terminal and for Jupyter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from llpsfs._display import as_html, html_table, rounded, text_table
from llpsfs.results.certainty import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED, Certainty
from llpsfs.results.verdict import Verdict, cls_text

#: A paragraph, or a table's header and rows.
Block = str | tuple[Sequence[str], Sequence[Sequence[str]]]

LIMIT_HEADERS = ("CLs", "limit [pb]", "expected [pb]")
YES_OR_NO = {EXCLUDED: "yes", NOT_EXCLUDED: "no", INCONCLUSIVE: "?"}


class Reported:
    """Shows its report when printed or displayed."""

    def _report(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._report())

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{as_html(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else html_table(*block)
            for block in filter(None, self._report())
        )


def as_text(blocks: Iterable[Block]) -> str:
    """Lay out a report for the terminal."""
    return "\n\n".join(x if isinstance(x, str) else text_table(*x) for x in blocks if x)


def sample(n_events: int, xsec_pb: float) -> str:
    """Describe the events behind a result."""
    return f"{n_events:,} events, cross section " + (f"{xsec_pb:.4g} pb" if xsec_pb else "unknown")


def limits(verdict: Verdict) -> list[str]:
    """Return the cells under `LIMIT_HEADERS`."""
    values = (verdict.xsec_limit_pb, verdict.expected_xsec_limit_pb)
    return [cls_text(verdict), *(f"{x:.3g}" if math.isfinite(x) else "none" for x in values)]


def percent(fraction: float) -> str:
    """Write a limit on a branching fraction."""
    return f"{rounded(100 * fraction, 3)}%" if math.isfinite(fraction) else "none"


def notes(texts: Iterable[str]) -> str:
    """List each note once."""
    return "\n".join(f"Note: {text}" for text in dict.fromkeys(texts))


def conclusion(
    verdict: Verdict,
    certainty: Certainty,
    region: str,
    xsec_pb: float,
    higgs_xsec_pb: float | None,
    selection: str = "the selection",
) -> str:
    """State the verdict and the limit."""
    word = certainty.verdict.upper()
    if not math.isfinite(verdict.xsec_limit_pb):
        start = f"no event passes {selection}, so there is no limit"
        if not xsec_pb:
            return f"NO VERDICT: {start}."
        if certainty.verdict == INCONCLUSIVE:
            return f"{word}: {start}. {certainty.reason}"
        return (
            f"{word}: {start}; {certainty.reason or 'more events would not change that verdict.'}"
        )
    _, low, median, high, _ = verdict.xsec_limit_band_pb
    limit = (
        f"Cross sections above {verdict.xsec_limit_pb:.3g} pb are excluded "
        f"(expected {median:.3g} pb, {low:.3g} to {high:.3g} pb at 1 sigma)."
    )
    if higgs_xsec_pb:
        fraction = percent(verdict.xsec_limit_pb / higgs_xsec_pb)
        limit += f"\nThat is a branching fraction of the Higgs boson of {fraction}."
    if not xsec_pb:
        return f"NO VERDICT, as the cross section is unknown.\n{limit}"
    test = f"CLs {cls_text(verdict, '= ')} in {region} ({verdict.calculator} calculator)."
    if certainty.verdict == INCONCLUSIVE:
        return f"{word}: {certainty.reason}\nAt face value, {test}\n{limit}"
    return f"{word} at 95% CL: {test}\n{limit}"


def _doubts(outcomes: Iterable[Certainty]) -> str:
    """Explain the question marks of a scan."""
    doubtful = [outcome for outcome in outcomes if outcome.verdict == INCONCLUSIVE]
    needed = sorted(x.events_needed for x in doubtful if x.events_needed)
    causes = [f"at {len(doubtful) - len(needed)}, the deciding search is outside its validity"] * (
        len(doubtful) > len(needed)
    )
    if needed:
        span = " to ".join(f"{count:,}" for count in dict.fromkeys([needed[0], needed[-1]]))
        causes.append(f"at {len(needed)}, it would take about {span} events to tell")
    return f"INCONCLUSIVE where marked ?: {'; '.join(causes)}." if doubtful else ""


def scan_verdict(points: Sequence[Certainty], excluded: str, what: str) -> str:
    """State a scan's verdict, given where it is excluded at face value."""
    verdicts = {point.verdict for point in points}
    if EXCLUDED in verdicts:
        first = f"EXCLUDED at 95% CL {excluded}."
    elif excluded:
        first = f"At face value, it is excluded {excluded}."
    elif INCONCLUSIVE in verdicts:
        first = f"At face value, it is excluded at none of these {what}."
    else:
        first = f"NOT EXCLUDED at 95% CL at any of these {what}."
    return f"{first}\n{_doubts(points)}".strip()
