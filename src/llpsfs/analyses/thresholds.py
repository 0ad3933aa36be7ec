"""Cuts that know their variable and their threshold."""

from __future__ import annotations

import operator
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Bools, Floats, Ints
from llpsfs._errors import InputError

_COMPARISONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
MAX_BINS = 1000


@dataclass(frozen=True)
class Threshold:
    """A cut on one variable, which ``cuts=`` can move and ``distributions=True`` can histogram.

    A search lists them by name in `Search.thresholds`, and applies them with `Flow.require` or
    `Flow.passes`.

    Parameters
    ----------
    variable : str
        What is cut on, as cutflows and axes name it.
    comparison : {">", ">=", "<", "<="}
        How a value that passes compares with the threshold.
    value : float
        The threshold.
    unit : str, optional
        That of the values.
    bins : (int, float, float), optional
        The histogram's number of bins, at most 1,000, and its ends. The default is 50 bins from 0
        to five times the threshold.

    Examples
    --------
    >>> print(Threshold("MET", ">", 200, "GeV"))
    MET > 200 GeV
    """

    variable: str
    comparison: str
    value: float
    unit: str = ""
    _: KW_ONLY
    bins: tuple[int, float, float] = field(default=None)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        checks.instance("variable", self.variable, str)
        checks.instance("unit", self.unit, str)
        checks.choice("comparison", self.comparison, _COMPARISONS)
        value = checks.number(f"the threshold on {self.variable}", self.value)
        default = (50, min(0, 5 * value), max(0, 5 * value))
        bins = checks.items("bins", default if self.bins is None else self.bins)
        ends = [checks.number("each end of bins", x) for x in bins[1:]]
        if len(ends) != 2 or ends[0] >= ends[1] or checks.count("bins", bins[0]) > MAX_BINS:
            raise InputError(
                f"{self.variable} needs bins=(number, low, high), with at most {MAX_BINS:,} bins "
                f"and low < high, not {self.bins!r}"
            )
        checks.settle(self, value=value, bins=(int(bins[0]), *ends))

    def __str__(self) -> str:
        return f"{self.variable} {self.comparison} {self.value:g} {self.unit}".strip()


def keeps_high(threshold: Threshold) -> bool:
    """Say whether the values above a threshold pass, rather than those below."""
    return threshold.comparison.startswith(">")


def compared(threshold: Threshold, values: Floats) -> Bools:
    """Say which values pass. NaN fails."""
    return np.asarray(_COMPARISONS[threshold.comparison](values, threshold.value))


def ranks(threshold: Threshold, values: Floats) -> Ints:
    """Number the bin of each value from the end that fails. The outer bins have no end.

    A value on an edge lies on the side that a threshold at that edge would put it. NaN gets -1.
    """
    count, low, high = threshold.bins
    edges = np.linspace(low, high, count + 1)[1:-1].round(12)
    bins = np.searchsorted(
        edges, values, "left" if threshold.comparison in (">", "<=") else "right"
    )
    return np.where(np.isnan(values), -1, bins if keeps_high(threshold) else count - 1 - bins)


@dataclass(frozen=True)
class Variation:
    """One threshold, moved for each event on its own. It notes the values that meet it."""

    name: str
    #: For each event, the lowest rank that passes.
    lowest: Ints
    #: The events and the ranks of all values that have passed.
    passed: list[tuple[Ints, Ints]] = field(default_factory=list)

    def passes(self, threshold: Threshold, values: Floats, events: Ints) -> Bools:
        """Say which values pass, given the event of each."""
        rank = ranks(threshold, values)
        passes = rank >= self.lowest[events]
        self.passed.append((events[passes], rank[passes]))
        return passes
