"""Verdicts and their reasons, as values."""

from __future__ import annotations

import enum
from collections.abc import Iterable
from dataclasses import dataclass

from llpsfs._caveats import (
    OF_WHOLE_SAMPLE,
    OUTSIDE_VALIDITY,
    Caveat,
)

EXCLUDED, NOT_EXCLUDED, INCONCLUSIVE = VERDICTS = ("excluded", "not excluded", "inconclusive")


class Cause(enum.StrEnum):
    """The kinds of `Reason`. Each equals its text."""

    NO_CROSS_SECTION = "no cross section"
    TOO_FEW_EVENTS = "too few events"
    REFUSED = "refused sample"
    OUTSIDE_VALIDITY = "outside validity"
    EXCLUDED_OUTSIDE_VALIDITY = "excluded outside validity"
    NO_DISPLACED_DECAY = "no displaced decay"
    NOT_COVERED = "not covered"
    OTHER_COLLISIONS = "other collisions"
    DOUBTFUL_CROSS_SECTION = "doubtful cross section"
    NOT_AS_DECLARED = "not as declared"
    OTHER_LIFETIME = "other lifetime"
    IMPOSSIBLE_CROSS_SECTION = "impossible cross section"
    NO_DATA = "no data"
    CHANGED_CUTS = "changed cuts"
    #: The reason is from a file of an earlier release, which holds only its explanation.
    UNSPECIFIED = "unspecified"


@dataclass(frozen=True)
class Reason:
    """Why a verdict is inconclusive, or why more events would not give a signal.

    Attributes
    ----------
    cause : Cause
        What kind of reason it is.
    search : str
        The search that it is about, if any.
    explanation : str
        What puts the sample outside that search's coverage.
    region : str
        With too few events: the region or combination that could turn the verdict.
    signal_range, signal_limit
        The lowest and highest signal that the Monte Carlo events allow there, and the upper limit
        on it, in events.
    """

    cause: Cause
    search: str = ""
    explanation: str = ""
    region: str = ""
    signal_range: tuple[float, float] | None = None
    signal_limit: float | None = None


@dataclass(frozen=True)
class Decision:
    """A verdict, with what it rests on.

    Attributes
    ----------
    verdict : {"excluded", "not excluded", "inconclusive"}
        At 95% confidence.
    search : str
        The search that decides.
    reasons : tuple of Reason
        The most important first. An inconclusive verdict has at least one.
    events_needed : int or None
        About how many Monte Carlo events would settle it, if more events can.
    """

    verdict: str
    search: str
    reasons: tuple[Reason, ...] = ()
    events_needed: int | None = None


def objection(search: str, caveats: Iterable[Caveat]) -> Reason | None:
    """Return the gravest reason why a search must not decide."""
    kinds = (*OF_WHOLE_SAMPLE, OUTSIDE_VALIDITY)
    found = [x for x in caveats if x.kind in kinds]
    first = min(found, key=lambda caveat: kinds.index(caveat.kind), default=None)
    return first and Reason(Cause(first.kind), search, first.text)
