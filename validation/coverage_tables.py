"""Writes each search's declared coverage into its page of the manual."""

from __future__ import annotations

from samples import DOCS, fill

from llpsfs.reporting.coverage_text import coverage_line
from llpsfs.searches.registry import built_in

if __name__ == "__main__":
    for name, kind in built_in().items():
        page = DOCS / "searches" / f"{'-'.join(name.split('_')[:4])}.md"
        fill(page, "coverage", f"It covers {coverage_line(kind())}.".replace("c tau", "cτ"))
