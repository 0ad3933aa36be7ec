"""Regrouping batches of any size into ones that are large enough to be quick, and no larger."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable, Iterator

import numpy as np

from llpsfs._arrays import Ints
from llpsfs._errors import TruncatedError
from llpsfs.events.batch import Batch, concatenate
from llpsfs.io.options import PARTICLES_PER_BATCH

# A particle takes the memory of about this many weights.
_WEIGHTS_PER_PARTICLE = 8


def regroup(
    batches: Iterable[Batch],
    max_events: int = sys.maxsize,
    max_particles: int = PARTICLES_PER_BATCH,
    *,
    exact: bool = False,
) -> Iterator[Batch]:
    """Yield the same events, joining small batches with the same weights and cutting large ones.

    A batch of about the right size passes through without a copy. With `exact`, every batch but the
    last has `max_events` events, whatever their particles and weights.
    """
    pending: list[Batch] = []
    n_events = size = 0
    max_particles = sys.maxsize if exact else max_particles

    def pieces() -> Iterator[Batch]:
        for batch in batches:
            yield from _pieces(batch, max_events, max_particles, n_events if exact else 0)

    try:
        for piece in pieces():
            piece_size = _sizes(piece)[-1]
            fits = n_events + len(piece) <= max_events and size + piece_size <= max_particles
            if (
                pending
                and not exact
                and not (fits and piece.weight_names == pending[0].weight_names)
            ):
                yield _emptied(pending)
                n_events = size = 0
            pending.append(piece)
            n_events, size = n_events + len(piece), size + piece_size
            # Holding a batch back while the next is read would double the memory.
            if n_events == max_events or size > 0.7 * max_particles:
                yield _emptied(pending)
                n_events = size = 0
    except TruncatedError:
        if pending:
            yield _emptied(pending)
        raise
    if pending:
        yield _emptied(pending)


def _emptied(pending: list[Batch]) -> Batch:
    joined = concatenate(pending)
    pending.clear()
    return joined


def _sizes(batch: Batch) -> Ints:
    """Return the running size of the events, in particles."""
    per_event = 1 + len(batch.weight_names) // _WEIGHTS_PER_PARTICLE
    return batch.offsets + per_event * np.arange(len(batch) + 1)


def _pieces(batch: Batch, max_events: int, max_particles: int, held: int) -> Iterator[Batch]:
    sizes = _sizes(batch)
    count = max(round(sizes[-1] / max_particles), 1)
    edges = np.searchsorted(sizes, np.arange(count + 1) * sizes[-1] // count).tolist()
    for low, high in itertools.pairwise(edges):
        for start in range(low - held, high, max_events):
            start, stop = max(start, low), min(start + max_events, high)
            yield batch if stop - start == len(batch) else batch.slice(start, stop)
