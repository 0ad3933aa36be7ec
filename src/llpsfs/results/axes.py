"""The parameters that a scan varies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats, Ints

#: Nothing lies between the values of a discrete axis, such as a choice of flavours.
LINEAR, LOG, DISCRETE = SCALES = ("linear", "log", "discrete")


class Stretch(NamedTuple):
    """Points of an axis in rising order, between which values are interpolated."""

    #: Their places on the axis.
    indices: Ints
    values: Floats
    is_log: bool

    def at(self, positions: Any) -> Floats:
        """Return the values at positions that count these points from 0, and may lie between."""
        below = np.floor(positions).astype(np.int64)
        low, high = self.values[below], self.values[np.ceil(positions).astype(np.int64)]
        way = positions - below
        with np.errstate(invalid="ignore"):
            between = low * (high / low) ** way if self.is_log else low + (high - low) * way
        return np.where(way == 0, low, between)


@dataclass(frozen=True)
class Axis:
    """One parameter, with its values in the order in which they were given."""

    name: str
    values: tuple[Any, ...]
    scale: str

    @property
    def unit(self) -> str:
        """The unit that the name implies, or nothing."""
        return unit_of(self.name)

    @property
    def stable(self) -> int | None:
        """The place of an infinite lifetime, if there is one."""
        return self.values.index(math.inf) if math.inf in self.values else None

    @property
    def finite(self) -> Stretch:
        """The finite values."""
        values = np.array(self.values, np.float64)
        order = np.argsort(values)[: np.isfinite(values).sum()]
        return Stretch(order, values[order], self.scale == LOG)

    @property
    def whole(self) -> Stretch:
        """All values."""
        values = np.array(self.values, np.float64)
        return Stretch(np.argsort(values), np.sort(values), self.scale == LOG)

    def place_of(self, value: Any) -> int | None:
        """Return the place of a value, allowing for rounding, or None if it was not scanned."""
        for place, own in enumerate(self.values):
            are_numbers = checks.is_number(own) and checks.is_number(value)
            if math.isclose(own, value, rel_tol=1e-9) if are_numbers else own == value:
                return place
        return None


def unit_of(name: str) -> str:
    """Return the unit that a parameter's name implies, or nothing."""
    if "mass" in name.lower().split("_"):
        return "GeV"
    return {"ctau": "mm", "xsec_pb": "pb", "splitting": "GeV", "energy": "GeV"}.get(name, "")


def mass_axis(values: Sequence[float]) -> Axis:
    """Return the axis of a `GridScan`'s masses."""
    return Axis("mass", tuple(values), LINEAR)


def lifetime_axis(values: Sequence[float]) -> Axis:
    """Return an axis of lifetimes."""
    return Axis("ctau", tuple(values), LOG)
