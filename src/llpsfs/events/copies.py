"""Events that are listed many times with their decays in other places, and are never copied.

Only positions differ between the copies of an event. Each copy has a few *shifts*: the first is
zero, and there is one more for the decay of each particle that flies. A particle's start and end
are those of the original plus one of these. A plain run has one copy of each event.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints, frozen, offsets_from_counts
from llpsfs._jit import kernel
from llpsfs.events import kinematics, pdg
from llpsfs.events.ancestry import has_flight
from llpsfs.events.assemble import with_charges
from llpsfs.events.batch import Batch
from llpsfs.events.spans import spans

#: The end of the flight and the axis of each column that differs between copies.
POSITIONS = {
    f"{name}_{letter}": (end, axis)
    for end, name in enumerate(("production", "decay"))
    for axis, letter in enumerate("xyzt")
}

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Originals:
    """Some events, and all that has been worked out of them that no decay position changes."""

    batch: Batch
    #: Which of a copy's shifts moves each particle's start, and its end.
    shift_numbers: tuple[Ints, Ints]
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return `compute()`, which is called once for each key. It must not refer to this."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]  # type: ignore[no-any-return]

    @cached_property
    def flies(self) -> Bools:
        """Which particles are final, or decay somewhere other than where they are made."""
        return has_flight(self.batch, slice(None)) | np.not_equal(*self.shift_numbers)

    @cached_property
    def is_charged(self) -> Bools:
        """Which particles have enough charge to leave a track."""
        return np.asarray(abs(self.batch.particles.charge) >= pdg.LEAST_CHARGE)

    def __getitem__(self, name: str) -> Floats:
        """Return a column of the momenta, or a quantity such as pT, for all particles."""
        if name in kinematics.MOMENTUM:
            return getattr(self.batch.particles, name)  # type: ignore[no-any-return]
        return self.once(name, lambda: kinematics.DERIVED[name](self))


@dataclass(frozen=True, eq=False)
class Copies:
    """Copies of events. A particle is known by its copy and its position among the originals."""

    originals: Originals
    #: The original of each copy, in rising order.
    events: Ints
    #: Where each copy's shifts begin, and all shifts in x, y, z and t, in mm.
    first_shift: Ints
    shifts: Floats
    #: False if these are the originals themselves.
    are_moved: bool = True
    #: Set once a search has had all their particles written out, which takes far more memory.
    were_written_out: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, batch: Batch) -> Copies:
        """Return each event once, as it is."""
        still = frozen(np.zeros(batch.offsets[-1], np.int32), np.int32)
        events, first = np.arange(len(batch)), np.zeros(len(batch), np.int64)
        return cls(Originals(batch, (still, still)), events, first, np.zeros((4, 1)), False)

    def __len__(self) -> int:
        return len(self.events)

    @property
    def batch(self) -> Batch:
        """The originals."""
        return self.originals.batch

    def with_charges(self, declared: Mapping[int, float]) -> Copies:
        """Override the charges of some codes."""
        if not declared:
            return self
        originals = self.originals.once(
            ("charges", declared),
            lambda: Originals(with_charges(self.batch, declared), self.originals.shift_numbers),
        )
        return replace(self, originals=originals)

    def column(self, name: str, copy: Ints, index: Ints) -> Array:
        """Return a column of `Particles` for some particles."""
        original: Array = getattr(self.batch.particles, name)
        if not (self.are_moved and name in POSITIONS):
            return original.take(index)
        (end, axis), moved = POSITIONS[name], np.empty(len(index))
        wanted = frozen(copy, np.int64), frozen(index, np.int64)
        numbers = self.originals.shift_numbers[end]
        _shift(original, numbers, self.first_shift, self.shifts[axis], wanted, moved)
        return moved

    def position_in_event(self, copy: Ints, index: Ints) -> Ints:
        """Return the ``truth_index`` of some particles."""
        return (index - self.batch.offsets.take(self.events).take(copy)).astype(np.int32)

    def repeat(self, index: Ints, copies: Ints) -> tuple[Ints, Ints]:
        """List some sorted particles for each of some copies, with its place among those first."""
        offsets, events = np.searchsorted(index, self.batch.offsets), self.events[copies]
        return spans(offsets[events], offsets[events + 1], index)

    def to_batch(self) -> Batch:
        """Return the copies as events of their own."""
        if not self.are_moved:
            return self.batch
        copy, index = self.repeat(np.arange(self.batch.offsets[-1]), np.arange(len(self)))
        return self.batch.take(self.events, **{x: self.column(x, copy, index) for x in POSITIONS})

    @cached_property
    def offsets(self) -> Ints:
        """Those of `to_batch`."""
        return offsets_from_counts(np.diff(self.batch.offsets)[self.events])


@kernel
def _shift(
    original: Floats,
    shift_numbers: Ints,
    first_shift: Ints,
    shifts: Floats,
    wanted: tuple[Ints, Ints],
    moved: Floats,
) -> None:
    copy, index = wanted
    for k in range(len(index)):
        i = np.uint64(index[k])
        moved[k] = (
            original[i] + shifts[np.uint64(first_shift[np.uint64(copy[k])] + shift_numbers[i])]
        )
