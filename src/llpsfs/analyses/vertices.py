"""Displaced vertices, built by merging the production points of tracks."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import (
    Floats,
    Ints,
    frozen,
)
from llpsfs._errors import InputError
from llpsfs._jit import helper, kernel
from llpsfs.events import pdg
from llpsfs.events.kinematics import MOMENTUM
from llpsfs.reco.table import Table, link

_POINT = ("production_x", "production_y", "production_z")
_REQUIRED = (*MOMENTUM, *_POINT, "d0", "dz", "pdg_id")

Tracks = TypeVar("Tracks", Table, ak.Array)


def build_vertices(
    tracks: Tracks,
    *,
    pt_min: float = 1.0,
    d0_min: float = 2.0,
    d0_max: float = 300.0,
    dz_max: float = 1500.0,
    length_min: float = 300.0,
    merge_distance: float = 1.0,
    min_tracks: int = 2,
) -> Tracks:
    """Group displaced tracks into vertices by where they were made.

    Two tracks share a vertex if a chain of tracks joins them in which each starts within
    `merge_distance` of the next, so the result does not depend on their order. No efficiency or
    resolution is applied. The defaults follow ATLAS-SUSY-2017-04 (arXiv:2112.05163, section 4.2).

    Parameters
    ----------
    tracks : Table or awkward.Array
        One list for each event, such as ``reco.objects("tracks")`` or ``reco.muons``.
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
    Table or awkward.Array
        The vertices of each event, by falling pT. ``x``, ``y``, ``z`` and ``r`` (mm) are those of
        the mean of the tracks' starting points; ``momentum`` (a vector), ``mass`` and ``pt`` (GeV)
        those of their sum. ``tracks`` and ``leptons`` list all tracks and the electrons and muons
        among them, by falling pT, and ``n_tracks`` and ``n_leptons`` count them.
    """
    if not (isinstance(tracks, Table) or (isinstance(tracks, ak.Array) and tracks.ndim == 2)):
        raise InputError("tracks must be a Table, or an Awkward array with one list for each event")
    if missing := [name for name in _REQUIRED if name not in tracks.fields]:
        raise InputError(f"the tracks lack the fields {missing}")
    limits = {"d0_max": d0_max, "dz_max": dz_max, "pt_min": pt_min, "d0_min": d0_min}
    for name, limit in (limits | {"length_min": length_min}).items():
        if limit != math.inf:
            checks.positive(name, limit, or_zero=True)
    checks.positive("merge_distance", merge_distance)
    checks.count("min_tracks", min_tracks)

    table = tracks if isinstance(tracks, Table) else Table.from_awkward(tracks)
    if "parent" in table:
        raise InputError("tracks must have one list for each event, and so not be a linked table")
    d0 = np.abs(table.d0)
    good = (table.pt > pt_min) & (d0 >= d0_min) & (d0 < d0_max) & (np.abs(table.dz) < dz_max)
    if all(f"decay_{axis}" in table for axis in "xyz"):
        good &= table.flight_length >= length_min
    vertices = _vertices(table[good], float(merge_distance), min_tracks)
    return vertices if isinstance(tracks, Table) else vertices.to_awkward()


def _vertices(tracks: Table, distance: float, min_tracks: int) -> Table:
    # Sorting by content makes even the rounding of the sums independent of the tracks' order.
    tracks = tracks[np.lexsort([tracks[name] for name in (*MOMENTUM, *_POINT[::-1], "event")])]
    points = np.array([tracks[name] for name in _POINT], np.float64)
    if not np.isfinite(points).all():
        raise InputError("a track's production point is not a finite number")
    first = np.arange(len(tracks))
    _merge(frozen(tracks.event, np.int64), points, distance, first)
    rows = np.flatnonzero(np.bincount(first, minlength=1)[first] >= min_tracks)
    rows = rows[np.argsort(first[rows], kind="stable")]
    leader, vertex = np.unique(first[rows], return_inverse=True)
    members = link(tracks, rows, vertex, len(leader))

    # Averaging offsets leaves tracks from one point exactly there.
    x, y, z = (
        tracks[name][leader]
        + members.sum(members[name] - tracks[name][first[rows]]) / members.count()
        for name in _POINT
    )
    place = {"event": tracks.event[leader]}
    n_events = len(tracks.offsets) - 1
    sums = {name: members.sum(members[name]) for name in MOMENTUM}
    momentum = Table(place | sums, n_events, "Momentum4D")
    members = members.sorted()
    leptons = members[np.isin(np.abs(members.pdg_id), (pdg.ELECTRON, pdg.MUON))]
    columns: dict[str, Any] = {"x": x, "y": y, "z": z, "r": np.hypot(x, y)}
    columns |= {"mass": momentum.mass, "pt": momentum.pt, "momentum": momentum}
    return (
        Table(place | columns, n_events)
        .assign(
            n_tracks=members.count(), tracks=members, n_leptons=leptons.count(), leptons=leptons
        )
        .sorted()
    )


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
