"""Decays to three quarks, the benchmarks of ATLAS-SUSY-2018-13 (arXiv:2301.13866).

The channels are those of the SLHA cards in github.com/llprecasting/recastingCodes.
"""

from __future__ import annotations

from collections.abc import Sequence

from llpsfs import _checks as checks
from llpsfs._errors import UnphysicalError
from llpsfs.generator.model import HBAR_C, Model, Process
from llpsfs.generator.susy import (
    CHARGINO,
    DECOUPLED,
    DECOUPLED_MASS,
    NEUTRALINO,
    PURE_HIGGSINO,
    SECOND_NEUTRALINO,
    TAN_BETA,
)
from llpsfs.models import gluino
from llpsfs.models.building import A14_TUNE, LEADING_ORDER, Channels, slha_spectrum
from llpsfs.models.cross_sections import origin_of, tabulated_xsec_pb

# In GeV.
_GLUINO_WIDTH, _HIGGSINO_SPLITTING = 1.0, 1.0
_LOWEST_MASS = {"light": 10.0, "heavy": 200.0}
# The quarks that neutralinos and the positive chargino decay to, all channels alike.
_NEUTRAL = {
    "light": [(2, 1, 3), (4, 1, 3), (-2, -1, -3), (-4, -1, -3)],
    "heavy": [(6, 3, 5), (-6, -3, -5)],
}
_CHARGED = {
    "light": [
        *[(2, 1, 4), (2, 1, 2), (2, 3, 4), (2, 3, 2), (4, 1, 4), (4, 3, 4)],
        *[(-1, -1, -3), (-1, -3, -3)],
    ],
    "heavy": [(-3, -5, -5)],
}


def from_gluinos(mass: float, ctau: float, *, gluino_mass: float) -> Model:
    """Prompt gluino pairs, each giving two quarks and a neutralino that decays to three more."""
    _check_mass(mass, "light")
    if checks.positive("gluino_mass", gluino_mass) < mass + gluino.MIN_SPLITTING:
        raise UnphysicalError(
            f"gluino_mass ({gluino_mass:g} GeV) must be at least {gluino.MIN_SPLITTING:g} GeV "
            f"above mass, which is the neutralino's ({mass:g} GeV)"
        )
    decay = (HBAR_C / ctau, _alike(_NEUTRAL["light"]))
    spectrum = gluino.spectrum(gluino_mass, _GLUINO_WIDTH, mass, decay)
    xsec_pb = tabulated_xsec_pb("gluino", gluino_mass)
    return Model(
        f"UDD, gluino {gluino_mass:g} GeV, neutralino {mass:g} GeV, c tau = {ctau:g} mm",
        (Process(gluino.PRODUCTION, spectrum, xsec_pb),),
        llp=(NEUTRALINO,),
        title=f"Gluinos of {gluino_mass:g} GeV, each to a neutralino that decays to three quarks",
        notes=() if xsec_pb else (LEADING_ORDER,),
        xsec_origin=origin_of("gluino", gluino_mass),
    )


def higgsinos(mass: float, ctau: float, *, decay: str = "light") -> Model:
    """Pairs of three higgsinos with one lifetime, which each decay to three quarks."""
    decay = checks.choice("decay", decay, _NEUTRAL)
    _check_mass(mass, decay)
    heavier, width = mass + _HIGGSINO_SPLITTING, HBAR_C / ctau
    masses = {NEUTRALINO: mass, SECOND_NEUTRALINO: -heavier, CHARGINO: heavier}
    channels = {NEUTRALINO: _NEUTRAL, SECOND_NEUTRALINO: _NEUTRAL, CHARGINO: _CHARGED}
    spectrum = slha_spectrum(
        dict.fromkeys(DECOUPLED, DECOUPLED_MASS) | masses,
        PURE_HIGGSINO,
        {code: (width, _alike(table[decay])) for code, table in channels.items()},
    )
    pairs = ("chi0chi0", "chi+-chi0", "chi+chi-")
    commands = (*A14_TUNE, *(f"SUSY:qqbar2{pair} = on" for pair in pairs))
    xsec_pb = tabulated_xsec_pb("higgsino_total", mass)
    return Model(
        f"UDD higgsinos ({decay} quarks), {mass:g} GeV, c tau = {ctau:g} mm",
        (Process(commands, spectrum + TAN_BETA, xsec_pb),),
        llp=tuple(masses),
        title=f"Higgsino pairs, each to three {decay} quarks",
        llp_name="higgsino",
        notes=() if xsec_pb else (LEADING_ORDER,),
        xsec_origin=origin_of("higgsino_total", mass),
    )


def _alike(channels: Sequence[Sequence[int]]) -> Channels:
    return [(1 / len(channels), quarks) for quarks in channels]


def _check_mass(mass: float, decay: str) -> None:
    if mass < _LOWEST_MASS[decay]:
        raise UnphysicalError(
            f"a decay to {decay} quarks needs a mass of at least {_LOWEST_MASS[decay]:g} GeV, "
            f"not {mass:g}"
        )
