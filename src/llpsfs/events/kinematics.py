"""Kinematic quantities of four-momenta, on NumPy arrays in GeV. None gives NaN at zero momentum."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from llpsfs._arrays import Floats

MOMENTUM = ("px", "py", "pz", "E")
#: The speed of light.
MM_PER_NS = 299.792458

# Standing in for a zero denominator, this puts the beam direction at a large but finite η.
#: Particles along the beam have no direction to speak of, and are passed over. In GeV.
MIN_PT = 1e-10
_TINY = 1e-100


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide by a quantity that is never negative, so that 0 / 0 is 0."""
    return numerator / np.maximum(denominator, _TINY, dtype=np.float64)


def pt(px: Floats, py: Floats) -> Floats:
    """Return the transverse momentum."""
    return np.sqrt(px * px + py * py)


def momentum(px: Floats, py: Floats, pz: Floats) -> Floats:
    """Return the size of the three-momentum."""
    return np.sqrt(px * px + py * py + pz * pz)


def eta(px: Floats, py: Floats, pz: Floats) -> Floats:
    """Return the pseudorapidity: about ±230 along the beam, and 0 at rest."""
    return np.arcsinh(ratio(pz, pt(px, py)))


def phi(px: Floats, py: Floats) -> Floats:
    """Return the azimuth, from −π to π."""
    return np.arctan2(py, px)


def et(px: Floats, py: Floats, pz: Floats, energy: Floats) -> Floats:
    """Return the transverse energy, E pT / |p|."""
    return energy * ratio(pt(px, py), momentum(px, py, pz))


def mass(px: Floats, py: Floats, pz: Floats, energy: Floats) -> Floats:
    """Return the invariant mass; 0 where rounding or smearing has left E below |p|."""
    return np.sqrt(np.maximum(energy * energy - (px * px + py * py + pz * pz), 0.0))


def rapidity(pz: Floats, energy: Floats) -> Floats:
    """Return the rapidity."""
    return np.sign(pz) * 0.5 * np.log1p(ratio(2 * np.abs(pz), energy - np.abs(pz)))


def delta_phi(first: Floats, second: Floats) -> Floats:
    """Return the size of the angle between two azimuths, each from −π to π."""
    turn = np.abs(first - second)
    return np.minimum(turn, 2 * np.pi - turn)


#: Quantities by name, from anything that gives its columns and these quantities by name.
DERIVED: dict[str, Callable[[Any], Floats]] = {
    "pt": lambda o: pt(o["px"], o["py"]),
    "eta": lambda o: eta(o["px"], o["py"], o["pz"]),
    "abs_eta": lambda o: np.abs(o["eta"]),
    "phi": lambda o: phi(o["px"], o["py"]),
    "theta": lambda o: np.arctan2(o["pt"], o["pz"]),
    "rapidity": lambda o: rapidity(o["pz"], o["E"]),
    "p": lambda o: momentum(o["px"], o["py"], o["pz"]),
    "et": lambda o: et(*(o[name] for name in MOMENTUM)),
    "mass": lambda o: mass(*(o[name] for name in MOMENTUM)),
    "beta": lambda o: ratio(o["p"], o["E"]),
    "gamma": lambda o: ratio(o["E"], o["mass"]),
    "production_r": lambda o: np.hypot(o["production_x"], o["production_y"]),
}
