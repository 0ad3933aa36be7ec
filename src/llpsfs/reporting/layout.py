"""The pieces of a summary, and their layout for the terminal and for Jupyter."""

from __future__ import annotations

import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from llpsfs._display import as_html, html_table, rounded, text_table

#: A paragraph, or a table's header and rows.
Block = str | tuple[Sequence[str], Sequence[Sequence[str]]]


class Summary(NamedTuple):
    """What is printed of a result or a scan."""

    #: What was tested.
    heading: str
    tables: Sequence[Block]
    #: The approximations behind the verdict.
    notes: Iterable[str]
    verdict: str

    def as_text(self) -> str:
        """Lay it out for a terminal, which leaves the reader at the verdict."""
        return as_text([*self._before_verdict(), self.verdict])

    def as_html(self) -> str:
        """Lay it out for Jupyter."""
        verdict = f'<div style="font-weight:bold">{in_html([self.verdict])}</div>'
        return in_html(self._before_verdict()) + verdict

    def _before_verdict(self) -> list[Block]:
        notes = "\n".join(f"Note: {text}" for text in dict.fromkeys(self.notes))
        return [self.heading, *self.tables, notes]


def as_text(blocks: Iterable[Block]) -> str:
    """Lay out blocks as text, with lines that fit the terminal if there is one."""
    return "\n\n".join(_wrapped(x) if isinstance(x, str) else text_table(*x) for x in blocks if x)


def _wrapped(paragraph: str) -> str:
    if not (sys.stdout and sys.stdout.isatty()):
        return paragraph
    width = shutil.get_terminal_size().columns
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, paragraph.split("\n")))


def in_html(blocks: Iterable[Block]) -> str:
    """Lay out blocks as HTML, with all text escaped."""
    return "".join(
        f"<p>{as_html(x).replace(chr(10), '<br>')}</p>" if isinstance(x, str) else html_table(*x)
        for x in blocks
        if x
    )


def table(rows: Sequence[Mapping[str, str]]) -> Block:
    """Make a table of rows that name their cells. A column that is blank throughout is left out."""
    names = dict.fromkeys(name for row in rows for name in row)
    header = [name for name in names if any(row.get(name) for row in rows)]
    return (header, [[row.get(name, "") for name in header] for row in rows]) if rows else ""


def number(value: float) -> str:
    """Write three digits, or nothing for a limit that does not exist."""
    return rounded(value, 3) if math.isfinite(value) else ""


def percent(fraction: float, digits: int = 3) -> str:
    """Write a fraction in per cent, or nothing if it is not finite."""
    return f"{rounded(100 * fraction, digits)}%" if math.isfinite(fraction) else ""


def lines(*texts: str) -> str:
    """Join the lines that are not empty."""
    return "\n".join(filter(None, texts))
