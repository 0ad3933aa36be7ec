"""Events in the layout of Fortran's HEPEVT common block, which StdHep and Delphes also use."""

from __future__ import annotations

from typing import Any

import numpy as np

from llpsfs._arrays import Array, Ints, owners
from llpsfs.events.assemble import Assembler
from llpsfs.events.batch import BEAM, FINAL, NEVER, NO_MOTHER, Batch

MOMENTUM = ("px", "py", "pz", "E", "generated_mass")
POSITION = ("production_x", "production_y", "production_z", "production_t")
#: Positions in the event, counted from 1, with 0 for none.
LINKS = ("mother", "second_mother", "first_daughter", "last_daughter")
#: The entries of a particle, in the order of the common block.
FIELDS = ("status", "pdg_id", *LINKS, *MOMENTUM, *POSITION)

# Pythia 6 gives its beams the status of documentation lines, and HERWIG 6 has codes of its own.
_BEAM_STATUSES = (3, 101, 102)


def common_block_batch(
    assembler: Assembler, offsets: Ints, columns: dict[str, Array], **per_event: Any
) -> Batch:
    """Build a batch from the columns in `FIELDS`. Mothers and daughters stand in for each other."""
    columns = dict(columns)
    event = owners(offsets)
    start, size = offsets[event], np.diff(offsets)[event]
    place = np.arange(len(event)) - start

    def link(name: str) -> Ints:
        target = columns.pop(name).astype(np.int64) - 1
        # Only the first mother is dependable: generators put colour flow and more in the others.
        usable = (target >= 0) & (target != place) & ((target < size) | (name == "mother"))
        return np.where(usable, target, NO_MOTHER)

    mother, second_mother, first, last = map(link, LINKS)
    claimed = _claimed_by(start, first, last)
    mother = np.where(mother == NO_MOTHER, claimed, mother)
    columns["mother"] = np.minimum(mother, size)
    columns["second_mother"] = np.where(second_mother == mother, NO_MOTHER, second_mother)
    is_beam = (place < 2) & (mother == NO_MOTHER) & np.isin(columns["status"], _BEAM_STATUSES)
    is_beam &= (columns["px"] == 0) & (columns["py"] == 0)
    columns["status"] = np.where(is_beam, BEAM, columns["status"])
    batch = assembler.batch(offsets, columns, **per_event)

    # A string names only its first and last parton as mothers, but all name it as their daughter.
    particles = batch.particles
    ends = (particles.decay_x == NEVER) & (particles.status != FINAL) & (first != NO_MOTHER)
    decays = {
        f"decay_{axis}": np.where(
            ends,
            getattr(particles, f"production_{axis}")[start + first],
            getattr(particles, f"decay_{axis}"),
        )
        for axis in "xyzt"
    }
    return batch.with_particles(**decays)


def _claimed_by(start: Ints, first: Ints, last: Ints) -> Ints:
    """Return for each particle the one whose range of daughters holds it, or NO_MOTHER."""
    index = np.arange(len(start))
    parents = np.flatnonzero(first != NO_MOTHER)[::-1]
    opener = np.full(len(start), -1)
    opener[(start + first)[parents]] = parents
    parent = opener[np.maximum.accumulate(np.where(opener >= 0, index, 0))]
    inside = (parent >= 0) & (index <= (start + np.maximum(first, last))[parent])
    return np.where(inside & (parent != index), parent - start, NO_MOTHER)
