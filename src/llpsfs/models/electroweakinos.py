"""Long-lived charged winos and higgsinos, the benchmarks of CMS-EXO-19-010 (arXiv:2004.05153).

The mass splitting and the decays are those of the CMS samples (github.com/OSU-CMS/DisappTrks,
SignalMC/data). As there, the lifetime is a free parameter that does not follow from the splitting.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.events import pdg
from llpsfs.models.model import (
    HBAR_C,
    Decays,
    Model,
    Process,
    lifetime,
    slha_spectrum,
    tabulated_xsec_pb,
)

CHARGINO, NEUTRALINO = 1000024, 1000022
_PION = 211
#: In GeV, between the chargino and the neutralino.
_SPLITTING = 0.173
# In GeV. Only the recoil against a jet gives the missing momentum that triggers need.
_RECOIL = 180.0
DECOUPLED_MASS = 1e5
SQUARKS = [handedness + quark for handedness in (1000000, 2000000) for quark in range(1, 7)]
DECOUPLED = (*SQUARKS, pdg.GLUINO, 1000023, 1000025, 1000035, 1000037)
# Otherwise Pythia closes decays that release so little energy.
_NEAR_THRESHOLD = ("SLHA:allowUserOverride = on", f"{CHARGINO}:isResonance = off")
# Pythia divides by it, though nothing here depends on its value.
TAN_BETA = "BLOCK MINPAR\n 3 5\n"

# The columns of NMIX are bino, wino and the two higgsinos; those of UMIX and VMIX wino, higgsino.
Mixings = Mapping[str, Sequence[Sequence[float]]]
_KEEP, _SWAP, _HALF = [[1, 0], [0, 1]], [[0, 1], [1, 0]], math.sqrt(0.5)
PURE_WINO: Mixings = {
    "NMIX": [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, _HALF, -_HALF], [0, 0, _HALF, _HALF]],
    "UMIX": _KEEP,
    "VMIX": _KEEP,
}
PURE_HIGGSINO: Mixings = {
    # With a positive mass, only this sign gives the first row a vector coupling to the W.
    "NMIX": [[0, 0, _HALF, -_HALF], [0, 0, _HALF, _HALF], [1, 0, 0, 0], [0, 1, 0, 0]],
    "UMIX": _SWAP,
    "VMIX": _SWAP,
}


def wino(mass: float, ctau: float, *, production: str = "all") -> Model:
    """Chargino pairs and chargino-neutralino; the chargino decays to the neutralino and a pion."""
    model = _multiplet("wino", mass, ctau, PURE_WINO, [(1.0, (NEUTRALINO, _PION))])
    if checks.choice("production", production, ("all", "pairs")) == "all":
        return model
    description = f"{model.description}, chargino pairs only"
    return dataclasses.replace(
        model,
        description=description,
        processes=model.processes[:1],
        title=f"{model.title} (charged pairs only)",
    )


def higgsino(mass: float, ctau: float) -> Model:
    """The same for higgsinos. Both neutral states are invisible, so one code stands for both."""
    decays = [
        (0.955, (NEUTRALINO, _PION)),
        (0.030, (NEUTRALINO, -pdg.ELECTRON, pdg.ELECTRON + 1)),
        (0.015, (NEUTRALINO, -pdg.MUON, pdg.MUON + 1)),
    ]
    return _multiplet("higgsino", mass, ctau, PURE_HIGGSINO, decays)


def _multiplet(
    name: str,
    mass: float,
    ctau: float,
    mixings: Mixings,
    decays: Decays,
) -> Model:
    masses = {CHARGINO: mass, NEUTRALINO: mass - _SPLITTING}
    spectrum = slha_spectrum(
        masses | dict.fromkeys(DECOUPLED, DECOUPLED_MASS),
        mixings,
        decays={CHARGINO: (HBAR_C / ctau, decays), NEUTRALINO: (0.0, [])},
    )
    processes = []
    for column, production, partner in (
        ("c1c1_pb", "qqbar2chi+chi-", CHARGINO),
        ("c1n1_pb", "qqbar2chi+-chi0", NEUTRALINO),
    ):
        xsec_pb = tabulated_xsec_pb(f"xsec_{name}", mass, column)
        if xsec_pb is None:
            raise InputError(f"no {name} cross section is tabulated for a mass of {mass:g} GeV")
        commands = (f"SUSY:{production} = on", f"SUSY:idA = {CHARGINO}", f"SUSY:idB = {partner}")
        processes.append(Process(commands + _NEAR_THRESHOLD, spectrum + TAN_BETA, xsec_pb))
    description = f"{name}, {mass:g} GeV, {lifetime(ctau)}"
    title = f"{name.capitalize()}s, with the charged one to the neutral one and a soft track"
    return Model(
        description, tuple(processes), (CHARGINO,), fast_recoil=_RECOIL, title=title, llp_name=name
    )
