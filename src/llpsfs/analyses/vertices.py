"""Displaced vertices, built by merging the production points of tracks."""

from __future__ import annotations

import math

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import (
    Array,
    Floats,
    Ints,
    frozen,
    lists,
    offsets_from_counts,
    offsets_from_owners,
    owners,
    records,
)
from llpsfs._errors import InputError
from llpsfs._jit import helper, kernel
from llpsfs.events import kinematics, pdg
from llpsfs.reco.table import MOMENTUM, sum_by

_POINT = ("production_x", "production_y", "production_z")
_END = ("decay_x", "decay_y", "decay_z")
_REQUIRED = (*MOMENTUM, *_POINT, "d0", "dz", "pdg_id")


def build_vertices(
    tracks: ak.Array,
    *,
    pt_min: float = 1.0,
    d0_min: float = 2.0,
    d0_max: float = 300.0,
    dz_max: float = 1500.0,
    length_min: float = 300.0,
    merge_distance: float = 1.0,
    min_tracks: int = 2,
) -> ak.Array:
    """Group displaced tracks into vertices by where they were made.

    Two tracks share a vertex if a chain of tracks joins them in which each starts within
    `merge_distance` of the next, so the result does not depend on their order. No efficiency or
    resolution is applied. The defaults follow ATLAS-SUSY-2017-04 (arXiv:2112.05163, section 4.2).

    Parameters
    ----------
    tracks : awkward.Array
        One list for each event, such as ``reco.tracks`` or ``reco.muons``.
    pt_min : float, default 1
        A track needs a larger pT, in GeV.
    d0_min, d0_max : float, default 2 and 300
        Its transverse impact parameter must lie between these in size, in mm.
    dz_max : float, default 1500
        Its longitudinal impact parameter must be smaller in size, in mm.
    length_min : float, default 300
        A track that decays must first fly this far, in mm. This keeps a tau or a B meson from
        being counted together with its own decay products.
    merge_distance : float, default 1
        Tracks that start less than this far apart are merged, in mm.
    min_tracks : int, default 2
        Vertices with fewer tracks are dropped.

    Returns
    -------
    awkward.Array
        The vertices of each event, by falling pT. ``x``, ``y``, ``z`` and ``r`` (mm) are those of
        the mean of the tracks' starting points; ``momentum`` (a vector), ``mass`` and ``pt`` (GeV)
        those of their sum. ``tracks`` and ``leptons`` list all tracks and the electrons and muons
        among them, by falling pT, and ``n_tracks`` and ``n_leptons`` count them.
    """
    if not isinstance(tracks, ak.Array) or tracks.ndim != 2:
        raise InputError("tracks must be an Awkward array with one list for each event")
    if missing := [name for name in _REQUIRED if name not in tracks.fields]:
        raise InputError(f"the tracks lack the fields {missing}")
    limits = {"d0_max": d0_max, "dz_max": dz_max, "pt_min": pt_min, "d0_min": d0_min}
    for name, limit in (limits | {"length_min": length_min}).items():
        if limit != math.inf:
            checks.positive(name, limit, or_zero=True)
    checks.positive("merge_distance", merge_distance)
    checks.count("min_tracks", min_tracks)

    if ak.any(ak.is_none(tracks)) or tracks.layout.content.is_option:
        tracks = ak.drop_none(ak.fill_none(tracks, [], axis=0), axis=1)
    event = owners(offsets_from_counts(ak.to_numpy(ak.num(tracks, axis=1))))
    rows = ak.flatten(tracks, axis=1)
    column = {name: np.asarray(rows[name]) for name in (*_REQUIRED, *_END) if name in rows.fields}
    pt, d0 = kinematics.pt(column["px"], column["py"]), np.abs(column["d0"])
    good = (pt > pt_min) & (d0 >= d0_min) & (d0 < d0_max) & (np.abs(column["dz"]) < dz_max)
    if all(name in column for name in _END):
        flight = (column[end] - column[start] for start, end in zip(_POINT, _END, strict=True))
        good &= kinematics.momentum(*flight) >= length_min

    # Sorting by content makes even the rounding of the sums independent of the tracks' order.
    index = np.flatnonzero(good)
    keys = [column[name][index] for name in (*MOMENTUM, *reversed(_POINT))]
    index = index[np.lexsort([*keys, event[index]])]
    points = np.array([column[name][index] for name in _POINT], np.float64)
    if not np.isfinite(points).all():
        raise InputError("a track's production point is not a finite number")
    first = np.arange(len(index))
    _merge(frozen(event[index], np.int64), points, float(merge_distance), first)
    kept = np.bincount(first, minlength=1)[first] >= min_tracks
    index = index[kept]
    _, leader, vertex = np.unique(first[kept], return_index=True, return_inverse=True)

    summary = _summarise({name: values[index] for name, values in column.items()}, vertex, leader)
    order = np.lexsort([-summary["pt"], event[index[leader]]])
    vertex = np.argsort(order)[vertex]
    by_vertex = np.lexsort([-pt[index], vertex])
    index, vertex = index[by_vertex], vertex[by_vertex]
    is_lepton = np.isin(np.abs(column["pdg_id"][index]), (pdg.ELECTRON, pdg.MUON))

    count = len(order)
    fields: dict[str, Array] = {name: values[order] for name, values in summary.items()}
    fields["momentum"] = records({name: fields.pop(name) for name in MOMENTUM}, count, "Momentum4D")
    for name, members in (("tracks", slice(None)), ("leptons", is_lepton)):
        offsets = offsets_from_owners(vertex[members], count)
        fields[f"n_{name}"] = np.diff(offsets)
        fields[name] = lists(offsets, rows[index[members]].layout)
    vertex_event = event[index[np.searchsorted(vertex, np.arange(count))]]
    return ak.Array(lists(offsets_from_owners(vertex_event, len(tracks)), records(fields, count)))


def _summarise(column: dict[str, Array], vertex: Ints, leader: Ints) -> dict[str, Floats]:
    """Return each vertex's position and momentum. `leader` holds one track of each."""
    count = len(leader)
    size = np.bincount(vertex, minlength=count)
    summary = {}
    for axis, name in zip("xyz", _POINT, strict=True):
        # Averaging offsets leaves tracks from one point exactly there.
        anchor = column[name][leader]
        summary[axis] = anchor + sum_by(vertex, column[name] - anchor[vertex], count) / size
    momentum = {name: sum_by(vertex, column[name], count) for name in MOMENTUM}
    return summary | {
        "r": np.hypot(summary["x"], summary["y"]),
        "mass": kinematics.mass(*momentum.values()),
        "pt": kinematics.pt(momentum["px"], momentum["py"]),
        **momentum,
    }


@helper
def _root(first: Ints, i: int) -> int:
    while first[i] != i:
        first[i] = first[first[i]]
        i = first[i]
    return i


@kernel
def _merge(event: Ints, points: Floats, distance: float, first: Ints) -> None:
    """Point each track at the first of its vertex. Tracks are sorted by event, then by x."""
    x, y, z = points[0], points[1], points[2]
    for i in range(len(event)):
        for j in range(i - 1, -1, -1):
            if event[j] != event[i] or x[i] - x[j] >= distance:
                break
            squared = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2
            if squared < distance * distance:
                a, b = _root(first, i), _root(first, j)
                first[max(a, b)] = min(a, b)
            if squared == 0:
                # That track has met all the neighbours already.
                break
    for i in range(len(event)):
        first[i] = _root(first, i)
