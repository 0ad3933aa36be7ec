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
#: w² p r. The sum of w p for each named weight follows them. Where an event has several weighted
#: draws, p is summed over them and r is their total weight; otherwise r is 1.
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
        added = add_draws(steps, batch, np.arange(len(batch)), np.ones((len(batch), 1)))
        return cls(tuple(step.name for step in steps), batch.weight_names, *added[:, 0])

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
        factors = np.full(self.total.shape[1], factor)
        factors[:SUMW], factors[SUMW2:NAMED] = 1, factor**2
        return Sums(self.cuts, self.weight_names, self.total * factors, self.rounding * factors)

    def emptied(self) -> Sums:
        """Return the sums that the same events would give if none passed the first cut."""
        is_start = (np.arange(len(self.cuts)) == 0)[:, None]
        return Sums(self.cuts, self.weight_names, self.total * is_start, self.rounding * is_start)

    def rows(self, cuts: slice) -> Sums:
        """Return the sums of some cuts."""
        return Sums(self.cuts[cuts], self.weight_names, self.total[cuts], self.rounding[cuts])

    def then(self, name: str, parts: Sequence[Sums]) -> Sums:
        """Return the sums with one more cut, which some parts of the last one's events pass."""
        last = np.zeros((2, 1, self.total.shape[1]))
        for part in (x._keeping(self.weight_names) for x in parts):
            last = np.array(_add(last[0], last[1] + part.rounding, part.total))
        # An event may be in several parts.
        last[0, 0, :SUMW] = np.minimum(last[0, 0, :SUMW], self.total[-1, :SUMW])
        arrays = np.r_[self.total, last[0]], np.r_[self.rounding, last[1]]
        return Sums((*self.cuts, name), self.weight_names, *arrays)

    def as_repeated(self, times: float) -> Sums:
        """Return the sums with the entries and errors of events that each occur so many times."""
        factors = np.ones(self.total.shape[1])
        factors[:SUMW], factors[SUMW2:NAMED] = 1 / times, times
        total = self.total * factors
        total[:, :SUMW] = np.ceil(total[:, :SUMW] - 1e-9)
        return Sums(self.cuts, self.weight_names, total, self.rounding * factors)

    def net(self, column: int) -> Floats:
        """Add a column for positive weights to the next, for negative ones."""
        return self.total[:, column] + self.total[:, column + 1]

    def _keeping(self, names: tuple[str, ...]) -> Sums:
        if names == self.weight_names:
            return self
        columns = [*range(NAMED), *(NAMED + self.weight_names.index(name) for name in names)]
        return Sums(self.cuts, names, self.total[:, columns], self.rounding[:, columns])


def add_draws(steps: Sequence[Step], batch: Batch, event_of_draw: Ints, weights: Floats) -> Floats:
    """Add up steps that list draws in the order of their events, for each column of weights.

    The result runs over the total and its rounding error, those columns, the steps and COLUMNS.
    """
    _, draws, probability = zip(*steps, strict=True)
    added = np.zeros((2, weights.shape[1], len(steps), NAMED + len(batch.weight_names)))
    _accumulate(
        offsets_from_counts([len(step) for step in draws]),
        frozen(np.concatenate(draws), np.int64),
        frozen(np.concatenate(probability), np.float64),
        frozen(event_of_draw, np.int64),
        frozen(weights, np.float64),
        batch.weight,
        batch.weights,
        added[0],
        added[1],
        np.zeros((len(batch) + 1, weights.shape[1])),
    )
    return added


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
    draws: Ints,
    probability: Floats,
    event_of_draw: Ints,
    draw_weights: Floats,
    weight: Floats,
    weights: Floats,
    totals: Floats,
    roundings: Floats,
    scratch: Floats,
) -> None:
    whole, passing = scratch[:-1], scratch[-1]
    for draw in range(len(event_of_draw)):
        for i in range(len(passing)):
            whole[event_of_draw[draw], i] += draw_weights[draw, i]
    for cut in range(len(offsets) - 1):
        for k in range(offsets[cut], offsets[cut + 1]):
            event = event_of_draw[draws[k]]
            for i in range(len(passing)):
                passing[i] += probability[k] * draw_weights[draws[k], i]
            if k + 1 < offsets[cut + 1] and event_of_draw[draws[k + 1]] == event:
                continue
            # An event's draws are correlated, so they are added before anything is squared.
            w = weight[event]
            sign = int(w < 0)
            for i in range(len(passing)):
                p, passing[i] = passing[i], 0.0
                if p == 0:
                    continue
                totals[i, cut, ENTRIES + sign] += w != 0
                for column, term in (
                    (SUMW + sign, w * p),
                    (SUMW2 + sign, (w * p) ** 2),
                    (LINEAR, w * w * p * whole[event, i]),
                ):
                    totals[i, cut, column], roundings[i, cut, column] = _add(
                        totals[i, cut, column], roundings[i, cut, column], term
                    )
                for column in range(NAMED, totals.shape[2]):
                    term = weights[event, column - NAMED] * p
                    totals[i, cut, column], roundings[i, cut, column] = _add(
                        totals[i, cut, column], roundings[i, cut, column], term
                    )
