"""Warnings as values, which a run gathers from wherever they arise and gives once."""

from __future__ import annotations

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

#: The kinds of approximations, which go among a result's notes and are never raised: any, the
#: small bias of fast events, a signature that no search is made for, signal that is left out,
#: signal that counts though its search is made for other particles, and events at a slightly other
#: energy than the data. The last is also the subject of the warnings on those.
NOTES = ("note", "fast note", "unsearched", "left out", "incidental", "near energy")
NOTE, FAST_NOTE, UNSEARCHED, LEFT_OUT, INCIDENTAL, NEAR_ENERGY = NOTES
#: The kind of a doubt about a sample's cross section, which does not apply if the user gives one.
OWN_CROSS_SECTION = "own cross section"
FEW_EVENTS, FAST = "few events", "fast generation"
OUTSIDE_VALIDITY, REFUSED = "outside validity", "refused sample"
#: The kinds of a sample that gives no verdict: of other collisions, not as its input declares, the
#: same unless the lifetime of the code in the subject is drawn anew, and unless the user gives a
#: cross section.
OTHER_COLLISIONS, NOT_AS_DECLARED = "other collisions", "not as declared"
OTHER_LIFETIME, DOUBTFUL_CROSS_SECTION = "other lifetime", "doubtful cross section"
#: The kind of a search whose thresholds are not the experiment's.
CHANGED_CUTS = "changed cuts"
#: Objections to a whole sample, which hold whether or not any event passes. The gravest is first.
OF_WHOLE_SAMPLE = (
    CHANGED_CUTS,
    OTHER_COLLISIONS,
    NOT_AS_DECLARED,
    OTHER_LIFETIME,
    REFUSED,
    DOUBTFUL_CROSS_SECTION,
)
#: The kinds of what a search's own `warnings` says, and of one that has no displaced decay to see.
OF_SEARCH, BLIND = "search", "blind search"
#: The kind of what a search warns of once it has seen the whole sample.
REVIEW = "review"


def bound_subject(search: str, quantity: str, side: str) -> str:
    """Return the subject of the warning that a sample lies beyond one of a search's bounds."""
    return f"{search} {quantity} {side}"


class Caveat(NamedTuple):
    """Something that may spoil a result. Two of one kind and subject say the same thing."""

    kind: str
    #: The file, particle or search that it is about, if any.
    subject: str
    text: str

    @classmethod
    def of_text(cls, text: str) -> Caveat:
        """Wrap a sentence of which nothing more is known, such as a user's own."""
        return cls("other", text, text)

    @property
    def is_warning(self) -> bool:
        """Whether it is more than a note."""
        return self.kind not in NOTES


# Each thread has its own, so the tasks of a Dask worker do not mix theirs.
_GATHERED: ContextVar[list[Caveat] | None] = ContextVar("caveats", default=None)


class InputWarning(UserWarning):
    """Something in a sample, card or table that may spoil a result.

    One that your own search raises during a run is also kept in ``result.warnings``.
    """

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        if _GATHERED.get() is not None:
            warn(Caveat.of_text(str(self)))


def warn(*caveats: Caveat) -> None:
    """Hand caveats to whoever gathers them, or else to the user, at the user's own line."""
    gathered = _GATHERED.get()
    for caveat in caveats:
        if gathered is not None:
            gathered[:] = distinct([*gathered, caveat])
        elif caveat.is_warning:
            warnings.warn(caveat.text, InputWarning, stacklevel=_depth_of_user())


def distinct(caveats: Iterable[Caveat]) -> list[Caveat]:
    """Keep the first of each kind and subject."""
    first: dict[tuple[str, str], Caveat] = {}
    for caveat in caveats:
        first.setdefault((caveat.kind, caveat.subject), caveat)
    return list(first.values())


@contextlib.contextmanager
def gathering() -> Iterator[list[Caveat]]:
    """Hold back the caveats that this thread raises in a block, and list each once."""
    gathered: list[Caveat] = []
    token = _GATHERED.set(gathered)
    try:
        yield gathered
    finally:
        _GATHERED.reset(token)


def _depth_of_user() -> int:
    frame, depth = inspect.currentframe(), 0
    while frame and str(frame.f_globals.get("__name__")).startswith("llpsfs."):
        frame, depth = frame.f_back, depth + 1
    return depth
