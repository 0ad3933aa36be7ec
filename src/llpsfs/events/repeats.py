"""Noticing events that occur more than once, as they do in jobs that shared a seed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from llpsfs._arrays import Array
from llpsfs.events.batch import Batch
from llpsfs.events.random import hash_momenta

# With fewer different events than the first, or fewer repeated ones than the second, copies were
# made from templates on purpose.
_MANY, _SEVERAL = 20, 5
#: With so many marks, two samples that share a tenth of their events are missed once in 1,000.
N_MARKS = 64


def marks_of(batch: Batch) -> Array:
    """Return each event's key, and a hash of its momenta alone, as two rows."""
    hashes = np.empty(len(batch), np.uint64)
    hash_momenta(batch.offsets, *batch.particles[:3], hashes)
    return np.array([batch.key, hashes])


def lowest_marks(marks: Sequence[Array]) -> tuple[str, ...]:
    """Return the lowest of the hashes by which `multiplicities` tells events apart."""
    keys, hashes = np.concatenate(marks, axis=1)
    if len(distinct := np.unique(hashes)) < min(_MANY, len(hashes)):
        distinct = np.unique(keys)
    return tuple(f"{mark:016x}" for mark in distinct[:N_MARKS].tolist())


def multiplicities(marks: Sequence[Array]) -> Array:
    """Return how often each different event occurs.

    Events are the same if their momenta are. Copies of a few templates must share their keys too.
    """
    keys, hashes = np.concatenate(marks, axis=1)
    counts = np.unique(hashes, return_counts=True)[1]
    is_accident = len(counts) >= _MANY and (counts > 1).sum() >= _SEVERAL
    return counts if is_accident else np.unique(keys, return_counts=True)[1]
