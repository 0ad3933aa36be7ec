"""Where a grid of limits on the signal strength passes 1.

Between points, the logarithm of the limit is linear in the mass and in the logarithm of c tau.
Grids have a row for each mass and a column for each lifetime.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from llpsfs._arrays import Bools, Floats
from llpsfs._errors import InputError

# Stands for the logarithm of an infinite limit. It is so large that a contour stops at the last
# excluded point, as nothing is known of the way to one where no event passed.
_NO_LIMIT = 1e12


def log_limits(limits: Floats) -> Floats:
    """Return finite logarithms, which are negative where the model is excluded."""
    return np.minimum(np.log(limits), _NO_LIMIT)


def is_plane(masses: Collection[float], lifetimes: Collection[float]) -> bool:
    """Say whether a grid is wide enough for an area. Stable particles have a strip of their own."""
    return len(masses) > 1 and (len(set(lifetimes)) > 1 or np.inf in lifetimes)


def lines(masses: Floats, lifetimes: Floats, limits: Floats) -> list[Floats]:
    """Return each connected piece of the contour as rows of mass and c tau."""
    is_finite, ends = np.isfinite(lifetimes), []
    if not is_finite.all():
        ends = [np.array([[mass, np.inf]]) for mass in crossings(masses, limits[:, -1])]
        if is_finite.sum() < 2:
            return ends
    finite = _generator(masses, lifetimes[is_finite], limits[:, is_finite])
    return [*map(_in_mm, finite.lines(0.0)), *ends]


def crossings(masses: Floats, limits: Floats) -> Floats:
    """Return the masses at which the limits of one lifetime pass 1."""
    logs = log_limits(limits)
    at = np.flatnonzero(np.diff(logs < 0))
    return masses[at] + np.diff(masses)[at] * logs[at] / (logs[at] - logs[at + 1])


def rings(masses: Floats, lifetimes: Floats, limits: Floats) -> list[Floats]:
    """Return the closed outlines of the excluded area. Those of holes run clockwise."""
    areas = zip(*_generator(masses, lifetimes, limits).filled(-np.inf, 0.0), strict=True)
    return [_in_mm(ring) for points, offsets in areas for ring in np.split(points, offsets[1:-1])]


def highest_mass(masses: Floats, lifetimes: Floats, limits: Floats, ctau: float) -> float | None:
    """Return the highest excluded mass at a lifetime within the grid, or None."""
    used = np.isinf(lifetimes) == np.isinf(ctau)
    logs = [np.interp(np.log(ctau), np.log(lifetimes[used]), x[used]) for x in log_limits(limits)]
    excluded = np.flatnonzero(np.less(logs, 0))
    if not len(excluded):
        return None
    last = excluded[-1]
    return float(np.interp(0, logs[last : last + 2], masses[last : last + 2]))


def borders(limits: Floats) -> Bools:
    """Say which points have a neighbour with the other verdict, and so fix the contour."""
    excluded = np.pad(limits < 1, 1, mode="edge")
    neighbours = (excluded[:-2, 1:-1], excluded[2:, 1:-1], excluded[1:-1, :-2], excluded[1:-1, 2:])
    return np.any(np.array(neighbours) != (limits < 1), axis=0)


def _generator(masses: Floats, lifetimes: Floats, limits: Floats) -> Any:
    import contourpy

    if min(limits.shape) < 2:
        raise InputError("a contour needs at least two masses and two lifetimes")
    return contourpy.contour_generator(
        masses,
        np.log(lifetimes),
        log_limits(limits).T,
        line_type="Separate",
        fill_type="OuterOffset",
    )


def _in_mm(points: Floats) -> Floats:
    return np.column_stack([points[:, 0], np.exp(points[:, 1])])
