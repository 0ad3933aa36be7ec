"""The generator-level work on some copies of events that all searches share."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints, frozen
from llpsfs._jit import kernel
from llpsfs.events.ancestry import NONE
from llpsfs.events.copies import Copies
from llpsfs.events.long_lived import BEYOND, FLAVOURS, UNBOUNDED, LongLived, Size
from llpsfs.events.skeleton import Skeleton
from llpsfs.events.spans import spans
from llpsfs.reco import helix
from llpsfs.reco.fixed_truth import FixedTruth
from llpsfs.reco.lists import sum_by
from llpsfs.reco.truth_jets import Jets

_ANY_SOURCE = -3


class SharedTruth:
    """What is worked out once for all copies, whatever the field and the events asked about.

    An *entry* is a particle of the copies' skeleton. `long_lived` is in terms of those.
    """

    def __init__(self, copies: Copies, invisible: Collection[int], size: Size = UNBOUNDED) -> None:
        #: A new particle that decays beyond `size` counts as stable, and has no products.
        self.copies, self.batch, self._invisible, self.size = copies, copies.batch, invisible, size

    @cached_property
    def fixed(self) -> FixedTruth:
        """What is the same in all copies of an event."""
        originals = self.copies.originals
        skeleton = originals.once(Skeleton, lambda: Skeleton.of(originals))
        return originals.once(
            (FixedTruth, frozenset(self._invisible)),
            lambda: FixedTruth(self.batch, skeleton, self._invisible),
        )

    @cached_property
    def long_lived(self) -> LongLived:
        """The long-lived particles."""
        entries = self.fixed.skeleton.within(self.copies).to_batch()
        return LongLived.of(entries, self._invisible, self.size)

    @cached_property
    def entries(self) -> tuple[Ints, Ints]:
        """The copy of each entry, and its position among the original particles."""
        return self.copies.repeat(self.fixed.skeleton.index, np.arange(len(self.copies)))

    def entry_of(self, copy: Ints, index: Ints) -> Ints:
        """Return the entry that each particle is, or NONE."""
        own = self.fixed.skeleton.own_slot.take(index)
        return np.where(own > 0, self.long_lived.batch.offsets.take(copy) + own - 1, NONE)

    def sources(self, copy: Ints, index: Ints) -> Ints:
        """Return the row of the long-lived particle whose decay gave each particle, or NONE."""
        slot = self._first_slot.take(copy) + self.fixed.skeleton.ancestor_slot.take(index)
        return self._source.take(slot)

    def rows_of(self, copy: Ints, index: Ints) -> Ints:
        """Return the row of each particle if it is long-lived itself, or else of its source."""
        own = np.full(len(self.entries[0]) + 1, NONE)  # The last place is that of NONE.
        own[self.long_lived.legs] = self.long_lived.row_of_leg
        rows = own[self.entry_of(copy, index)]
        return np.where(rows != NONE, rows, np.maximum(self.sources(copy, index), NONE))

    def final(self, among: Ints, copies: Ints) -> tuple[Ints, Ints]:
        """List those of some candidates that are final in each copy, as `Copies.repeat` does."""
        return self._list(among, copies, self._source)

    def products(self, rows: Ints) -> tuple[Ints, Ints]:
        """List the final particles that come from each of some long-lived ones, in the same way."""
        copies, most = self.entries[0][self.long_lived.first[rows]], self._most_products[rows].sum()
        return self._list(self.fixed.descendants, copies, self._source, (rows, int(most)))

    def total(self, name: str) -> Floats:
        """Return one of `FixedTruth.totals` for the decay of each long-lived particle."""
        return self._by_source(self.fixed.totals[name])

    @cached_property
    def flavours(self) -> Ints:
        """The code of the heaviest Standard Model particle that each decays to, or 0."""
        slots, rows = self._slots_of_decays
        heaviest = np.zeros(len(self.long_lived.first), np.int64)
        np.maximum.at(heaviest, rows, self.fixed.flavour_ranks[slots])
        return np.array(FLAVOURS, np.int32)[heaviest]

    def jets(self, copies: Ints, radius: float, size: Size) -> tuple[Jets, Ints]:
        """Return jets without the products of decays beyond a cylinder, and each copy's list."""
        llps, p, source = self.long_lived, self.long_lived.batch.particles, self._source
        ends = p.decay_x[llps.last], p.decay_y[llps.last], p.decay_z[llps.last]
        # The two extra places at the end are those of BEYOND and NONE.
        is_absent = np.r_[helix.is_beyond(*ends, *size), True, False][source]
        copy, original_slot = self._slots
        is_absent &= self.fixed.has_jet_inputs[original_slot]

        slots = np.flatnonzero(is_absent)
        flags = np.zeros(
            (len(self.copies), np.diff(self.fixed.skeleton.first_slots).max(initial=1)), bool
        )
        flags[copy[slots], slots - self._first_slot[copy[slots]]] = True
        events = frozen(self.copies.events[copies], np.int64)[:, None].view(np.uint8)
        keys = np.hstack([events, np.packbits(flags[copies], axis=1)])

        def inputs(chosen: Ints) -> tuple[Ints, Ints]:
            absent = np.where(is_absent, BEYOND, NONE).astype(np.int32)
            return self._list(self.fixed.jet_inputs, copies[chosen], absent)

        return self.fixed.jets(radius).recall(keys.view(f"V{keys.shape[1]}")[:, 0].tolist(), inputs)

    @cached_property
    def _first_slot(self) -> Ints:
        offsets = self.long_lived.batch.offsets
        return offsets + np.arange(len(offsets))

    @cached_property
    def _slots(self) -> tuple[Ints, Ints]:
        """The copy of each slot, and the same slot of its original."""
        first, events = self.fixed.skeleton.first_slots, self.copies.events
        return spans(first[events], first[events + 1])

    @cached_property
    def _slot_of_entry(self) -> Ints:
        return np.arange(len(self.entries[0])) + self.entries[0] + 1

    @cached_property
    def _source(self) -> Ints:
        """The source of whatever follows each slot: a row, NONE or BEYOND."""
        source = np.full(self._first_slot[-1], NONE, np.int32)
        source[self._slot_of_entry] = self.long_lived.sources_of_daughters()
        return source

    @cached_property
    def _escapes(self) -> Bools:
        escapes = np.zeros(self._first_slot[-1], np.bool_)
        escapes[self._slot_of_entry[self.long_lived.escaping]] = True
        return escapes

    @cached_property
    def _slots_of_decays(self) -> tuple[Ints, Ints]:
        """The original slots that a long-lived particle's products follow, and its row."""
        slots = np.flatnonzero(self._source > NONE)
        return self._slots[1][slots], self._source[slots]

    @cached_property
    def _most_products(self) -> Floats:
        return self._by_source(self.fixed.n_descendants)

    def _by_source(self, by_slot: Floats) -> Floats:
        slots, rows = self._slots_of_decays
        return sum_by(rows, by_slot[slots], len(self.long_lived.first))

    def _list(
        self, among: Ints, copies: Ints, source: Ints, only: tuple[Ints, int] | None = None
    ) -> tuple[Ints, Ints]:
        """List final particles. `only` gives a source for each copy, and a bound on the count."""
        offsets, events = np.searchsorted(among, self.batch.offsets), self.copies.events[copies]
        starts, stops = offsets[events], offsets[events + 1]
        wanted, most = only or (np.full(len(copies), _ANY_SOURCE), (stops - starts).sum())
        place, index = np.empty((2, most + 1), np.int64)
        skeleton = self.fixed.skeleton
        count = _list_final(
            frozen(among, np.int64),
            (starts, stops, self._first_slot[copies], wanted.astype(np.int64)),
            (skeleton.own_slot, skeleton.ancestor_slot),
            self.fixed.is_final,
            source,
            self._escapes,
            place,
            index,
        )
        return place[:count], index[:count]


@kernel
def _list_final(
    among: Ints,
    lists: tuple[Ints, Ints, Ints, Ints],
    slots: tuple[Ints, Ints],
    is_final: Bools,
    source: Ints,
    escapes: Bools,
    places: Array,
    index: Array,
) -> int:
    starts, stops, first_slots, wanted = lists
    own_slot, ancestor_slot = slots
    count = 0
    for place in range(len(starts)):
        first, only = first_slots[place], wanted[place]
        for k in range(np.uint64(starts[place]), np.uint64(stops[place])):
            i = np.uint64(among[k])
            found = source[np.uint64(first + ancestor_slot[i])]
            # These tests are combined without branches, which could not be predicted.
            keep = is_final[i] | escapes[np.uint64(first + own_slot[i])]
            keep &= (found == only) | ((only == _ANY_SOURCE) & (found != BEYOND))
            places[np.uint64(count)], index[np.uint64(count)] = place, i
            count += keep
    return count
