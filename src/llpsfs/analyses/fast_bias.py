"""What a result says of events that were generated without multiparton interactions."""

from __future__ import annotations

from llpsfs._caveats import FAST, NOTE, Caveat

# From this size, a relative shift of a search's efficiency is worth a warning.
_TOLERATED = 0.05


def fast_caveat(search: str, bias: float | None) -> Caveat:
    """State a search's `fast_bias`, as a note if it is small and as a warning otherwise."""
    start = "Fast events have no multiparton interactions"
    if bias is None:
        text = f"{start}, and it has not been measured how far that shifts {search}."
    else:
        text = (
            f"{start}, which changes the efficiencies of {search} by {bias:+.0%} on its benchmarks."
        )
    if bias is not None and abs(bias) < _TOLERATED:
        return Caveat(NOTE, text, text)
    return Caveat(FAST, search, f"{text} For final numbers, generate without fast.")
