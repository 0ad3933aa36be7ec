"""A long-lived Z', the two-body benchmark of ATLAS-SUSY-2017-04 (arXiv:2112.05163, section 4)."""

from __future__ import annotations

from llpsfs._errors import InputError, suggestion
from llpsfs.events.pdg import ELECTRON, MUON
from llpsfs.generator.model import Model, Process
from llpsfs.models.building import A14_TUNE

ZPRIME = 32

_CHANNELS = {
    "ee": ((ELECTRON, -ELECTRON),),
    "emu": ((ELECTRON, -MUON), (MUON, -ELECTRON)),
    "mumu": ((MUON, -MUON),),
}
# Pythia takes the rate of an added lepton channel from the couplings. Its nominal fraction only
# adds to the total width, so a tiny one leaves the line shape alone.
_ADDED_FRACTION = 1e-6
_LOWEST_MASS = 15.0
_NOTE = (
    "The Z' is a toy with a lifetime unrelated to its width. Its cross section is the "
    "leading-order one of a sequential Z' times the branching fraction to one lepton flavour."
)


def build(mass: float, ctau: float, *, channel: str) -> Model:
    """A Z' with the couplings of the Z, made without interference, that decays to two leptons."""
    if channel not in _CHANNELS:
        raise InputError(f"unknown channel {channel!r}. {suggestion(str(channel), _CHANNELS)}")
    if mass < _LOWEST_MASS:
        raise InputError(f"the Z' needs a mass of at least {_LOWEST_MASS:g} GeV, not {mass:g}")
    decays = _CHANNELS[channel]
    commands = (
        # The tune matters: the Z' leaves the beam line only by its recoil against radiation.
        *A14_TUNE,
        "NewGaugeBoson:ffbar2gmZZprime = on",
        "Zprime:gmZmode = 3",
        f"{ZPRIME}:m0 = {mass}",
        f"{ZPRIME}:tauCalc = off",
        f"{ZPRIME}:tau0 = {ctau}",
        f"{ZPRIME}:onMode = off",
        *(f"{ZPRIME}:addChannel = 1 {_ADDED_FRACTION} 100 {a} {b}" for a, b in decays),
    )
    return Model(
        f"Z' to {channel}, {mass:g} GeV, c tau = {ctau:g} mm",
        (Process(commands),),
        llp=(ZPRIME,),
        title=f"Z' to {channel}",
        k_factor=1 / len(decays),
        notes=(_NOTE,),
    )
