"""Writes what ``llpsfs validate`` finds into the searches' pages. Arguments name the searches.

Each search's table replaces what stands between ``<!-- validate NAME -->`` and ``<!-- end -->``.
A page that shows ``img/NAME-accuracy.png`` gets that figure too.
"""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Sequence

import numpy as np
from readme import write_table
from samples import DOCS, FIGURES, WORKERS, fill

from llpsfs import plot
from llpsfs.plot import canvas
from llpsfs.searches.registry import built_in
from llpsfs.validation import accuracy
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.comparison import Comparison, compared, summary
from llpsfs.validation.measuring import Bench


def draw(name: str, comparisons: Sequence[Comparison]) -> None:
    """Draw our headline numbers over the experiment's, against the lifetime if that varies."""
    ax, chosen = canvas.axes(None), [x for x in comparisons if x.benchmark.headline]
    has_ctau = all(point.ctau_mm for x in chosen for point in x.benchmark.points)
    for number, comparison in enumerate(chosen):
        points = comparison.benchmark.points
        theirs = np.array([point.experiment for point in points])
        ours, errors = np.array([(x.value, x.error or 0) for x in comparison.ours]).T / theirs
        places = np.array([x.ctau_mm for x in points]) * 1.07**number if has_ctau else theirs
        label = textwrap.fill(comparison.benchmark.title, 28)
        ax.errorbar(places, ours, errors, fmt="os^"[number % 3], markersize=4, label=label)
    ax.axhline(1, color="black", linewidth=1)
    ax.set(
        xscale="log" if has_ctau else "linear", ylim=(0.4, 1.6), ylabel="llpsfs over the experiment"
    )
    ax.set_xlabel("Mean proper decay length cτ [mm]" if has_ctau else "The experiment's value")
    canvas.legend(ax, name)
    plot.save(ax, FIGURES / f"{name}-accuracy.png", overwrite=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or built_in():
        kind, marker = built_in()[name], f"validate {name}"
        found = list(compared(Bench(kind, WORKERS), read_benchmarks(kind.benchmarks)))
        print(*(f"{x.benchmark.title}\n{x.table()}" for x in found), sep="\n\n", flush=True)
        accuracy.record(name, accuracy.accuracy_of(found))
        pages = {x: x.read_text("utf-8") for x in DOCS.glob("searches/*.md")}
        (page,) = (x for x, text in pages.items() if f" {marker} -->" in text)
        fill(page, marker, summary(found).replace("c tau", "cτ"))
        if f"{name}-accuracy.png" in pages[page]:
            draw(name, found)
    write_table()
