"""The few new particles of each event that decide what is long-lived, and what escapes.

Any other particle follows its nearest ancestor among them. So whatever depends on the decay
positions is worked out for these alone, in *slots*: each copy of an event has one for what has no
such ancestor, and then one for each of them.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from llpsfs._arrays import Ints, frozen
from llpsfs.events import pdg
from llpsfs.events.ancestry import NONE, nearest_ancestor
from llpsfs.events.batch import NO_MOTHER
from llpsfs.events.copies import Copies, Originals
from llpsfs.events.slim import thinned
from llpsfs.events.species import Species


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The new particles that fly, or with which a chain of prompt decays begins."""

    #: Their positions among all particles, and events that hold nothing else.
    index: Ints
    originals: Originals
    #: For every particle, its own slot within the event, or 0, and that of its nearest ancestor.
    own_slot: Ints
    ancestor_slot: Ints

    @classmethod
    def of(cls, originals: Originals) -> Skeleton:
        """Find them."""
        batch, size = originals.batch, originals.batch.offsets[-1]
        index = _members(originals)
        own_slot = np.zeros(size + 1, np.int32)  # The extra place at the end is that of NONE.
        event_start = np.searchsorted(index, batch.offsets)[batch.event_of(index)]
        own_slot[index] = np.arange(len(index)) - event_start + 1
        is_kept = own_slot[:NONE] > 0
        ancestor_slot = own_slot[nearest_ancestor(batch, np.arange(size), is_kept)]

        used, kind = np.unique(batch.species.index[index], return_inverse=True)
        species = Species(tuple(batch.species.codes[x] for x in used), frozen(kind, np.int32))
        alone = dataclasses.replace(
            thinned(batch, is_kept),
            weights=batch.weights[:, :0],
            weight_names=(),
            known_species=species,
        )
        start, end = (x[index] for x in originals.shift_numbers)
        slots = (frozen(x, np.int32) for x in (own_slot[:NONE], ancestor_slot))
        return cls(index, Originals(alone, (start, end)), *slots)

    def within(self, copies: Copies) -> Copies:
        """Return the same copies with these particles alone."""
        return dataclasses.replace(copies, originals=self.originals)

    @property
    def first_slots(self) -> Ints:
        """Where the slots of each original event begin, and where the last one's end."""
        offsets = self.originals.batch.offsets
        return offsets + np.arange(len(offsets))


def _members(originals: Originals) -> Ints:
    batch, p = originals.batch, originals.batch.particles
    is_new = batch.species.map(pdg.is_new_physics)
    new = np.flatnonzero(is_new)
    mother = batch.offsets[batch.event_of(new)] + p.mother[new]
    ends = (p.decay_x, p.decay_y, p.decay_z, originals.shift_numbers[1])
    ends_with_mother = np.all([column[new] == column[mother] for column in ends], axis=0)
    ends_with_mother &= (p.mother[new] != NO_MOTHER) & is_new[mother]
    return new[originals.flies[new] | ~ends_with_mother]
