"""Long-lived charged winos and higgsinos, the benchmarks of CMS-EXO-19-010 (arXiv:2004.05153).

The mass splitting and the decays are those of the CMS samples (github.com/OSU-CMS/DisappTrks,
SignalMC/data). As there, the lifetime is a free parameter, unless a higgsino's splitting is given.
"""

from __future__ import annotations

import dataclasses

from llpsfs import _checks as checks
from llpsfs.events import pdg
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.generator.susy import (
    CHARGINO,
    DECOUPLED,
    DECOUPLED_MASS,
    NEUTRALINO,
    PURE_HIGGSINO,
    PURE_WINO,
    TAN_BETA,
    Mixings,
)
from llpsfs.models import higgsino_decays
from llpsfs.models.building import Channels, lifetime, slha_spectrum
from llpsfs.models.cross_sections import cross_section, origin_of
from llpsfs.models.decay_tables import Decays

_PION = 211
#: In GeV, between the chargino and the neutralino.
_SPLITTING = 0.173
# In GeV. Only the recoil against a jet gives the missing momentum that triggers need.
_RECOIL = 180.0
_NO_NEUTRAL_PAIRS = "Only pairs with a charged higgsino are made; neutral pairs are missing."
# Otherwise Pythia closes decays that release so little energy.
_NEAR_THRESHOLD = ("SLHA:allowUserOverride = on", f"{CHARGINO}:isResonance = off")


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


def higgsino(mass: float, ctau: float | None, *, splitting: float | None = None) -> Model:
    """The same for higgsinos. Both neutral states are invisible, so one code stands for both."""
    if splitting is not None or ctau is None:
        return _pure_higgsino(mass, higgsino_decays.decays(mass, ctau, splitting=splitting))
    decays = [
        (0.955, (NEUTRALINO, _PION)),
        (0.030, (NEUTRALINO, -pdg.ELECTRON, pdg.ELECTRON + 1)),
        (0.015, (NEUTRALINO, -pdg.MUON, pdg.MUON + 1)),
    ]
    return _multiplet("higgsino", mass, ctau, PURE_HIGGSINO, decays)


def _pure_higgsino(mass: float, found: Decays) -> Model:
    products = higgsino_decays.PRODUCTS
    decays = [(x, (NEUTRALINO, *products[name])) for name, x in found.fractions.items()]
    model = _multiplet("higgsino", mass, found.ctau, PURE_HIGGSINO, decays, found.coupling)
    return dataclasses.replace(
        model,
        description=f"{model.description}, splitting {found.coupling:g} GeV",
        notes=(found.uncertainty, _NO_NEUTRAL_PAIRS),
    )


def chargino_processes(
    table: str, mass: float, spectrum: str, neutralino: int, more: tuple[str, ...] = ()
) -> tuple[Process, ...]:
    """Return chargino pairs and chargino-neutralino, with their tabulated cross sections."""
    return tuple(
        Process(
            (f"SUSY:{production} = on", f"SUSY:idA = {CHARGINO}", f"SUSY:idB = {partner}", *more),
            spectrum + TAN_BETA,
            cross_section(f"{table}_{column}", mass).xsec_pb,
        )
        for column, production, partner in (
            ("c1c1", "qqbar2chi+chi-", CHARGINO),
            ("c1n1", "qqbar2chi+-chi0", neutralino),
        )
    )


def _multiplet(
    name: str,
    mass: float,
    ctau: float,
    mixings: Mixings,
    decays: Channels,
    splitting: float = _SPLITTING,
) -> Model:
    masses = {CHARGINO: mass, NEUTRALINO: mass - splitting}
    spectrum = slha_spectrum(
        masses | dict.fromkeys(DECOUPLED, DECOUPLED_MASS),
        mixings,
        decays={CHARGINO: (HBAR_C / ctau, decays), NEUTRALINO: (0.0, [])},
    )
    processes = chargino_processes(name, mass, spectrum, NEUTRALINO, _NEAR_THRESHOLD)
    description = f"{name}, {mass:g} GeV, {lifetime(ctau)}"
    title = f"{name.capitalize()}s, with the charged one to the neutral one and a soft track"
    return Model(
        description,
        processes,
        (CHARGINO,),
        fast_recoil=_RECOIL,
        title=title,
        llp_name=name,
        xsec_origin=origin_of(name, mass),
    )
