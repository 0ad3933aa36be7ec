"""A neutralino that decays to a photon and a gravitino, as in gauge mediation.

This is a simplified model. A whole spectrum has sleptons too, and other decays of the winos.
"""

from __future__ import annotations

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import UnphysicalError
from llpsfs.events.pdg import PHOTON
from llpsfs.generator.model import HBAR_C, Model
from llpsfs.generator.susy import (
    CHARGINO,
    DECOUPLED,
    DECOUPLED_MASS,
    GRAVITINO,
    GRAVITINO_MASS,
    NEUTRALINO,
    SECOND_NEUTRALINO,
)
from llpsfs.models.building import slha_spectrum
from llpsfs.models.cross_sections import origin_of
from llpsfs.models.electroweakinos import chargino_processes

_Z, _W = 23, 24
# From the Particle Data Group, with the mass in GeV.
_Z_MASS, _SIN_SQUARED = 91.1876, 0.2312
# Gauge mediation makes the wino about this much heavier than the bino (hep-ph/9801271).
_WINO_OVER_BINO = 1.9
# In GeV. The splitting leaves room for a real Z boson, and the width makes the winos prompt.
_LEAST_SPLITTING, _WINO_WIDTH = 100.0, 0.01
_NOTE = (
    "Only winos are made, and they decay through W and Z bosons. A whole spectrum of gauge "
    "mediation has sleptons too."
)


def build(mass: float, ctau: float, *, wino_mass: float | None = None) -> Model:
    """Wino pairs, each giving a W or Z and a bino that decays to a photon or Z and a gravitino."""
    heavier = checks.positive(
        "wino_mass", _WINO_OVER_BINO * mass if wino_mass is None else wino_mass
    )
    if heavier < mass + _LEAST_SPLITTING:
        raise UnphysicalError(
            f"wino_mass ({heavier:g} GeV) must be at least {_LEAST_SPLITTING:g} GeV above mass, "
            f"which is the bino's ({mass:g} GeV)"
        )
    # The widths of a pure bino are from hep-ph/9605398.
    to_z = _SIN_SQUARED * max(1 - (_Z_MASS / mass) ** 2, 0) ** 4
    widths = {PHOTON: 1 - _SIN_SQUARED, _Z: to_z}
    channels = [(x / sum(widths.values()), (GRAVITINO, code)) for code, x in widths.items() if x]
    masses = {NEUTRALINO: mass, SECOND_NEUTRALINO: heavier, CHARGINO: heavier}
    spectrum = slha_spectrum(
        dict.fromkeys(DECOUPLED, DECOUPLED_MASS) | masses | {GRAVITINO: GRAVITINO_MASS},
        {"NMIX": np.eye(4).tolist(), "UMIX": np.eye(2).tolist(), "VMIX": np.eye(2).tolist()},
        {
            NEUTRALINO: (HBAR_C / ctau, channels),
            SECOND_NEUTRALINO: (_WINO_WIDTH, [(1.0, (NEUTRALINO, _Z))]),
            CHARGINO: (_WINO_WIDTH, [(1.0, (NEUTRALINO, _W))]),
        },
    )
    return Model(
        f"bino, {mass:g} GeV, winos {heavier:g} GeV, c tau = {ctau:g} mm",
        chargino_processes("wino", heavier, spectrum, SECOND_NEUTRALINO),
        llp=(NEUTRALINO,),
        title="Wino pairs, each to a neutralino that decays to a photon and a gravitino",
        notes=(_NOTE,),
        xsec_origin=origin_of("wino", heavier),
    )
