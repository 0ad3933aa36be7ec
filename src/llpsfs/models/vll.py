"""A doublet of vector-like leptons that mixes with the electron (arXiv:2112.05163, section 4.5)."""

from __future__ import annotations

from llpsfs import _checks as checks
from llpsfs._errors import UnphysicalError
from llpsfs.events.pdg import ELECTRON
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.generator.susy import DECOUPLED, DECOUPLED_MASS, PURE_HIGGSINO, TAN_BETA
from llpsfs.models.building import slha_spectrum

#: Two Majorana higgsinos of opposite mass make up the neutral Dirac lepton.
NEUTRAL = (1000022, 1000023)
CHARGED = 1000024

_Z, _W = 23, 24
_LOWEST_MASS = 100.0
_PROMPT_WIDTH = 1e-3


def build(mass: float, ctau: float, *, k_factor: float = 1.0) -> Model:
    """Pairs with at least one neutral lepton, which is long-lived and decays to e + W."""
    k_factor = checks.positive("k_factor", k_factor)
    if mass < _LOWEST_MASS:
        raise UnphysicalError(
            f"the decays to W and Z need a mass of at least {_LOWEST_MASS:g} GeV, not {mass:g}"
        )
    to_electron_and_w = (HBAR_C / ctau, [(0.5, (ELECTRON, _W)), (0.5, (-ELECTRON, -_W))])
    spectrum = slha_spectrum(
        masses=dict.fromkeys(DECOUPLED, DECOUPLED_MASS)
        | {NEUTRAL[0]: mass, NEUTRAL[1]: -mass, CHARGED: mass},
        mixings=PURE_HIGGSINO,
        decays=dict.fromkeys(NEUTRAL, to_electron_and_w)
        | {CHARGED: (_PROMPT_WIDTH, [(1.0, (-ELECTRON, _Z))])},
    )
    commands = (
        "SUSY:qqbar2chi0chi0 = on",
        "SUSY:qqbar2chi+-chi0 = on",
        f"SUSY:idVecA = {NEUTRAL[0]},{NEUTRAL[1]}",
        f"SUSY:idVecB = {NEUTRAL[0]},{NEUTRAL[1]},{CHARGED}",
    )
    notes = (
        "Pythia has no vector-like lepton, so a pure higgsino doublet, which has the same gauge "
        "couplings, stands in. Its cross section is at leading order, times the option k_factor.",
        "As in arXiv:2112.05163, displaced decays of the charged lepton are ignored: it decays "
        "promptly to e + Z. Decays carry no spin correlations.",
    )
    return Model(
        f"vector-like lepton, {mass:g} GeV, c tau = {ctau:g} mm",
        (Process(commands, spectrum + TAN_BETA),),
        llp=NEUTRAL,
        title="Vector-like leptons, with the neutral one to e + W",
        llp_name="vector-like lepton",
        k_factor=k_factor,
        notes=notes,
    )
