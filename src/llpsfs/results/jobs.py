"""What a result keeps so that it can be merged with those of other jobs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from llpsfs import _checks as checks
from llpsfs._calls import literal

#: A search has no signal, only signal that it does not cover, or some that it does.
NO_SIGNAL, UNCOVERED, SOME_COVERED = SIGNALS = ("none", "uncovered", "covered")

#: Names, each with a finite number, a truth value or a text.
Values = tuple[tuple[str, Any], ...]


class JobInfo(NamedTuple):
    """What tells one job's sample from another's."""

    #: The choices that change a result, and the parameters of a model that was generated.
    settings: Values
    parameters: Values
    #: The lowest hashes of the events. Two samples that have many in common share some of these.
    marks: tuple[str, ...]


class Counted(NamedTuple):
    """How one search's cutflows came about."""

    #: The factor that made the weights of drawn decays add up to those of the events.
    scale: float
    #: The share of the events that have the particles which it seeks.
    sought: float
    #: One of SIGNALS.
    signal: str


def plain_values(values: Mapping[str, Any]) -> Values:
    """Keep numbers and texts as they are, and write anything else as Python."""

    def plain(value: Any) -> Any:
        if checks.is_number(value) and abs(value) < float("inf"):
            return float(value)
        return value if type(value) in (str, bool) else str(literal(value))

    return tuple((name, plain(value)) for name, value in values.items())
