"""The mass of a heavy neutral lepton, whose neutrino follows from its flight and the W's mass."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from llpsfs.analyses import Table

Floats = NDArray[np.float64]

# In GeV, as in ATLAS's analysis code.
_W_MASS, _W_WIDTH = 80.379, 2.085


def reconstructed_mass(prompt: Table, pair: Table, flight: Floats) -> Floats:
    """Return the mass in GeV of each displaced pair with its neutrino.

    `flight` has the x, y and z of each vertex. Momenta are split along that line and across it.
    """
    axis = flight / np.linalg.norm(flight, axis=0)
    lepton_along, lepton_across = _split(prompt, axis)
    pair_along, pair_across = _split(pair, axis)
    # The neutrino balances the pair across the line.
    across = np.linalg.norm(pair_across, axis=0)
    energy, along = prompt.E + pair.E, lepton_along + pair_along
    transverse_squared = np.maximum(energy**2 - along**2, 1e-12)
    recoil_squared = (lepton_across**2).sum(axis=0)

    least_squared = (np.sqrt(transverse_squared) + across) ** 2 - recoil_squared
    w_mass = _median_above(np.sqrt(least_squared.clip(0)))
    # This is the product of the visible momentum and the neutrino's, in energy and along the line.
    product = (w_mass**2 + recoil_squared - transverse_squared - across**2) / 2
    root = np.sqrt((product**2 - across**2 * transverse_squared).clip(0))
    neutrino_along = (product * along + energy * root) / transverse_squared
    total = pair.E + np.hypot(neutrino_along, across)
    return np.asarray(np.sqrt((total**2 - (pair_along + neutrino_along) ** 2).clip(0)))


def _split(table: Table, axis: Floats) -> tuple[Floats, Floats]:
    momentum = np.array([table.px, table.py, table.pz])
    along = (momentum * axis).sum(axis=0)
    return along, momentum - along * axis


def _median_above(least: Floats) -> Floats:
    """Return the median of the W boson's Breit-Wigner shape above some masses."""
    angle = np.arctan(2 * (least - _W_MASS) / _W_WIDTH)
    return np.asarray(_W_MASS + _W_WIDTH / 2 * np.tan(angle / 2 + np.pi / 4))
