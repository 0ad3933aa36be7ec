"""The sums behind a cutflow.

Each is held as a pair of floats, a total and its rounding error. That is precise enough for the
total to be the same in whatever order and batches the events are added.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpsfs._arrays import Floats, Ints, frozen, offsets_from_counts
from llpsfs._errors import InputError
from llpsfs._jit import helper, kernel
from llpsfs.analyses.flow import Step
from llpsfs.events.batch import Batch

#: With w an event's weight and p its probability to pass, the columns are the number of events,
#: the sum of w p and the sum of (w p)², each for positive and for negative w, and then the sum of
#: w² p. The sum of w p for each named weight follows them.
COLUMNS = (
    "entries_positive",
    "entries_negative",
    "sumw_positive",
    "sumw_negative",
    "sumw2_positive",
    "sumw2_negative",
    "sumw2_linear",
)
ENTRIES, SUMW, SUMW2, LINEAR, NAMED = 0, 2, 4, 6, len(COLUMNS)


@dataclass(frozen=True, eq=False)
class Sums:
    """One row for each cut, and one column for each of COLUMNS and `weight_names`."""

    cuts: tuple[str, ...]
    weight_names: tuple[str, ...]
    total: Floats
    rounding: Floats

    @classmethod
    def of(cls, steps: Sequence[Step], batch: Batch) -> Sums:
        """Add up one batch."""
        names, events, probability = zip(*steps, strict=True)
        total, rounding = np.zeros((2, len(steps), NAMED + len(batch.weight_names)))
        _accumulate(
            offsets_from_counts([len(step) for step in events]),
            frozen(np.concatenate(events), np.int64),
            frozen(np.concatenate(probability), np.float64),
            batch.weight,
            batch.weights,
            total,
            rounding,
        )
        return cls(names, batch.weight_names, total, rounding)

    def __add__(self, other: Sums) -> Sums:
        if self.cuts != other.cuts:
            raise InputError(
                f"cutflows with different cuts do not add: {self.cuts} and {other.cuts}"
            )
        names = self.weight_names
        if names != other.weight_names:
            # Sorted, so that it does not matter which of the two came first.
            names = tuple(sorted({*names} & {*other.weight_names}))
        a, b = self._keeping(names), other._keeping(names)
        with np.errstate(invalid="ignore"):
            return Sums(self.cuts, names, *_add(a.total, a.rounding + b.rounding, b.total))

    def scaled(self, factor: float) -> Sums:
        """Return the sums that the events would give with all weights multiplied."""
        powers = np.array([0, 0, 1, 1, 2, 2, 2] + [1] * len(self.weight_names))
        return Sums(
            self.cuts,
            self.weight_names,
            self.total * factor**powers,
            self.rounding * factor**powers,
        )

    def net(self, column: int) -> Floats:
        """Add a column for positive weights to the next, for negative ones."""
        return self.total[:, column] + self.total[:, column + 1]

    def _keeping(self, names: tuple[str, ...]) -> Sums:
        if names == self.weight_names:
            return self
        columns = [*range(NAMED), *(NAMED + self.weight_names.index(name) for name in names)]
        return Sums(self.cuts, names, self.total[:, columns], self.rounding[:, columns])


@helper
def _add(total: Any, rounding: Any, term: Any) -> tuple[Any, Any]:
    """Add without losing the rounding error (Knuth's two-sum)."""
    rough = total + term
    part = rough - total
    rounding = rounding + ((total - (rough - part)) + (term - part))
    total = rough + rounding
    return total, rounding - (total - rough)


@kernel
def _accumulate(
    offsets: Ints,
    events: Ints,
    probability: Floats,
    weight: Floats,
    weights: Floats,
    total: Floats,
    rounding: Floats,
) -> None:
    for cut in range(len(offsets) - 1):
        for k in range(offsets[cut], offsets[cut + 1]):
            w, p = weight[events[k]], probability[k]
            if p == 0:
                continue
            sign = int(w < 0)
            total[cut, ENTRIES + sign] += w != 0
            for column, term in (
                (SUMW + sign, w * p),
                (SUMW2 + sign, (w * p) ** 2),
                (LINEAR, w * w * p),
            ):
                total[cut, column], rounding[cut, column] = _add(
                    total[cut, column], rounding[cut, column], term
                )
            for column in range(NAMED, total.shape[1]):
                term = weights[events[k], column - NAMED] * p
                total[cut, column], rounding[cut, column] = _add(
                    total[cut, column], rounding[cut, column], term
                )
