"""Clustering an event only once, however many decay times a scan gives it.

Events are recognised by the momenta that are clustered, so whatever changes these, such as a
decay that moves out of the detector, has the event clustered anew.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar

import numpy as np

from llpsfs._arrays import Array, Ints, frozen, offsets_from_counts
from llpsfs._jit import kernel
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.events.random import mix
from llpsfs.reco.table import Table

#: Gives each particle a label, from a table of particles and its events' offsets.
Labeller = Callable[[Table, Ints], Ints]

# A few batches' worth. In a field every draw changes the momenta, and labels would pile up.
_MAX_LABELS = 2**22


class _Memory:
    """The labels of the events seen so far, end to end."""

    def __init__(self) -> None:
        self._fingerprints: Array = np.empty(0, np.uint64)
        self._starts: Ints = np.empty(0, np.int64)
        self._labels: Ints = np.empty(0, np.int32)

    def __len__(self) -> int:
        return len(self._labels)

    def labels(self, inputs: Table, offsets: Ints, label: Labeller) -> Ints:
        fingerprints, sizes = _fingerprints(inputs, offsets), np.diff(offsets)
        is_new = np.zeros(len(sizes), np.bool_)
        is_new[np.unique(fingerprints, return_index=True)[1]] = True
        is_new &= ~np.isin(fingerprints, self._fingerprints)
        if is_new.any():
            new_offsets = offsets_from_counts(sizes[is_new])
            new_labels = label(inputs[np.repeat(is_new, sizes)], new_offsets)
            self._fingerprints = np.r_[self._fingerprints, fingerprints[is_new]]
            self._starts = np.r_[self._starts, len(self._labels) + new_offsets[:-1]]
            self._labels = np.r_[self._labels, new_labels.astype(np.int32)]
        order = np.argsort(self._fingerprints)
        starts = self._starts[
            order[np.searchsorted(self._fingerprints, fingerprints, sorter=order)]
        ]
        return self._labels[np.arange(len(inputs)) + np.repeat(starts - offsets[:-1], sizes)]


_MEMORIES: ContextVar[dict[Hashable, _Memory] | None] = ContextVar("jet memories", default=None)


@contextlib.contextmanager
def remembering() -> Iterator[None]:
    """Keep the outcome of every clustering until the block ends."""
    token = _MEMORIES.set({})
    try:
        yield
    finally:
        _MEMORIES.reset(token)


def recall(settings: Hashable, inputs: Table, offsets: Ints, label: Labeller) -> Ints:
    """Return ``label(inputs, offsets)``, sparing it the events it has had with these settings."""
    memories = _MEMORIES.get()
    if memories is None:
        return label(inputs, offsets)
    if settings not in memories or len(memories[settings]) > _MAX_LABELS:
        memories[settings] = _Memory()
    return memories[settings].labels(inputs, offsets, label)


def _fingerprints(inputs: Table, offsets: Ints) -> Array:
    fingerprints = np.zeros(len(offsets) - 1, np.uint64)
    for name in MOMENTUM:
        bits = frozen(inputs[name], np.float64).view(np.uint64)
        _absorb(frozen(offsets, np.int64), bits, fingerprints)
    return fingerprints


@kernel
def _absorb(offsets: Ints, bits: Array, fingerprints: Array) -> None:
    """Mix a column into each event's fingerprint, in a way that depends on the order."""
    for event in range(len(fingerprints)):
        state = salt = mix(fingerprints[event])
        for i in range(np.uint64(offsets[event]), np.uint64(offsets[event + 1])):
            salt += np.uint64(0xD1B54A32D192ED03)
            state += mix(bits[i] ^ salt)
        fingerprints[event] = state
