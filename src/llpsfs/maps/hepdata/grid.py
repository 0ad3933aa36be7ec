"""Laying the rows of tables on one grid, with its gaps and overlaps reported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._errors import InputError

MAX_BINS = 10_000_000

Span = tuple[float, float]


class Cell(NamedTuple):
    """A row of a table: where it is written, its range on each axis, and its value, if any."""

    place: str
    spans: tuple[Span, ...]
    value: float | None


def tidy_edge(edge: float) -> float:
    """Round away what a change of unit adds, so that equal edges of two rows stay equal."""
    return float(f"{edge:.9g}")


def lay_out(
    names: Sequence[str], cells: Sequence[Cell], missing: float | None
) -> tuple[dict[str, Floats], Floats]:
    """Return the edges and values of the coarsest grid that holds every cell."""
    spans = np.array([cell.spans for cell in cells])
    edges = [np.unique(spans[:, axis]) for axis in range(len(names))]
    shape = [len(axis) - 1 for axis in edges]
    if math.prod(shape) > MAX_BINS:
        raise InputError(f"the edges make {shape} bins, more than the limit of {MAX_BINS}")
    bounds = np.stack([np.searchsorted(axis, spans[:, i]) for i, axis in enumerate(edges)], axis=1)

    owner = np.full(shape, -1, np.int32)
    for number, (cell, box) in enumerate(zip(cells, bounds.tolist(), strict=True)):
        covered = owner[tuple(slice(*bound) for bound in box)]
        if (earlier := covered.max()) >= 0:
            other = cells[earlier]
            raise InputError(
                f"bins overlap: {_describe(names, cell.spans)} ({cell.place}) and "
                f"{_describe(names, other.spans)} ({other.place}). If the table has a further "
                "independent variable, make it an axis or fix it with 'rows'"
            )
        covered[...] = number

    # The owner -1 picks the extra last value.
    values = np.array([*(cell.value for cell in cells), None], np.float64)[owner]
    if (empty := np.isnan(values)).any():
        if missing is None:
            first = np.unravel_index(np.argmax(empty), shape)
            gap = [(axis[i], axis[i + 1]) for axis, i in zip(edges, first, strict=True)]
            raise InputError(
                f"gaps: {empty.sum()} of {empty.size} bins have no value, the first at "
                f"{_describe(names, gap)}. Set 'missing' to the value that they should have"
            )
        values[empty] = missing
    return dict(zip(names, edges, strict=True)), values


def _describe(names: Sequence[str], spans: Sequence[Span]) -> str:
    ranges = zip(names, spans, strict=True)
    return ", ".join(f"{low:g} <= {name} < {high:g}" for name, (low, high) in ranges)
