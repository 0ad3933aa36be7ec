"""The weighted fraction of events that passes each cut."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs._display import html_table, text_table
from llpsfs.analyses.sums import ENTRIES, LINEAR, NAMED, SUMW, SUMW2, Sums

if TYPE_CHECKING:
    import hist

#: The last cut of a region that has some signal which its search does not cover.
COVERED = "covered"


class Cutflow:
    """Cumulative efficiencies, with one entry for each cut. The first is "all events".

    Cutflows of the same cuts add, giving that of both samples together. Results hold them;
    there is no need to make one.
    """

    def __init__(self, sums: Sums) -> None:
        self._sums = sums

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the cuts."""
        return self._sums.cuts

    @property
    def entries(self) -> Ints:
        """The number of Monte Carlo events that have some chance to pass."""
        return self._sums.net(ENTRIES).astype(np.int64)

    @property
    def sum_of_weights(self) -> Floats:
        """The sum of nominal weights, each times its event's chance to pass."""
        return self._sums.net(SUMW)

    @property
    def efficiency(self) -> Floats:
        """The weighted fraction of all events that passes."""
        weights = self.sum_of_weights
        return _fraction(weights, weights[0])

    @property
    def relative_efficiency(self) -> Floats:
        """Each cut's own efficiency, among the events that reach it; NaN if none does."""
        weights = self.sum_of_weights
        before = np.r_[weights[0], weights[:-1]]
        return weights / np.where(before == 0, np.nan, before)

    @property
    def efficiency_error(self) -> Floats:
        """The Monte Carlo standard error of `efficiency`, for weights of either sign."""
        efficiency, squares = self.efficiency, self._sums.net(SUMW2)
        # The sum of w² (p - r efficiency)² over all events.
        spread = squares - 2 * efficiency * self._sums.total[:, LINEAR] + efficiency**2 * squares[0]
        return _fraction(np.sqrt(np.maximum(spread, 0)), abs(self.sum_of_weights[0]))

    @property
    def variations(self) -> dict[str, Floats]:
        """`sum_of_weights` for each named weight. Divide by the first entry for efficiencies."""
        return dict(zip(self._sums.weight_names, self._sums.total[:, NAMED:].T.copy(), strict=True))

    def to_hist(self) -> hist.Hist[Any]:
        """Return the efficiencies and their variances, on a category axis called "cut"."""
        import hist

        labels = [f"{number}. {name}" for number, name in enumerate(self.names)]
        histogram = hist.Hist(
            hist.axis.StrCategory(labels, name="cut"), storage=hist.storage.Weight()
        )
        histogram[...] = np.column_stack([self.efficiency, self.efficiency_error**2])
        return histogram

    def __add__(self, other: Cutflow) -> Cutflow:
        if not isinstance(other, Cutflow):
            return NotImplemented
        shorter, longer = sorted([self._sums, other._sums], key=lambda sums: len(sums.cuts))
        if longer.cuts == (*shorter.cuts, COVERED):
            return Cutflow(shorter.then(COVERED, [shorter.rows(slice(-1, None))]) + longer)
        return Cutflow(self._sums + other._sums)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cutflow):
            return NotImplemented
        ours, theirs = self._sums, other._sums
        same_names = (ours.cuts, ours.weight_names) == (theirs.cuts, theirs.weight_names)
        return same_names and np.array_equal(ours.total, theirs.total, equal_nan=True)

    def __repr__(self) -> str:
        return text_table(*table_of(self))

    def _repr_html_(self) -> str:
        return html_table(*table_of(self))


def table_of(cutflow: Cutflow) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows that a cutflow is shown as."""
    columns = (cutflow.efficiency, cutflow.efficiency_error, cutflow.relative_efficiency)
    rows = [
        [
            name,
            f"{entries:,}",
            f"{value:.4g}",
            f"{error:.2g}",
            "" if np.isnan(own) else f"{own:.3g}",
        ]
        for name, entries, value, error, own in zip(
            cutflow.names, cutflow.entries, *columns, strict=True
        )
    ]
    return ["cut", "MC events that can pass", "efficiency", "error", "this cut alone"], rows


def sums_of(cutflow: Cutflow) -> Sums:
    """Return the raw sums, for writing them out."""
    return cutflow._sums


def _fraction(part: Floats, whole: float) -> Floats:
    return part / whole if whole else np.zeros(len(part))
