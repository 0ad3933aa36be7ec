"""What a statistical test returns."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class _Result:
    observed: float
    expected: float
    band: tuple[float, ...]
    calculator: str


@dataclass(frozen=True)
class Limit(_Result):
    """An upper limit, on a number of signal events or on a signal strength.

    Attributes
    ----------
    observed : float
        The limit that the observed counts give.
    expected : float
        The median limit if there is only background.
    band : tuple of float
        The expected limit at -2, -1, 0, +1 and +2 standard deviations, in rising order.
    calculator : str
        The method used: ``"exact"``, ``"toys"``, ``"asymptotic"`` or ``"pyhf"``.
    """


@dataclass(frozen=True)
class CLs(_Result):
    """The CLs value of a signal. Below 0.05, the signal is excluded at 95% confidence.

    Attributes
    ----------
    observed : float
        The value that the observed counts give.
    expected : float
        The median value if there is only background.
    band : tuple of float
        The expected value at -2, -1, 0, +1 and +2 standard deviations, in rising order.
    calculator : str
        The method used: ``"exact"``, ``"toys"``, ``"asymptotic"`` or ``"pyhf"``.
    """
