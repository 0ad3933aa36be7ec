"""Objects as flat columns, on which the search's many small cuts cost almost nothing."""

from __future__ import annotations

import functools

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints, lists, offsets_from_counts, owners, records
from llpsfs.detector.reconstruction import Reconstruction
from llpsfs.detector.table import MOMENTUM, Table


def collect(reco: Reconstruction, events: Bools, collection: str, pt_min: float = 0.0) -> Table:
    """Reconstruct a collection in some events only. The column ``event`` counts all of them."""
    objects = reco[events].above(collection, pt_min)
    rows = ak.flatten(objects)
    return Table(
        {"event": np.repeat(np.flatnonzero(events), ak.to_numpy(ak.num(objects)))}
        | {name: functools.partial(_column, rows, name) for name in rows.fields}
    )


def cone(
    reco: Reconstruction, centres: Table, radius: float, quantity: str, pt_min: float
) -> Floats:
    """Return one of the sums of `Reconstruction.cone` around each object."""
    columns = {name: centres[name] for name in (*MOMENTUM, "truth_index")}
    objects = ak.Array(lists(centres.offsets(len(reco)), records(columns, centres.n_rows)))
    return _column(ak.flatten(reco.cone(objects, radius, pt_min=pt_min)), quantity)


def any_by_event(objects: Table, chance: Array, n_events: int) -> Floats:
    """Return each event's chance that an object passes, given each object's independent chance."""
    all_fail = np.ones(n_events)
    np.multiply.at(all_fail, objects["event"], 1.0 - chance)
    return 1 - all_fail


def pairs(first: Table, second: Table) -> tuple[Ints, Ints]:
    """Return the rows of all pairs of objects from the same event."""
    start, stop = (
        np.searchsorted(second["event"], first["event"], side) for side in ("left", "right")
    )
    offsets = offsets_from_counts(stop - start)
    i = owners(offsets)
    return i, np.arange(len(i)) - offsets[i] + start[i]


def delta_phi(first: Floats, second: Floats) -> Floats:
    """Return the size of the angle between two azimuths."""
    turn = np.abs(first - second)
    return np.minimum(turn, 2 * np.pi - turn)


def neighbours(first: Table, second: Table, radius: float) -> tuple[Ints, Ints]:
    """Return the rows of the pairs that are at most `radius` apart in ΔR."""
    i, j = pairs(first, second)
    (first_eta, first_phi), (second_eta, second_phi) = first.direction, second.direction
    near = np.hypot(first_eta[i] - second_eta[j], delta_phi(first_phi[i], second_phi[j])) <= radius
    return i[near], j[near]


def is_apart(first: Table, second: Table, radius: float) -> Bools:
    """Say which of the first objects are more than `radius` in ΔR from all the second."""
    return np.bincount(neighbours(first, second, radius)[0], minlength=first.n_rows) == 0


def _column(rows: ak.Array, name: str) -> Array:
    return ak.to_numpy(rows[name], allow_missing=False)
