"""Columns of generated particles that are gathered only for the rows that a search keeps."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from llpsfs._arrays import Array, Ints
from llpsfs.events.copies import POSITIONS, Copies, Originals
from llpsfs.reco.table import ByRow, Column, by_row, pick

#: What is dear enough to be worked out once for all copies of a particle.
KINEMATICS = ("pt", "eta", "abs_eta", "phi", "et")


def stored(copies: Copies, copy: Ints, index: Ints, names: Iterable[str]) -> dict[str, Column]:
    """Return some columns of `Particles`."""
    particles = copies.batch.particles
    return {
        name: ByRow(_position, copies, name, copy, index)
        if name in POSITIONS
        else by_row(getattr(particles, name).take, index)
        for name in names
    }


def derived(copies: Copies, index: Ints, names: Iterable[str] = KINEMATICS) -> dict[str, Column]:
    """Return the quantities that are quicker to look up than to compute."""
    if not copies.are_moved:
        return {}
    return {name: ByRow(_looked_up, copies.originals, name, index) for name in names}


def described(copies: Copies, index: Ints, is_such: Callable[[int], bool]) -> Column:
    """Return a test of the particles' codes."""
    originals, species = copies.originals, copies.batch.species
    return by_row(
        lambda some: originals.once(is_such, lambda: species.map(is_such)).take(some), index
    )


def _position(
    copies: Copies, name: str, copy: Ints, index: Ints, rows: Ints | None = None
) -> Array:
    return copies.column(name, pick(copy, rows), pick(index, rows))


def _looked_up(originals: Originals, name: str, index: Ints, rows: Ints | None = None) -> Array:
    return originals[name].take(pick(index, rows))
