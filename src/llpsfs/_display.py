"""Numbers, lengths and tables for the terminal and for Jupyter."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Sequence

_LENGTHS = {"km": 1e6, "m": 1e3}
_NUMERIC = re.compile(r"[-+<*?]?~? ?\d[\d.,e+-]*(%\*?| ?\+- .*| [a-zA-Z]{1,3})?|stable|\??-|\?")


def rounded(value: float, digits: int) -> str:
    """Round to significant digits, and write 3000 where the format "g" would give 3e+03."""
    return f"{float(f'{value:.{digits}g}'):g}"


def length(mm: float, error: float | None = None) -> str:
    """Write a length with a unit that suits it. An infinite c tau is "stable"."""
    if math.isinf(mm):
        return "stable"
    shown = float(rounded(mm, 3))
    unit, size = next((x for x in _LENGTHS.items() if shown >= x[1]), ("mm", 1.0))
    spread = "" if error is None else f" +- {rounded(error / size, 2)}"
    return f"{rounded(mm / size, 3)}{spread} {unit}"


def lifetime(ctau: float) -> str:
    """Write a c tau in mm as a phrase."""
    return length(ctau) if math.isinf(ctau) else f"c tau = {length(ctau)}"


def first_few(names: Sequence[str], most: int) -> str:
    """List names, with dots in place of those beyond the first `most`."""
    return ", ".join([*names[:most], "..."] if len(names) > most else names)


def _is_text(cells: Sequence[str]) -> bool:
    return not all(map(_NUMERIC.fullmatch, filter(None, cells)))


def _to_left(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[bool]:
    """Say which columns go to the left: the first, and those that hold words."""
    return [i == 0 or _is_text([row[i] for row in rows]) for i in range(len(header))]


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Align words to the left and numbers to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    pads = [str.ljust if is_left else str.rjust for is_left in _to_left(header, rows)]
    return "\n".join(
        "  ".join(pad(x, width) for pad, x, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in (header, ["-" * width for width in widths], *rows)
    )


def as_html(text: str) -> str:
    """Escape text, also from MathJax, which cannot pair delimiters that lie in different tags."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """Lay out the same table in HTML, with all text escaped."""
    styles = [' style="text-align:left"' if is_left else "" for is_left in _to_left(header, rows)]

    def line(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(styles, map(as_html, cells), strict=True)
        return "<tr>" + "".join(f"<{tag}{style}>{cell}</{tag}>" for style, cell in pairs) + "</tr>"

    title = f"<caption>{as_html(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
