"""From the particle lines of LHE events to columns, with vertices made from proper lifetimes."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, owners
from llpsfs.events.batch import BEAM, FINAL, NEVER, NO_MOTHER
from llpsfs.io.common_block import MOMENTUM
from llpsfs.io.lhe.weights import Blame
from llpsfs.io.number_lines import are_integers

#: Code, status, two mothers, two colours, five of momentum, the proper lifetime and the spin.
PARTICLE_ENTRIES = 13
MAX_GENERATIONS = 1000

_INCOMING, _BEAM, _SPACE_LIKE, _DOCUMENTATION = -1, -9, -2, 3


def particle_columns(table: Floats, offsets: Ints, blame: Blame) -> dict[str, Array]:
    """Convert a table with one row for each entry of a line, and one column for each particle."""
    event = owners(offsets)
    if not (whole := are_integers(table[:4]).all(axis=0)).all():
        raise blame(event[whole.argmin()], "a code, status or mother is not a whole number")
    pdg_id, status, first, last = table[:4].astype(np.int64)
    if (outside := (first > np.diff(offsets)[event]) | (first < 0)).any():
        raise blame(event[outside.argmax()], "a particle's mother is not in the event")
    status[np.isin(status, (_INCOMING, _BEAM))] = BEAM
    status[status == _SPACE_LIKE] = _DOCUMENTATION
    columns = dict(zip(MOMENTUM, table[6:11], strict=True))
    columns |= {"pdg_id": pdg_id, "status": status, "mother": first - 1}
    columns["second_mother"] = np.where((last == first) | (last < 0), NO_MOTHER, last - 1)

    # The path is beta gamma c tau along the momentum, which is p / m times c tau; E gives c t.
    ctau, mass = np.maximum(table[11], 0), np.abs(table[10])
    flies = (mass > 0) & (status != BEAM) & ((status != FINAL) | (ctau > 0))
    with np.errstate(all="ignore"):
        path = np.where(flies, table[6:10] * (ctau / mass), 0.0)
    mother = np.where(first > 0, offsets[event] + first - 1, NO_MOTHER)
    production = np.zeros_like(path)
    placed = (mother == NO_MOTHER) | (mother == np.arange(len(mother)))
    for _ in range(MAX_GENERATIONS):
        ready = np.flatnonzero(~placed & placed[mother])
        if not len(ready):
            break
        production[:, ready] = production[:, mother[ready]] + path[:, mother[ready]]
        placed[ready] = True
    if not placed.all():
        cause = f"mothers form a loop, or a chain of more than {MAX_GENERATIONS:,}"
        raise blame(event[placed.argmin()], cause)
    decay = np.where((status == FINAL) & ~flies, NEVER, production + path)
    for axis, start, end in zip("xyzt", production, decay, strict=True):
        columns |= {f"production_{axis}": start, f"decay_{axis}": end}
    return columns
