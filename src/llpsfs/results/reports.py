"""Results in words and tables, the same for the terminal and for Jupyter."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence

from llpsfs._display import html_table, text_table
from llpsfs.results.verdict import Verdict

#: A paragraph, or a table's header and rows.
Block = str | tuple[Sequence[str], Sequence[Sequence[str]]]

LIMIT_HEADERS = ("CLs", "limit [pb]", "expected [pb]")


class Reported:
    """Shows its report when printed or displayed."""

    def _report(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        blocks = filter(None, self._report())
        return "\n\n".join(x if isinstance(x, str) else text_table(*x) for x in blocks)

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{html.escape(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else html_table(*block)
            for block in filter(None, self._report())
        )


def sample(n_events: int, xsec_pb: float) -> str:
    """Describe the events behind a result."""
    return f"{n_events:,} events, cross section " + (f"{xsec_pb:.4g} pb" if xsec_pb else "unknown")


def limits(verdict: Verdict) -> list[str]:
    """Return the cells under `LIMIT_HEADERS`."""
    values = (verdict.xsec_limit_pb, verdict.expected_xsec_limit_pb)
    return [f"{verdict.cls:.3g}", *(f"{x:.3g}" if math.isfinite(x) else "none" for x in values)]


def yes_or_no(verdict: Verdict, xsec_pb: float) -> str:
    """Say in a word whether a model is excluded."""
    return "yes" if verdict.excluded else "no" if xsec_pb else "?"


def notes(texts: Iterable[str]) -> str:
    """List each note once."""
    return "\n".join(f"Note: {text}" for text in dict.fromkeys(texts))


def conclusion(verdict: Verdict, region: str, xsec_pb: float) -> str:
    """State the verdict and the limit."""
    if not math.isfinite(verdict.xsec_limit_pb):
        return "NOT EXCLUDED: no event passes the selection, so there is no limit."
    _, low, median, high, _ = verdict.xsec_limit_band_pb
    limit = (
        f"Cross sections above {verdict.xsec_limit_pb:.3g} pb are excluded "
        f"(expected {median:.3g} pb, {low:.3g} to {high:.3g} pb at 1 sigma)."
    )
    if not xsec_pb:
        return f"NO VERDICT, as the cross section is unknown.\n{limit}"
    word = "EXCLUDED" if verdict.excluded else "NOT EXCLUDED"
    return (
        f"{word} at 95% CL: CLs = {verdict.cls:.3g} in {region} "
        f"({verdict.calculator} calculator).\n{limit}"
    )
