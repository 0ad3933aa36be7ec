"""How a pure charged higgsino decays, given how much heavier it is than the two neutral ones.

The higgsinos are so heavy that they stay at rest. The widths to a pion and to leptons are then
those of Thomas and Wells (hep-ph/9804359). Those to a kaon and to two pions follow in the same way
from the spectral functions of the weak current.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats
from llpsfs._errors import InputError
from llpsfs.generator.model import HBAR_C
from llpsfs.models.decay_tables import Decays

#: What each decay gives beside the neutralino.
PRODUCTS = {"pi": (211,), "K": (321,), "pi pi0": (211, 111), "e nu": (-11, 12), "mu nu": (-13, 14)}
#: In GeV. Beyond the upper end, decays to three pions would matter.
LEAST_SPLITTING, MOST_SPLITTING = 0.1, 1.0

# In powers of GeV, from the Review of Particle Physics (2020).
_FERMI, _V_UD, _V_US = 1.1663787e-5, 0.9737, 0.2245
_F_PION, _F_KAON = 0.1302, 0.1557
_ELECTRON, _MUON, _PION, _KAON = 0.000511, 0.10566, 0.13957, 0.49368
_RHO, _RHO_WIDTH = 0.7753, 0.1491
_STEPS = 400
_SOURCE = (
    "The widths are those of a pure higgsino at leading order (Thomas and Wells, hep-ph/9804359), "
    "with the decays to a kaon and to two pions added."
)
_UNCERTAINTY = (
    "The higgsino's lifetime follows from its splitting at leading order, with both neutral states "
    "at the same mass. If only one is light enough, it is twice as long."
)


def decays(mass: float, ctau: float | None, *, splitting: float | None = None) -> Decays:
    """Return the decays, given c tau in mm or the splitting in GeV. The mass hardly matters."""
    if splitting is None:
        splitting = _splitting_of(checks.positive("ctau (in mm)", ctau))
    splitting = checks.number("splitting (in GeV)", splitting, LEAST_SPLITTING, MOST_SPLITTING)
    return Decays(_ctau(splitting), splitting, _widths(splitting), _SOURCE, _UNCERTAINTY)


def _splitting_of(ctau: float) -> float:
    from scipy.optimize import brentq

    shortest, longest = _ctau(MOST_SPLITTING), _ctau(LEAST_SPLITTING)
    if not shortest <= ctau <= longest:
        raise InputError(
            f"splittings from {LEAST_SPLITTING:g} to {MOST_SPLITTING:g} GeV give c tau from "
            f"{shortest:.3g} to {longest:.3g} mm, not {ctau:g} mm"
        )
    return float(brentq(lambda x: _ctau(x) - ctau, LEAST_SPLITTING, MOST_SPLITTING))


def _ctau(splitting: float) -> float:
    return HBAR_C / sum(_widths(splitting).values())


@functools.lru_cache(maxsize=256)
def _widths(splitting: float) -> dict[str, float]:
    """Return the partial widths in GeV, summed over both neutral higgsinos."""
    rates = {
        "pi": _to_meson(splitting, _PION, _V_UD * _F_PION),
        "K": _to_meson(splitting, _KAON, _V_US * _F_KAON),
        "pi pi0": _to_two_pions(splitting),
        "e nu": _to_leptons(splitting, _ELECTRON),
        "mu nu": _to_leptons(splitting, _MUON),
    }
    return {name: _FERMI**2 / math.pi * rate for name, rate in rates.items()}


def _to_meson(splitting: float, mass: float, coupling: float) -> float:
    return (coupling * splitting) ** 2 * math.sqrt(max(splitting**2 - mass**2, 0))


def _to_leptons(splitting: float, mass: float) -> float:
    s, momentum, step = _pairs(splitting, mass)
    x = mass**2 / s
    transverse, longitudinal = (1 + x / 2) * momentum**3, 1.5 * x * splitting**2 * momentum
    return float(((1 - x) ** 2 * (transverse + longitudinal)).sum() * step / (6 * math.pi**2))


def _to_two_pions(splitting: float) -> float:
    s, momentum, step = _pairs(splitting, 2 * _PION)
    speed_cubed = (1 - 4 * _PION**2 / s).clip(0) ** 1.5
    # The pion's form factor is that of a rho meson alone, whose width runs.
    width = _RHO_WIDTH * s / _RHO**2 * speed_cubed / (1 - 4 * _PION**2 / _RHO**2) ** 1.5
    form_factor = _RHO**4 / ((_RHO**2 - s) ** 2 + (_RHO * width) ** 2)
    spectrum = _V_UD**2 * speed_cubed * form_factor / (24 * math.pi**2)
    return float((spectrum * momentum**3).sum() * step)


def _pairs(splitting: float, least_mass: float) -> tuple[Floats, Floats, float]:
    """Return the squared masses at which a pair is integrated, its momenta there, and the step."""
    step = max(splitting**2 - least_mass**2, 0) / _STEPS
    s = least_mass**2 + step * (np.arange(_STEPS) + 0.5)
    return s, np.sqrt((splitting**2 - s).clip(0)), step
