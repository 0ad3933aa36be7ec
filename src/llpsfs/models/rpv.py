"""Squarks that decay to long-lived neutralinos, the three-body benchmark of ATLAS-SUSY-2017-04."""

from __future__ import annotations

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnphysicalError, suggestion
from llpsfs.events import pdg
from llpsfs.events.pdg import ELECTRON, MUON
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.models.building import A14_TUNE, slha_spectrum
from llpsfs.models.cross_sections import origin_of, tabulated_xsec_pb

NEUTRALINO = 1000022

# Without a gluino all squarks are made alike, so one of them stands for the eight of the model.
_SQUARK, _QUARK = 2000001, 1
_N_SQUARKS, _N_TABULATED = 8, 10
_SQUARK_WIDTH = 0.1
_MIN_GAP = 5.0
_DECOUPLED_MASS = 1e5

_NU_E, _NU_MU = 12, 14
_EE = (ELECTRON, -ELECTRON, _NU_MU)
_MUMU = (MUON, -MUON, _NU_E)
_EMU_121 = (MUON, -ELECTRON, _NU_E)
_EMU_122 = (ELECTRON, -MUON, _NU_MU)
#: Branching fractions, each shared with the charge conjugate.
_COUPLINGS = {
    "lambda121": {_EE: 1 / 2, _EMU_121: 1 / 2},
    "lambda122": {_MUMU: 1 / 2, _EMU_122: 1 / 2},
    "equal": {_EE: 1 / 3, _MUMU: 1 / 3, _EMU_121: 1 / 6, _EMU_122: 1 / 6},
}


def build(mass: float, ctau: float, *, squark_mass: float, coupling: str = "equal") -> Model:
    """Squark-antisquark pairs, each giving a quark and a neutralino that decays to l l nu."""
    if coupling not in _COUPLINGS:
        raise InputError(f"unknown coupling {coupling!r}. {suggestion(str(coupling), _COUPLINGS)}")
    if checks.positive("squark_mass", squark_mass) < mass + _MIN_GAP:
        raise UnphysicalError(
            f"squark_mass ({squark_mass:g} GeV) must be at least {_MIN_GAP:g} GeV above mass, "
            f"which is the neutralino's ({mass:g} GeV)"
        )
    channels = [
        (fraction / 2, [sign * code for code in daughters])
        for daughters, fraction in _COUPLINGS[coupling].items()
        for sign in (1, -1)
    ]
    spectrum = slha_spectrum(
        masses={_SQUARK: squark_mass, NEUTRALINO: mass, pdg.GLUINO: _DECOUPLED_MASS},
        mixings={"NMIX": np.eye(4).tolist()},
        decays={
            _SQUARK: (_SQUARK_WIDTH, [(1.0, (NEUTRALINO, _QUARK))]),
            NEUTRALINO: (HBAR_C / ctau, channels),
        },
    )
    commands = (
        *A14_TUNE,
        "SUSY:gg2squarkantisquark = on",
        "SUSY:qqbar2squarkantisquark = on",
        "SUSY:qqbar2squarkantisquark:onlyQCD = on",
        f"SUSY:idA = {_SQUARK}",
        f"SUSY:idB = {_SQUARK}",
    )
    tabulated_pb = tabulated_xsec_pb("squark", squark_mass)
    order = "approximate NNLO+NNLL" if tabulated_pb else "leading order, as it is outside the table"
    return Model(
        f"RPV ({coupling}), squark {squark_mass:g} GeV, neutralino {mass:g} GeV, "
        f"c tau = {ctau:g} mm",
        (Process(commands, spectrum, tabulated_pb and tabulated_pb / _N_TABULATED),),
        llp=(NEUTRALINO,),
        title=f"Squarks of {squark_mass:g} GeV, with neutralinos to l l nu ({coupling})",
        k_factor=_N_SQUARKS,
        xsec_origin=origin_of("squark", squark_mass),
        notes=(f"The cross section is for eight degenerate squarks and no gluino, at {order}.",),
    )
