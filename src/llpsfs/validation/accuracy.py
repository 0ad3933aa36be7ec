"""One figure for each search: how far its headline benchmarks are from the experiment."""

from __future__ import annotations

import csv
import io
import math
import statistics
from collections.abc import Sequence

from llpsfs._files import write_text
from llpsfs.searches.records import ACCURACY, Accuracy, recorded
from llpsfs.validation.comparison import Comparison

_HEADING = "# Written by validation/pages.py from the headline benchmarks of llpsfs validate.\n"
_WORDS = {"efficiency": "efficiencies", "signal": "yields"}


def accuracy_of(comparisons: Sequence[Comparison]) -> Accuracy:
    """Pool the points of the headline benchmarks."""
    chosen = [x for x in comparisons if x.benchmark.headline]
    sizes = [x.n_points for x in chosen]
    words = (_WORDS.get(x.benchmark.quantity, "limits") for x in chosen)
    theirs = statistics.fmean([x.recast_deviation for x in chosen], sizes)
    return Accuracy(
        " and ".join(dict.fromkeys(words)),
        sum(sizes),
        any(x.benchmark.fitted for x in chosen),
        round(statistics.fmean([x.deviation for x in chosen], sizes), 4),
        "" if math.isnan(theirs) else ", ".join(sorted({x.benchmark.recast for x in chosen})),
        round(theirs, 4),
    )


def record(search: str, accuracy: Accuracy) -> None:
    """Replace one search's figures."""
    known = recorded() | {search: accuracy}
    text = io.StringIO()
    rows = [("search", *Accuracy._fields), *((name, *x) for name, x in sorted(known.items()))]
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_text(ACCURACY, _HEADING + text.getvalue(), overwrite=True)
    recorded.cache_clear()
