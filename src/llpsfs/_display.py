"""Tables for the terminal and for Jupyter."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Sequence


def rounded(value: float, digits: int) -> str:
    """Round to significant digits, and write 3000 where the format "g" would give 3e+03."""
    return f"{float(f'{value:.{digits}g}'):g}"


def lifetime(ctau: float, digits: int = 4) -> str:
    """Write a c tau in mm for a table."""
    return "stable" if math.isinf(ctau) else rounded(ctau, digits)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Align the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * width for width in widths]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (header, rule, *rows)
    )


def as_html(text: str) -> str:
    """Escape text, also from MathJax, which cannot pair delimiters that lie in different tags."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """Lay out the same table in HTML, with all text escaped."""

    def line(tag: str, cells: Sequence[str]) -> str:
        first, *others = map(as_html, cells)
        rest = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
        return f'<tr><{tag} style="text-align:left">{first}</{tag}>{rest}</tr>'

    title = f"<caption>{as_html(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
