"""Per-particle properties, found by asking once for each distinct PDG code."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from llpsfs._arrays import Array, Floats, Ints, frozen
from llpsfs._jit import kernel
from llpsfs.events import pdg

_TABLE_SIZE = 4096


@dataclass(frozen=True)
class Species:
    """The distinct codes of some particles, and for each particle its place among them."""

    codes: tuple[int, ...]
    index: Ints

    @classmethod
    def of(cls, pdg_id: Ints, mass: Floats | None = None) -> Species:
        """Index a column of PDG codes. Masses show where a hadron's code means a new particle."""
        index: Array = np.empty(len(pdg_id), np.int32)
        codes: Array = np.empty(_TABLE_SIZE // 2, np.int32)
        first: Array = np.empty(len(codes), np.int64)
        slots = np.full(_TABLE_SIZE, -1)
        count = _index_codes(frozen(pdg_id, np.int32), index, codes, first, slots)
        if count < 0:
            codes, first, index = np.unique(pdg_id, return_index=True, return_inverse=True)
            count = len(codes)
        distinct = codes[:count].tolist()
        if mass is not None:
            distinct = _marked(distinct, mass[first[:count]].tolist())
        return cls(tuple(distinct), frozen(index, np.int32))

    def with_long_lived_higgs(self, particles: Any) -> Species:
        """Take the Higgs boson's code for a new particle's if it flies, as in some model files."""
        if pdg.HIGGS not in self.codes:
            return self
        rows = np.flatnonzero(self.index == self.codes.index(pdg.HIGGS))
        start, end = (getattr(particles, f"{x}_x")[rows] for x in ("production", "decay"))
        # Positions far out are rounded in a text file.
        if not (np.isfinite(end) & ~np.isclose(start, end, rtol=1e-6, atol=1e-3)).any():
            return self
        return self.with_private_higgs()

    def with_private_higgs(self) -> Species:
        """Take the Higgs boson's code for a new particle's."""
        marked = (pdg.PrivateCode(x) if x == pdg.HIGGS else x for x in self.codes)
        return Species(tuple(marked), self.index)

    def table(self, describe: Callable[[int], Any], dtype: DTypeLike = np.bool_) -> Array:
        """Return `describe(code)` for each distinct code."""
        return np.array([describe(code) for code in self.codes], dtype=dtype)

    def map(self, describe: Callable[[int], Any], dtype: DTypeLike = np.bool_) -> Array:
        """Return `describe(code)` for each particle."""
        table = self.table(describe, dtype)
        values = np.empty(len(self.index), dtype)
        _look_up(table, self.index, values)
        return values


def _marked(codes: list[int], masses: list[float]) -> list[int]:
    heavy = {code for code, mass in zip(codes, masses, strict=True) if mass > pdg.mass_bound(code)}
    # Heavy hadrons of light quarks, which every event has, are a wrong unit and not new physics.
    if any(abs(code) < 400 or 1000 < abs(code) < 4000 for code in heavy):
        return codes
    return [pdg.PrivateCode(code) if code in heavy else code for code in codes]


@kernel
def _index_codes(pdg_id: Ints, index: Ints, codes: Ints, first: Ints, slots: Ints) -> int:
    """Fill an open-addressing table, which beats sorting. Return -1 if it overflows."""
    count = 0
    for i in range(len(pdg_id)):
        code = pdg_id[i]
        slot = (code * 2654435761 >> 16) & (_TABLE_SIZE - 1)
        while slots[slot] >= 0 and codes[slots[slot]] != code:
            slot = (slot + 1) & (_TABLE_SIZE - 1)
        if slots[slot] < 0:
            if count == len(codes):
                return -1
            slots[slot] = count
            codes[count], first[count] = code, i
            count += 1
        index[i] = slots[slot]
    return count


@kernel
def _look_up(table: Array, index: Ints, values: Array) -> None:
    """Do what `table[index]` does, without first widening the index to 64 bits."""
    for i in range(len(index)):
        values[i] = table[np.uint32(index[i])]
