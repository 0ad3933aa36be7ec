"""Listing many ranges of rows at once."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Ints, frozen
from llpsfs._jit import kernel

_NO_VALUES = frozen(np.empty(0), np.int64)


def spans(starts: Ints, stops: Ints, values: Ints | None = None) -> tuple[Ints, Ints]:
    """Return the rows of some ranges, or their `values`, and before them each one's range."""
    places, found = np.empty((2, (stops - starts).sum()), np.int64)
    given = _NO_VALUES if values is None else frozen(values, np.int64)
    _fill(frozen(starts, np.int64), frozen(stops, np.int64), given, places, found)
    return places, found


@kernel
def _fill(starts: Ints, stops: Ints, values: Ints, places: Ints, found: Ints) -> None:
    written = np.uint64(0)
    for place in range(len(starts)):
        start, size = np.uint64(starts[place]), np.uint64(stops[place] - starts[place])
        for k in range(size):
            places[written + k] = place
            found[written + k] = values[start + k] if len(values) else np.int64(start + k)
        written += size
