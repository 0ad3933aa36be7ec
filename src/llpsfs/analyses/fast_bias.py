"""What a result says of events that were generated without multiparton interactions."""

from __future__ import annotations

import re
from collections.abc import Iterable

from llpsfs._caveats import FAST, NOTE, Caveat

# From this size, a relative shift of a search's efficiency is worth a warning.
_TOLERATED = 0.05
_START = "Fast events have no multiparton interactions"
_NOTE = re.compile(rf"{_START}, which changes the efficiencies (of .* by \S+) on its benchmarks\.")


def fast_caveat(search: str, bias: float | None) -> Caveat:
    """State a search's `fast_bias`, as a note if it is small and as a warning otherwise."""
    if bias is None:
        text = f"{_START}, and it has not been measured how far that shifts {search}."
    else:
        shift = f"of {search} by " + (f"{bias:+.0%}" if abs(bias) > 0.005 else "<1%")
        text = f"{_START}, which changes the efficiencies {shift} on its benchmarks."
    if bias is not None and abs(bias) < _TOLERATED:
        return Caveat(NOTE, text, text)
    return Caveat(FAST, search, f"{text} For final numbers, generate without fast.")


def with_one_fast_note(notes: Iterable[str]) -> list[str]:
    """Return each note once, with those on the bias of several searches as one."""
    distinct = list(dict.fromkeys(notes))
    shifts = [found[1] for note in distinct if (found := _NOTE.fullmatch(note))]
    if len(shifts) < 2:
        return distinct
    joined = f"{_START}, which changes the efficiencies {', '.join(shifts)} on their benchmarks."
    return [*(note for note in distinct if not _NOTE.fullmatch(note)), joined]
