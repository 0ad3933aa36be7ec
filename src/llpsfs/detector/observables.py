"""The quantities that a detector response can depend on."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from llpsfs._arrays import Array
from llpsfs._errors import InputError, suggestion
from llpsfs.events import kinematics

_BASE = (
    *("px", "py", "pz", "E"),
    *("d0", "dz", "d0_approx", "dz_approx", "closest_x", "closest_y", "closest_z"),
    *("production_x", "production_y", "production_z", "decay_length", "flight_length"),
    *("charge", "pdg_id", "n_tracks"),
)
_DERIVED: dict[str, Callable[[Observables], Array]] = {
    **kinematics.DERIVED,
    "mt": lambda o: o.mass * kinematics.ratio(o.pt, o.p),
    "eta_phi_radius": lambda o: np.hypot(o.eta, o.phi),
    "abs_d0": lambda o: np.abs(o.d0),
    "abs_dz": lambda o: np.abs(o.dz),
}
_OTHER_SPELLINGS = {
    "energy": "E",
    "abseta": "abs_eta",
    "y": "rapidity",
    "m": "mass",
    "r": "eta_phi_radius",
    "d0approx": "d0_approx",
    "dzapprox": "dz_approx",
    "xd": "closest_x",
    "yd": "closest_y",
    "zd": "closest_z",
    "ntracks": "n_tracks",
}

#: The name of each observable, by every lower-case spelling, MadAnalysis 5's among them.
SPELLINGS = {name.lower(): name for name in (*_BASE, *_DERIVED)} | _OTHER_SPELLINGS


def observable_name(spelling: str) -> str:
    """Return the name that llpsfs uses for an observable."""
    if spelling.lower() not in SPELLINGS:
        raise InputError(f"unknown observable {spelling!r}. {suggestion(spelling, SPELLINGS)}")
    return SPELLINGS[spelling.lower()]


class Observables:
    """The objects that a response is asked about, as one flat array per observable.

    Read an observable as ``objects.pt`` or ``objects["pt"]``. Each is computed when first read,
    and is read-only. Momenta are in GeV and lengths in mm.

    Parameters
    ----------
    columns
        Arrays of equal length, by observable. The others are derived from ``px``, ``py``, ``pz``,
        ``E`` and the production point, or else are 0.
    """

    __slots__ = ("_cache", "_columns", "_length")

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self._columns = columns
        self._cache: dict[str, Array] = {}
        self._length = next((len(columns[name]) for name in columns), 0)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, spelling: str) -> Array:
        name = observable_name(spelling)
        if name not in self._cache:
            column = np.asarray(self._compute(name)).view()
            column.flags.writeable = False
            self._cache[name] = column
        return self._cache[name]

    def __getattr__(self, spelling: str) -> Array:
        try:
            name = observable_name(spelling)
        except InputError as error:
            raise AttributeError(str(error)) from None
        return self[name]

    def __dir__(self) -> list[str]:
        return [*_BASE, *_DERIVED]

    def __repr__(self) -> str:
        return f"<Observables of {len(self)} objects>"

    def _compute(self, name: str) -> Array:
        if name in self._columns:
            return self._columns[name]
        return _DERIVED[name](self) if name in _DERIVED else np.zeros(len(self))
