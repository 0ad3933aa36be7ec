"""Turning a user's values for each region into plain floats, or saying what is wrong."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import InputError

MAX_REGIONS = 200
MAX_COUNT = 1e12
MAX_SIGNAL = 1e100


def entries(name: str, values: Any, regions: int | None = None) -> list[Any]:
    """Return one entry a region. A lone value stands for one region."""
    if isinstance(values, dict | set | frozenset):
        raise InputError(f"{name} must be a sequence, not a {type(values).__name__}")
    items = list(checks.items(name, values, or_one=True))
    if not 1 <= len(items) <= MAX_REGIONS:
        raise InputError(f"{name} must have from 1 to {MAX_REGIONS} entries, not {len(items)}")
    if regions is not None and len(items) != regions:
        raise InputError(f"{name} needs one entry a region: {regions}, not {len(items)}")
    return items


def per_region(
    name: str, values: Any, labels: Sequence[str], low: float = 0, high: float = MAX_COUNT
) -> tuple[float, ...]:
    """Return one number a region."""
    items = entries(name, values, len(labels))
    return tuple(
        checks.number(name if len(labels) == 1 else f"{name} of {label}", item, low, high)
        for label, item in zip(labels, items, strict=True)
    )


def region_names(values: Any, regions: int) -> tuple[str, ...]:
    """Return one distinct name a region."""
    names = entries("names", values, regions)
    for name in names:
        if not isinstance(name, str) or not name:
            raise InputError(f"names must be text and not empty, not {name!r}")
        if names.count(name) > 1:
            raise InputError(f"names holds {name!r} more than once")
    return tuple(map(str, names))


def covariance_matrix(values: Any, labels: Sequence[str]) -> tuple[tuple[float, ...], ...]:
    """Return a symmetric matrix that has no negative eigenvalue."""
    # A scan makes many models with the same large matrix.
    if isinstance(values, tuple) and all(type(row) is tuple for row in values):
        with contextlib.suppress(TypeError):
            return _known_matrix(values, tuple(labels))
    return _checked_matrix(values, labels)


def _checked_matrix(values: Any, labels: Sequence[str]) -> tuple[tuple[float, ...], ...]:
    rows = zip(labels, entries("covariance", values, len(labels)), strict=True)
    largest = MAX_COUNT**2
    matrix = np.array(
        [per_region(f"covariance row {name}", row, labels, -largest, largest) for name, row in rows]
    )
    for label, variance in zip(labels, np.diag(matrix), strict=True):
        checks.number(f"the variance of {label} in covariance", variance, 0)
    deviation = np.sqrt(np.diag(matrix))
    correlation = matrix / np.maximum(np.outer(deviation, deviation), 1e-100)
    if len(uneven := np.argwhere(abs(correlation - correlation.T) > 1e-6)):
        i, j = uneven[0]
        raise InputError(
            f"covariance is not symmetric: {matrix[i, j]:g} for {labels[i]} with {labels[j]}, "
            f"but {matrix[j, i]:g} the other way round"
        )
    if np.linalg.eigvalsh(correlation).min() < -1e-8:
        raise InputError(
            "covariance is not positive semi-definite: its correlations are impossible together"
        )
    return tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))


_known_matrix = functools.lru_cache(maxsize=16)(_checked_matrix)
