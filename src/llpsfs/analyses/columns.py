"""Objects as flat columns, on which a search's many small cuts cost almost nothing."""

from __future__ import annotations

import functools

import awkward as ak
import numpy as np

from llpsfs._arrays import Array, Bools, Floats, Ints
from llpsfs.reco.pairs import delta_r, pairs
from llpsfs.reco.reconstruction import COLLECTIONS, Reconstruction, tables_of
from llpsfs.reco.table import Table


def collect(reco: Reconstruction, events: Bools, collection: str, pt_min: float = 0.0) -> Table:
    """Reconstruct a collection in some events only. The column ``event`` counts all of them."""
    table = tables_of(reco).subset(events).final(COLLECTIONS[collection][0], pt_min)
    return table.assign(event=np.flatnonzero(events)[table["event"]])


def flatten(objects: ak.Array, events: Ints | None = None) -> Table:
    """Return jagged records as a table. `events` numbers their lists, if not from 0."""
    rows = ak.flatten(objects)
    events = np.arange(len(objects)) if events is None else events
    return Table(
        {"event": np.repeat(events, ak.to_numpy(ak.num(objects)))}
        | {name: functools.partial(_column, rows, name) for name in rows.fields}
    )


def cone(
    reco: Reconstruction, centres: Table, radius: float | Floats, quantity: str, pt_min: float
) -> Floats:
    """Return one of the sums of `Reconstruction.cone` around each object."""
    radii = np.broadcast_to(radius, centres.n_rows)[:, None]
    return tables_of(reco).cones(centres, radii, pt_min)[quantity][:, 0]


def any_by_event(objects: Table, chance: Array, n_events: int) -> Floats:
    """Return each event's chance that an object passes, given each object's independent chance."""
    all_fail = np.ones(n_events)
    np.multiply.at(all_fail, objects["event"], 1.0 - chance)
    return 1 - all_fail


def neighbours(first: Table, second: Table, radius: float) -> tuple[Ints, Ints]:
    """Return the rows of the pairs that are at most `radius` apart in ΔR."""
    i, j = pairs(first, second)
    near = delta_r(first, second, i, j) <= radius
    return i[near], j[near]


def is_apart(first: Table, second: Table, radius: float) -> Bools:
    """Say which of the first objects are more than `radius` in ΔR from all the second."""
    return np.bincount(neighbours(first, second, radius)[0], minlength=first.n_rows) == 0


def _column(rows: ak.Array, name: str) -> Array:
    return ak.to_numpy(rows[name], allow_missing=False)
