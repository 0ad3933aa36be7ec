"""Binned maps of any number of dimensions."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import awkward as ak
import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Floats, frozen
from llpsfs._errors import InputError

if TYPE_CHECKING:
    import hist

Outside = float | str
Reader = Callable[[Sequence[Floats]], Floats]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class BinnedMap:
    """A value for each bin of a grid with named axes.

    A bin holds its lower edge, and the last one its upper edge too.

    Parameters
    ----------
    edges
        The rising bin edges of each axis, by name. The outermost may be infinite.
    values
        One number per bin, with the axes in the order of `edges`.
    outside
        What a point beyond the edges gets: a number, ``"clamp"`` for the nearest bin, or
        ``"error"``. A mapping sets this for each axis. For a point beyond several axes an error
        comes first, then the number of the first of them.

    Examples
    --------
    >>> efficiency = BinnedMap({"pt": [10, 50, 100]}, [0.5, 0.9], outside=0)
    >>> efficiency(pt=[5, 20, 70])
    array([0. , 0.5, 0.9])
    """

    edges: Mapping[str, Floats]
    values: Floats
    outside: Mapping[str, Outside] = field(kw_only=True)

    def __init__(
        self,
        edges: Mapping[str, ArrayLike],
        values: ArrayLike,
        *,
        outside: Outside | Mapping[str, Outside] = "error",
    ) -> None:
        axes = {name: checked_edges(name, axis) for name, axis in checks.pairs("edges", edges)}
        if not axes:
            raise InputError("a map needs at least one axis")
        table = _own_copy("values", values)
        shape = tuple(len(axis) - 1 for axis in axes.values())
        if table.shape != shape:
            raise InputError(
                f"the edges make {shape} bins, but the values have shape {table.shape}"
            )
        if not np.isfinite(table).all():
            raise InputError("the values of a map must be finite")
        checks.settle(
            self,
            edges=checks.FrozenMapping(axes),
            values=table,
            outside=checks.FrozenMapping(_policies(outside, list(axes))),
        )

    def __call__(self, /, **coordinates: Any) -> Any:
        """Look up points, given as one number, NumPy array or Awkward array for each axis.

        The coordinates are broadcast together, and the result has their shape.
        """
        return self._read(coordinates, self._steps)

    def interpolate(self, /, **coordinates: Any) -> Any:
        """Look up points as a call does, but linearly between the centres of the bins.

        Beyond the outermost centres the value stays level. The edges must be finite.
        """
        if not all(np.isfinite(axis).all() for axis in self.edges.values()):
            raise InputError("a map with an infinite edge cannot be interpolated")
        return self._read(coordinates, self._slopes)

    def to_hist(self) -> hist.Hist[Any]:
        """Return the map as a histogram, to plot or slice."""
        import hist

        axes = (
            hist.axis.Variable(axis, name=name, flow=False) for name, axis in self.edges.items()
        )
        return hist.Hist(*axes, data=self.values.copy())

    def _read(self, coordinates: Mapping[str, Any], inside: Reader) -> Any:
        if coordinates.keys() != self.edges.keys():
            raise InputError(f"the map has the axes {list(self.edges)}, not {list(coordinates)}")
        columns = [coordinates[name] for name in self.edges]
        if any(isinstance(column, ak.Array) for column in columns):
            return self._look_up_jagged(columns, inside)
        return self._look_up(columns, inside)[()]

    def _steps(self, points: Sequence[Floats]) -> Floats:
        pairs = zip(self.edges.values(), points, strict=True)
        return self.values[tuple(np.searchsorted(axis[1:-1], x, side="right") for axis, x in pairs)]

    def _slopes(self, points: Sequence[Floats]) -> Floats:
        sides = []
        for axis, x in zip(self.edges.values(), points, strict=True):
            place = np.interp(x, (axis[1:] + axis[:-1]) / 2, np.arange(len(axis) - 1))
            low, high = np.floor(place).astype(int), np.ceil(place).astype(int)
            sides.append([(low, 1 - (place - low)), (high, place - low)])
        corners = (zip(*corner, strict=True) for corner in itertools.product(*sides))
        return np.sum([self.values[bins] * np.prod(shares, 0) for bins, shares in corners], 0)

    def _look_up(self, columns: list[Any], inside: Reader) -> Floats:
        points = np.broadcast_arrays(*(np.asarray(column, np.float64) for column in columns))
        fills = []
        for (name, axis), x in zip(self.edges.items(), points, strict=True):
            if np.isnan(x).any():
                raise InputError(f"the map was asked for {name} = nan")
            policy = self.outside[name]
            if policy == "clamp" or not (beyond := (x < axis[0]) | (x > axis[-1])).any():
                continue
            if policy == "error":
                raise InputError(
                    f"{name} = {x[beyond][0]:g} is outside the map ({axis[0]:g} to {axis[-1]:g}). "
                    "Set 'outside' to a number or to 'clamp' to allow this"
                )
            fills.append((beyond, policy))
        result = np.array(inside(points))
        for beyond, fill in reversed(fills):
            result[beyond] = fill
        return result

    def _look_up_jagged(self, columns: list[Any], inside: Reader) -> Any:
        def at_leaves(layouts: list[Any], **_: Any) -> Any:
            if all(layout.is_numpy for layout in layouts):
                return ak.contents.NumpyArray(self._look_up([x.data for x in layouts[:-1]], inside))
            return None

        arrays = [
            ak.to_packed(ak.values_astype(array, np.float64, including_unknown=True))
            for array in ak.broadcast_arrays(*columns)
        ]
        # Given two arrays or more, transform leaves out the numbers hidden behind a mask.
        return ak.transform(at_leaves, *arrays, arrays[0])

    def _key(self) -> tuple[Any, ...]:
        axes = tuple((name, axis.tobytes()) for name, axis in self.edges.items())
        return axes, self.values.tobytes(), self.outside

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BinnedMap) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(BinnedMap, outside=self.outside), (self.edges, self.values)

    def __repr__(self) -> str:
        axes = "; ".join(
            f"{name}: {len(axis) - 1} bins from {axis[0]:g} to {axis[-1]:g}, "
            f"outside {self.outside[name]}"
            for name, axis in self.edges.items()
        )
        return f"<BinnedMap {axes}>"


def _own_copy(name: str, numbers: ArrayLike) -> Floats:
    try:
        # Adding zero copies, and makes -0.0 the same bytes as 0.0.
        copy = np.atleast_1d(np.asarray(numbers, np.float64)) + 0.0
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a regular array of numbers") from error
    copy.flags.writeable = False
    return frozen(copy, np.float64)


def checked_edges(name: str, edges: ArrayLike) -> Floats:
    """Return a read-only copy of the edges of an axis."""
    axis = _own_copy(f"the edges of {checks.instance('an axis name', name, str)!r}", edges)
    if axis.ndim != 1 or len(axis) < 2 or not (axis[1:] > axis[:-1]).all():
        raise InputError(f"the edges of {name!r} must be two or more rising numbers")
    return axis


def _policies(outside: Outside | Mapping[str, Outside], names: list[str]) -> dict[str, Outside]:
    by_axis = outside if isinstance(outside, Mapping) else dict.fromkeys(names, outside)
    if set(by_axis) != set(names):
        raise InputError(f"'outside' must name each of the axes {names}, not {list(by_axis)}")
    return {name: _policy(by_axis[name]) for name in names}


def _policy(given: Outside) -> Outside:
    if checks.is_number(given):
        return checks.number("'outside'", given)
    if not isinstance(given, str) or given.lower() not in ("clamp", "error"):
        raise InputError(f"'outside' must be a number, 'clamp' or 'error', not {given!r}")
    return given.lower()
