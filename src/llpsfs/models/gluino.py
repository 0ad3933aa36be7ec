"""Long-lived gluinos, the benchmark of ATLAS-SUSY-2016-08 (arXiv:1710.04901)."""

from __future__ import annotations

import numpy as np

from llpsfs import _checks as checks
from llpsfs._errors import UnphysicalError
from llpsfs.events.pdg import GLUINO
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.generator.susy import DECOUPLED_MASS, NEUTRALINO, SQUARKS
from llpsfs.models.building import (
    A14_TUNE,
    LEADING_ORDER,
    Channels,
    lifetime,
    r_hadron_commands,
    slha_spectrum,
)
from llpsfs.models.cross_sections import origin_of, tabulated_xsec_pb

PRODUCTION = (*A14_TUNE, "SUSY:gg2gluinogluino = on", "SUSY:qqbar2gluinogluino = on")
#: In GeV. With less, two charm quarks could not form hadrons.
MIN_SPLITTING = 5.0

_TO_QUARKS: Channels = [(1 / 4, (NEUTRALINO, quark, -quark)) for quark in range(1, 5)]


def build(mass: float, ctau: float, *, neutralino_mass: float = 100) -> Model:
    """Gluino pairs that form R-hadrons, and decay to two light quarks and a stable neutralino."""
    if checks.positive("neutralino_mass", neutralino_mass) > mass - MIN_SPLITTING:
        raise UnphysicalError(
            f"neutralino_mass ({neutralino_mass:g} GeV) must be at least {MIN_SPLITTING:g} GeV "
            f"below mass, which is the gluino's ({mass:g} GeV)"
        )
    commands = (*PRODUCTION, *r_hadron_commands(GLUINO, ctau), "RHadrons:probGluinoball = 0.1")
    xsec_pb = tabulated_xsec_pb("gluino", mass)
    tables = spectrum(mass, HBAR_C / ctau, neutralino_mass, (0.0, []))
    return Model(
        f"gluino, {mass:g} GeV, neutralino {neutralino_mass:g} GeV, {lifetime(ctau)}",
        (Process(commands, tables, xsec_pb),),
        llp=(GLUINO,),
        title=f"Gluino pairs, each to two quarks and a neutralino of {neutralino_mass:g} GeV",
        notes=() if xsec_pb else (LEADING_ORDER,),
        xsec_origin=origin_of("gluino", mass),
    )


def spectrum(
    mass: float, width: float, neutralino_mass: float, neutralino_decay: tuple[float, Channels]
) -> str:
    """Return the SLHA text of a gluino and a bino, with masses and widths in GeV."""
    return slha_spectrum(
        {GLUINO: mass, NEUTRALINO: neutralino_mass} | dict.fromkeys(SQUARKS, DECOUPLED_MASS),
        {"NMIX": np.eye(4).tolist()},
        {GLUINO: (width, _TO_QUARKS), NEUTRALINO: neutralino_decay},
    )
