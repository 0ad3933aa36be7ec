"""Writes what ``llpsfs validate`` finds into the searches' pages. Arguments name the searches.

Each search's tables replace what stands between ``<!-- validate NAME -->`` and ``<!-- end -->``.
"""

from __future__ import annotations

import sys

from readme import write_table
from samples import DOCS, WORKERS, fill

from llpsfs.searches.registry import built_in
from llpsfs.validation import accuracy
from llpsfs.validation.benchmarks import read_benchmarks
from llpsfs.validation.comparison import compared, summary
from llpsfs.validation.measuring import Bench

# Longer tables are left to the command.
MAX_ROWS = 12


def tables(name: str) -> str:
    kind = built_in()[name]
    comparisons = list(compared(Bench(kind, WORKERS), read_benchmarks(kind.benchmarks)))
    accuracy.record(name, accuracy.Accuracy.of(comparisons))
    print(*(f"{x.benchmark.title}\n{x.table()}" for x in comparisons), sep="\n\n")
    short = [f"{x.benchmark.title}:\n\n{x.table()}" for x in comparisons if len(x.ours) <= MAX_ROWS]
    return "\n\n".join([summary(comparisons), *short]).replace("+-", "±").replace("c tau", "cτ")


if __name__ == "__main__":
    for name in sys.argv[1:] or built_in():
        marker = f"validate {name}"
        (page,) = (
            x for x in DOCS.glob("searches/*.md") if f" {marker} -->" in x.read_text("utf-8")
        )
        fill(page, marker, tables(name))
    write_table()
