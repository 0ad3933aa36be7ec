"""Pairs of objects from the same event, and the angles between them."""

from __future__ import annotations

import numpy as np

from llpsfs._arrays import Floats, Ints, offsets_from_counts, owners
from llpsfs.reco.table import Table


def pairs(first: Table, second: Table) -> tuple[Ints, Ints]:
    """Return the rows of all pairs of objects from the same event."""
    start = np.searchsorted(second["event"], first["event"], "left")
    stop = np.searchsorted(second["event"], first["event"], "right")
    offsets = offsets_from_counts(stop - start)
    i = owners(offsets)
    return i, np.arange(len(i)) - offsets[i] + start[i]


def delta_phi(first: Floats, second: Floats) -> Floats:
    """Return the size of the angle between two azimuths."""
    turn = np.abs(first - second)
    return np.minimum(turn, 2 * np.pi - turn)


def delta_r(first: Table, second: Table, i: Ints, j: Ints) -> Floats:
    """Return the distances in η and φ between rows `i` of one table and rows `j` of another."""
    (first_eta, first_phi), (second_eta, second_phi) = first.direction, second.direction
    return np.hypot(first_eta[i] - second_eta[j], delta_phi(first_phi[i], second_phi[j]))
