"""The units that users' tables may have, as multiples of mm, GeV, pb and 1."""

from __future__ import annotations

from typing import NamedTuple

_SIZES = {
    "length": {"nm": 1e-6, "um": 1e-3, "micron": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3},
    "energy": {"ev": 1e-9, "kev": 1e-6, "mev": 1e-3, "gev": 1.0, "tev": 1e3},
    "time": {"ps": 0.299792458, "ns": 299.792458},  # as c t
    "cross section": {"pb": 1.0, "fb": 1e-3},
    "fraction": {"%": 0.01, "pct": 0.01, "percent": 0.01},
    None: {"1": 1.0, "rad": 1.0},
}


class Unit(NamedTuple):
    """What a unit measures, if known, and its size in the unit of llpsfs."""

    dimension: str | None
    size: float


def units_of(*dimensions: str | None) -> dict[str, Unit]:
    """Return the units of some dimensions, by their names in lower case."""
    return {name: Unit(kind, size) for kind in dimensions for name, size in _SIZES[kind].items()}
