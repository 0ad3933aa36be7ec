"""Long-lived top squarks, the benchmark of CMS-EXO-16-022 (arXiv:2112.05163, section 3.4)."""

from __future__ import annotations

from llpsfs import _checks as checks
from llpsfs.events import pdg
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.models.building import (
    LEADING_ORDER,
    lifetime,
    r_hadron_commands,
    slha_spectrum,
)
from llpsfs.models.cross_sections import origin_of, tabulated_xsec_pb

STOP = 1000006
_DECOUPLED_MASS = 1e4
# The searches of 2016 used the second.
_TABLES = {"nnlo": "stop", "nlo": "stop_nlo"}


def build(mass: float, ctau: float, *, order: str = "nnlo") -> Model:
    """Stop pairs that form R-hadrons and decay to b + e, mu or tau in equal parts."""
    leptons = (pdg.ELECTRON, pdg.MUON, pdg.TAU)
    spectrum = slha_spectrum(
        masses={STOP: mass, pdg.GLUINO: _DECOUPLED_MASS, 1000022: _DECOUPLED_MASS},
        mixings={"STOPMIX": [[1, 0], [0, 1]]},
        decays={STOP: (HBAR_C / ctau, [(1 / 3, (pdg.BOTTOM, -lepton)) for lepton in leptons])},
    )
    commands = (
        "SUSY:gg2squarkantisquark = on",
        "SUSY:qqbar2squarkantisquark = on",
        f"SUSY:idA = {STOP}",
        f"SUSY:idB = {STOP}",
        *r_hadron_commands(STOP, ctau),
    )
    table = _TABLES[checks.choice("order", order, _TABLES)]
    xsec_pb = tabulated_xsec_pb(table, mass)
    return Model(
        f"stop, {mass:g} GeV, {lifetime(ctau)}",
        (Process(commands, spectrum, xsec_pb),),
        llp=(STOP,),
        title="Stop pairs, each to b + lepton",
        notes=() if xsec_pb else (LEADING_ORDER,),
        xsec_origin=origin_of(table, mass),
    )
