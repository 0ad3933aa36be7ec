"""A collection of objects from many events, as flat columns."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._jit import kernel
from llpsfs.events import kinematics

MOMENTUM = ("px", "py", "pz", "E")

Column = Array | Callable[[], Array]


class Table(Mapping[str, Array]):
    """Columns of equal length. One given as a function is computed when it is first read.

    The column ``event`` holds each row's event, in rising order.
    """

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = {"event": columns["event"], **columns}

    def __getitem__(self, name: str) -> Array:
        column = self._columns[name]
        if callable(column):
            column = self._columns[name] = column()
        return column

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    @property
    def n_rows(self) -> int:
        """The number of objects."""
        return len(self["event"])

    @functools.cached_property
    def pt(self) -> Floats:
        """Each object's transverse momentum."""
        return kinematics.pt(self["px"], self["py"])

    @functools.cached_property
    def direction(self) -> tuple[Floats, Floats]:
        """Each object's pseudorapidity and azimuth."""
        px, py = self["px"], self["py"]
        return kinematics.eta(px, py, self["pz"]), kinematics.phi(px, py)

    def assign(self, **columns: Column) -> Table:
        """Return a table with some columns added or replaced."""
        return Table({name: functools.partial(self.__getitem__, name) for name in self} | columns)

    def take(self, rows: Array) -> Table:
        """Return the rows that a mask or an index selects."""
        if rows.dtype == np.bool_:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Table({name: functools.partial(self._take, name, rows) for name in self})

    def _take(self, name: str, rows: Ints) -> Array:
        return self[name].take(rows)

    def offsets(self, n_events: int) -> Ints:
        """Return where each event's rows begin, and where the last event's end."""
        return np.searchsorted(self["event"], np.arange(n_events + 1))

    def sum_by_event(self, values: Floats, n_events: int) -> Floats:
        """Add up one number an object within each event."""
        return sum_by(self["event"], values, n_events)

    def by_falling_pt(self) -> Table:
        """Sort each event's objects. Equal ones keep their order."""
        order = np.arange(self.n_rows)
        _sort_runs(
            frozen(self["event"], np.int64), frozen(self.pt, np.float64), order, order.copy()
        )
        return self.take(order)


def sum_by(group: Ints, values: Array, n_groups: int) -> Floats:
    """Add up the values of each group."""
    return np.bincount(group, values, minlength=n_groups).astype(np.float64, copy=False)


def join(first: Table, others: Sequence[Table]) -> Table:
    """Merge rows event by event. The columns are those of `first`; a missing one is 0."""
    tables = [first, *(table for table in others if table.n_rows)]
    if len(tables) == 1:
        return first

    def column(name: str) -> Array:
        parts: list[Any] = [table.get(name, np.zeros(table.n_rows)) for table in tables]
        return np.concatenate(parts).astype(first[name].dtype)

    joined = Table({name: functools.partial(column, name) for name in first})
    return joined.take(np.argsort(joined["event"], kind="stable"))


@kernel
def _sort_runs(event: Ints, pt: Floats, order: Ints, spare: Ints) -> None:
    """Merge-sort each event's rows, which is several times as fast as `np.lexsort`."""
    start = 0
    while start < len(event):
        stop = start + 1
        while stop < len(event) and event[stop] == event[start]:
            stop += 1
        width = 1
        while width < stop - start:
            for low in range(start, stop, 2 * width):
                middle, high = min(low + width, stop), min(low + 2 * width, stop)
                left, right = low, middle
                for place in range(low, high):
                    if left == middle or right == high:
                        from_right = left == middle
                    else:
                        from_right = pt[order[right]] > pt[order[left]]
                    spare[place] = order[right if from_right else left]
                    right += from_right
                    left += 1 - from_right
            for place in range(start, stop):
                order[place] = spare[place]
            width *= 2
        start = stop
