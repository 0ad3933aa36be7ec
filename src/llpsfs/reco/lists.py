"""Arithmetic on rows that are grouped in lists. `owner` is each row's list, in rising order."""

from __future__ import annotations

import math

import numpy as np

from llpsfs._arrays import Array, Floats, Ints, frozen, offsets_from_counts
from llpsfs._jit import kernel
from llpsfs.events.spans import spans


def sum_by(owner: Ints, values: Array, n_lists: int) -> Floats:
    """Add up the values of each list. Here the rows may come in any order."""
    sums = np.zeros(n_lists)
    _add_up(frozen(owner, np.int64), frozen(values, np.float64), sums)
    return sums


def product_by(owner: Ints, factors: Array, n_lists: int) -> Floats:
    """Multiply the factors of each list."""
    product = np.ones(n_lists)
    np.multiply.at(product, owner, factors)
    return product


def rows_of(owner: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Return the rows of the wanted lists, and before them each one's place among the wanted."""
    return spans(np.searchsorted(owner, wanted, "left"), np.searchsorted(owner, wanted, "right"))


def grouped(owner: Ints, n_lists: int) -> tuple[Ints, Ints]:
    """Return the offsets of lists whose rows come in any order, and those rows list by list."""
    offsets = offsets_from_counts(np.bincount(owner, minlength=n_lists))
    order = np.empty(len(owner), np.int64)
    _deal(frozen(owner, np.int64), offsets.copy(), order)
    return offsets, order


def first_largest(owner: Ints, values: Array) -> Ints:
    """Return the row with the largest value of each list that has any. The first of equals wins."""
    rows = np.empty(len(owner), np.int64)
    return rows[: _first_largest(frozen(owner, np.int64), frozen(values, np.float64), rows)]


def close_pairs(
    centres: tuple[Array, Array],
    others: tuple[Array, Array],
    starts: Ints,
    stops: Ints,
    radius: float,
) -> tuple[Ints, Ints, Floats]:
    """Return the rows and ΔR of near pairs, given η and φ, and each centre's range of others."""
    most = (stops - starts).sum() + 1
    (i, j), distance = np.empty((2, most), np.int64), np.empty(most)
    angles = tuple(frozen(x, np.float64) for x in (*centres, *others))
    count = _close_pairs(angles, starts, stops, float(radius), i, j, distance)
    return i[:count], j[:count], distance[:count]


def falling_order(owner: Ints, values: Array) -> Ints:
    """Return the rows of each list by falling value. Equal ones keep their order."""
    order = np.arange(len(owner))
    _sort_runs(frozen(owner, np.int64), frozen(values, np.float64), order, order.copy())
    return order


@kernel
def _add_up(owner: Ints, values: Floats, sums: Floats) -> None:
    """Do what `np.bincount` does, with a list's running sum in a register."""
    row = 0
    while row < len(owner):
        current = owner[row]
        if not 0 <= current < len(sums):
            raise IndexError("a row belongs to no list")
        total = sums[current]
        while row < len(owner) and owner[row] == current:
            total += values[np.uint64(row)]
            row += 1
        sums[current] = total


@kernel
def _close_pairs(
    angles: tuple[Floats, ...],
    starts: Ints,
    stops: Ints,
    radius: float,
    first: Ints,
    second: Ints,
    distance: Floats,
) -> int:
    centre_eta, centre_phi, eta, phi = angles
    count = 0
    for i in range(len(starts)):
        for j in range(np.uint64(starts[i]), np.uint64(stops[i])):
            turn, gap = abs(phi[j] - centre_phi[i]), eta[j] - centre_eta[i]
            turn = min(turn, 2 * math.pi - turn)
            first[count], second[count], distance[count] = i, j, math.sqrt(gap * gap + turn * turn)
            count += distance[count] <= radius
    return count


@kernel
def _deal(owner: Ints, free: Ints, order: Ints) -> None:
    for row in range(len(owner)):
        order[free[owner[row]]] = row
        free[owner[row]] += 1


@kernel
def _first_largest(owner: Ints, values: Floats, rows: Ints) -> int:
    count = 0
    for row in range(len(owner)):
        if row == 0 or owner[row] != owner[row - 1]:
            rows[count] = row
            count += 1
        elif values[row] > values[rows[count - 1]]:
            rows[count - 1] = row
    return count


@kernel
def _sort_runs(owner: Ints, values: Floats, order: Ints, spare: Ints) -> None:
    """Merge-sort each list's rows, which is several times as fast as `np.lexsort`."""
    start = 0
    while start < len(owner):
        stop = start + 1
        while stop < len(owner) and owner[stop] == owner[start]:
            stop += 1
        width = 1
        while width < stop - start:
            for low in range(start, stop, 2 * width):
                middle, high = min(low + width, stop), min(low + 2 * width, stop)
                left, right = low, middle
                for place in range(low, high):
                    if left == middle or right == high:
                        from_right = left == middle
                    else:
                        from_right = values[order[right]] > values[order[left]]
                    spare[place] = order[right if from_right else left]
                    right += from_right
                    left += 1 - from_right
            for place in range(start, stop):
                order[place] = spare[place]
            width *= 2
        start = stop
