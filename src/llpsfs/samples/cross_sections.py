"""The cross section of a sample that comes in several files, runs or parts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from llpsfs._arrays import Floats
from llpsfs._caveats import Caveat

# Runs of one process agree better than this.
_MAX_XSEC_RATIO = 1.2


def mean_xsec_pb(runs: Iterable[tuple[Any, Any]]) -> Any:
    """Average the (cross section, event count) of runs of one process; 0 stands for unknown."""
    stated = [(xsec_pb, count) for xsec_pb, count in runs if np.any(xsec_pb > 0)]
    if not stated:
        return 0.0
    # Averaging differences returns equal values exactly.
    first = stated[0][0]
    excess = sum((xsec_pb - first) * count for xsec_pb, count in stated)
    return first + excess / sum(count for _, count in stated)


def mixture_warnings(sizes: Sequence[float]) -> list[Caveat]:
    """Point out cross sections that differ too much to be those of runs of one process."""
    stated = [size for size in sizes if size]
    if not stated or max(stated) <= _MAX_XSEC_RATIO * min(stated):
        return []
    message = (
        f"{len(sizes)} samples are taken for runs of one process, but their cross sections range "
        f"from {min(stated):.3g} to {max(stated):.3g} pb. If they are different processes, keep "
        'them apart, and give them to recast with combine="sum" or --combine sum.'
    )
    return [Caveat("mixed processes", "", message)]


def joined_sizes(xsec_pb: Floats) -> list[float]:
    """Return the cross sections of the samples in an array that was joined from several."""
    starts = np.r_[0, np.flatnonzero(np.diff(xsec_pb)) + 1, len(xsec_pb)]
    # A generator's running estimate changes from one event to the next.
    return xsec_pb[starts[:-1]].tolist() if (np.diff(starts) > 1).all() else []
