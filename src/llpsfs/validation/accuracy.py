"""One figure for each search: how far its headline benchmarks are from the experiment."""

from __future__ import annotations

import csv
import io
import math
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from llpsfs._files import write_text
from llpsfs._tables import read_records
from llpsfs.validation.comparison import Comparison

_RECORD = Path(__file__).with_name("accuracy.csv")
_HEADING = "# Written by validation/pages.py from the headline benchmarks of llpsfs validate.\n"
_WORDS = {"efficiency": "efficiencies", "signal": "yields"}


class Accuracy(NamedTuple):
    """Mean relative distances from the experiment, over the same points."""

    quantities: str
    points: int
    #: Whether the search was fitted to some of them, or chosen by looking at them.
    fitted: bool
    deviation: float
    #: The public recast's name and distance, which is NaN if it lacks some of the points.
    recast: str
    recast_deviation: float

    @classmethod
    def of(cls, comparisons: Sequence[Comparison]) -> Accuracy:
        """Pool the points of the headline benchmarks."""
        chosen = [x for x in comparisons if x.benchmark.headline]
        sizes = [x.n_points for x in chosen]
        words = (_WORDS.get(x.benchmark.quantity, "limits") for x in chosen)
        theirs = statistics.fmean([x.recast_deviation for x in chosen], sizes)
        return cls(
            " and ".join(dict.fromkeys(words)),
            sum(sizes),
            any(x.benchmark.fitted for x in chosen),
            round(statistics.fmean([x.deviation for x in chosen], sizes), 4),
            "" if math.isnan(theirs) else ", ".join(sorted({x.benchmark.recast for x in chosen})),
            round(theirs, 4),
        )


def recorded() -> dict[str, Accuracy]:
    """Return what the validation last found for each built-in search."""
    return {
        row["search"]: Accuracy(
            row["quantities"],
            int(row["points"]),
            row["fitted"] == "True",
            float(row["deviation"]),
            row["recast"],
            float(row["recast_deviation"]),
        )
        for row in read_records(_RECORD).values()
    }


def record(search: str, accuracy: Accuracy) -> None:
    """Replace one search's figures."""
    known = (recorded() if _RECORD.exists() else {}) | {search: accuracy}
    text = io.StringIO()
    rows = [("search", *Accuracy._fields), *((name, *x) for name, x in sorted(known.items()))]
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_text(_RECORD, _HEADING + text.getvalue(), overwrite=True)
