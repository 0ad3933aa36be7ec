"""Which layers of a tracker a straight track crosses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array, Bools, Floats
from llpsfs._errors import InputError
from llpsfs.events import kinematics

_SHAPES = ("barrel", "disk")


@dataclass(frozen=True)
class Tracker:
    """Thin barrel layers and disks, symmetric in z and uniform in φ.

    A track's path is the straight line from the origin along its momentum, which suits tracks
    that are prompt and stiff. The methods take flat or jagged input, and add an innermost
    dimension that runs over `layers`.

    Parameters
    ----------
    layers : sequence of (str, float, float)
        Each layer is ``("barrel", radius, half_length)`` or ``("disk", z, outer_radius)``, in mm.
        A disk stands for the pair at ±z, and has no hole.

    Examples
    --------
    >>> tracker = Tracker([("barrel", 30, 250), ("barrel", 160, 250), ("disk", 400, 150)])
    >>> tracker.on_path([0.0, -2.0]).tolist()
    [[True, True, False], [True, False, True]]
    """

    layers: Sequence[tuple[str, float, float]]

    def __post_init__(self) -> None:
        layers = checks.items("layers", self.layers)
        if not layers:
            raise InputError("a tracker needs at least one layer")
        checks.settle(self, layers=tuple(_checked(i, layer) for i, layer in enumerate(layers)))

    def on_path(self, eta: Any) -> Any:
        """Say which layers lie in the direction of each pseudorapidity."""
        return _like(eta, self._on_path(np.sinh(_numbers(eta))))

    def reached(self, tracks: Any) -> Any:
        """Say which layers on its path each track meets between its production and its decay.

        `tracks` has the fields ``px``, ``py``, ``pz``, ``production_x`` to ``production_z`` and
        ``decay_x`` to ``decay_z``, as ``reco.tracks`` and its `Table` do. A stable track decays
        at infinity.
        """
        px, py, pz = (_numbers(tracks[name]) for name in ("px", "py", "pz"))
        is_barrel, position, _ = self._columns()

        def progress(point: str) -> Floats:
            x, y, z = (_numbers(tracks[f"{point}_{axis}"]) for axis in "xyz")
            return np.array([np.abs(z), kinematics.pt(x, y)])[is_barrel.astype(int)]

        position = position.reshape(-1, *[1] * px.ndim)
        between = (progress("production") < position) & (position <= progress("decay"))
        on_path = self._on_path(kinematics.ratio(pz, kinematics.pt(px, py)))
        return _like(tracks["px"], on_path & np.moveaxis(between, 0, -1))

    def _columns(self) -> tuple[Bools, Floats, Floats]:
        shape, position, extent = map(np.array, zip(*self.layers, strict=True))
        return shape == "barrel", position, extent

    def _on_path(self, z_over_r: Floats) -> Bools:
        is_barrel, position, extent = self._columns()
        # Layer by layer, as NumPy is slow along a short last axis.
        slope = np.abs(z_over_r)
        layers = [
            at * slope <= size if barrel else at <= size * slope
            for barrel, at, size in zip(is_barrel, position, extent, strict=True)
        ]
        return np.stack(layers, axis=-1)


def _checked(index: int, layer: Any) -> tuple[str, float, float]:
    with checks.within(f"layers[{index}]"):
        parts = checks.items("a layer", layer)
        if len(parts) != 3:
            raise InputError(f"a layer must be (shape, position, extent), not {layer!r}")
        return (
            checks.choice("shape", parts[0], _SHAPES),
            checks.positive("the position", parts[1]),
            checks.positive("the extent", parts[2], allow_infinite=True),
        )


def _numbers(values: Any) -> Floats:
    if isinstance(values, ak.Array):
        values = ak.to_numpy(ak.ravel(values), allow_missing=False)
    return np.asarray(values, np.float64)


def _like(given: Any, result: Array) -> Any:
    """Give a result the lists of the Awkward array that it was computed from."""
    if not isinstance(given, ak.Array):
        return result
    nested = ak.Array(result)
    for axis in range(given.ndim - 1, 0, -1):
        nested = ak.unflatten(nested, ak.ravel(ak.num(given, axis=axis)))
    return nested
