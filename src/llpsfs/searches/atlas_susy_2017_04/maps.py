"""The veto and per-decay efficiency maps: llpsfs's approximate ones, or the user's."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from llpsfs import InputError
from llpsfs.analyses import Table, read_table
from llpsfs.detector import BinnedMap
from llpsfs.searches.atlas_susy_2017_04.candidates import CHANNELS
from llpsfs.searches.atlas_susy_2017_04.triggers import Floats

VETOES = ("disabled_modules", "material")

_CHANNEL = "|".join(CHANNELS)
_EFFICIENCY_NAMES = {
    "two_body": re.compile(rf"two_body_({_CHANNEL})_([0-9]+)"),
    "three_body": re.compile(rf"three_body_({_CHANNEL})()"),
}
_EXAMPLE_NAMES = (
    *VETOES,
    *(f"two_body_{channel}_500" for channel in CHANNELS),
    *(f"three_body_{channel}" for channel in CHANNELS),
)
_AXES = {
    "veto": ({"r", "z"}, {"r", "abs_z"}, {"r"}),
    "two_body": ({"r", "pt"},),
    "three_body": ({"r", "pt", "m"},),
}


@dataclass(frozen=True)
class Maps:
    """The maps that one version of the search uses."""

    #: The user's maps by name, which may be none at all.
    given: Mapping[str, BinnedMap]
    #: "two_body" or "three_body".
    decay: str

    def __post_init__(self) -> None:
        for name, binned in self.given.items():
            _check(name, binned)
        lacking = [channel for channel in CHANNELS if not self._by_mass(channel)]
        if 0 < len(lacking) < len(CHANNELS):
            raise InputError(f"there are {self.decay} maps, but none for {' and '.join(lacking)}")

    @property
    def has_efficiency(self) -> bool:
        """Whether the user's per-decay maps replace the efficiency model."""
        return bool(self._by_mass(CHANNELS[0]))

    def survival(self, veto: str, vertices: Table, wanted: NDArray[np.bool_]) -> Floats:
        """Return the probability that each wanted vertex survives a veto, and 1 for the others."""
        binned = self.given[veto] if veto in self.given else default_veto(veto)
        survival = np.ones(len(vertices))
        survival[wanted] = 1 - _look_up(veto, binned, vertices[wanted])
        return survival

    def efficiency(self, vertices: Table, wanted: NDArray[np.bool_]) -> Floats:
        """Look up the wanted vertices, interpolating linearly between the maps of two masses."""
        efficiency = np.zeros(len(vertices))
        for number, channel in enumerate(CHANNELS):
            masses, names = zip(*self._by_mass(channel), strict=True)
            for name, unit in zip(names, np.eye(len(names)), strict=True):
                share = np.interp(vertices.pair_mass, masses, unit)
                rows = wanted & (vertices.channel == number) & (share > 0)
                values = _look_up(name, self.given[name], vertices[rows])
                efficiency[rows] += share[rows] * values
        return np.minimum(efficiency, 1)

    def _by_mass(self, channel: str) -> list[tuple[int, str]]:
        matches = filter(None, map(_EFFICIENCY_NAMES[self.decay].fullmatch, self.given))
        return sorted((int(match[2] or 0), match[0]) for match in matches if match[1] == channel)


@functools.cache
def default_veto(name: str) -> BinnedMap:
    """Return the vetoed fraction that llpsfs ships, against r and perhaps z."""
    table = read_table(Path(__file__).with_name(f"{name}.csv"))
    edges = {
        axis: np.union1d(table[f"{axis}_low_mm"], table[f"{axis}_high_mm"])
        for axis in "rz"
        if f"{axis}_low_mm" in table
    }
    shape = [len(axis) - 1 for axis in edges.values()]
    return BinnedMap(edges, table["vetoed_fraction"].reshape(shape))


def _look_up(name: str, binned: BinnedMap, vertices: Table) -> Floats:
    coordinates = vertices.assign(
        abs_z=np.abs(vertices.z), pt=vertices.pair_pt, m=vertices.pair_mass
    )
    try:
        return np.asarray(binned(**{axis: coordinates[axis] for axis in binned.edges}))
    except InputError as error:
        raise InputError(f"the map {name!r}: {error}") from None


def _check(name: str, binned: BinnedMap) -> None:
    kinds = [kind for kind, pattern in _EFFICIENCY_NAMES.items() if pattern.fullmatch(name)]
    if not kinds and name not in VETOES:
        (nearest,) = difflib.get_close_matches(name, _EXAMPLE_NAMES, n=1, cutoff=0)
        raise InputError(f"the search uses no map {name!r}. Did you mean {nearest!r}?")
    allowed = _AXES[kinds[0] if kinds else "veto"]
    if set(binned.edges) not in allowed:
        choices = " or ".join(str(sorted(axes)) for axes in allowed)
        raise InputError(f"the map {name!r} needs the axes {choices}, not {list(binned.edges)}")
    if "z" in binned.edges and binned.edges["z"][0] >= 0:
        raise InputError(f"the map {name!r} has no negative z. If its axis is |z|, call it abs_z")
    fills = [policy for policy in binned.outside.values() if not isinstance(policy, str)]
    values = np.append(binned.values, fills)
    if values.min() < 0 or values.max() > 1:
        raise InputError(
            f"the map {name!r} has values from {values.min():g} to {values.max():g}, but they "
            'must be fractions. For percentages, set unit = "%"'
        )
