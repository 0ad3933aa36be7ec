"""A Higgs boson or another mediator that decays to two long-lived scalars.

It is the benchmark of ATLAS-EXOT-2019-23 (arXiv:2203.01009) and CMS-EXO-20-015 (arXiv:2107.04838).
"""

from __future__ import annotations

import dataclasses
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnphysicalError
from llpsfs.events.facts import Facts, Parent
from llpsfs.generator.model import Model, Process
from llpsfs.models import higgs
from llpsfs.models.building import A14_TUNE, lifetime

SCALAR = 9000006

# By code: the colours, the Yukawa mass of the Hidden Abelian Higgs Model (arXiv:1412.0018), and
# the least mass of a scalar whose products Pythia can make. In GeV.
_FERMIONS = {4: (3, 1.42, 4.5), 5: (3, 4.7, 11.5), 6: (3, 174.3, 360.0), 15: (1, 1.777, 3.7)}
_CHANNELS = {"yukawa": tuple(_FERMIONS), "b": (5,), "d": (1,), "tau": (15,)}
_LIGHTEST = 2.0
# The mediator's width over its mass, which makes it narrow.
_WIDTH = 1e-4
# Another mediator has these couplings to quarks, over the Higgs boson's, so that it stays narrow.
_COUPLING = 1e-3


def build(
    mass: float,
    ctau: float,
    *,
    mediator_mass: float = 125,
    decay: str = "yukawa",
    production: str = "ggf",
    branching: float = 1,
) -> Model:
    """A Higgs boson or a heavier mediator decays to two scalars, and those to fermion pairs."""
    decay = checks.choice("decay", decay, _CHANNELS)
    production = checks.choice("production", production, ("ggf", "all"))
    if checks.positive("branching", branching) > 1:
        raise InputError(f"branching is a fraction of at most 1, not {branching:g}")
    if checks.positive("mediator_mass", mediator_mass) < 2.01 * mass:
        raise UnphysicalError(
            f"mediator_mass ({mediator_mass:g} GeV) must be more than twice mass, which is the "
            f"scalar's ({mass:g} GeV)"
        )
    is_higgs = abs(mediator_mass - higgs.MASS) < 1
    if production == "all" and not is_higgs:
        raise InputError('production="all" is for the Higgs boson, with mediator_mass=125')
    commands = (*A14_TUNE, *_scalar(mass, ctau, decay), *_mediator(mediator_mass))
    description = f"scalar ({decay}), {mass:g} GeV, from {mediator_mass:g} GeV, {lifetime(ctau)}"
    mediator = "Higgs boson" if is_higgs else f"Mediator of {mediator_mass:g} GeV"
    products = "the heaviest fermions" if decay == "yukawa" else f"{decay} {decay}"
    words: dict[str, Any] = {
        "title": f"{mediator} to two scalars, each to {products}",
        "llp_name": "scalar",
    }
    if not is_higgs:
        note = (
            "The mediator's cross section is that of a narrow Higgs boson at leading order, about "
            "a third of the true one."
        )
        couplings = {"u": _COUPLING, "d": _COUPLING, "l": 0, "Z": 0, "W": 0}
        own = (f"HiggsH1:coup2{name} = {value}" for name, value in couplings.items())
        process = Process((*commands, "Higgs:useBSM = on", "HiggsBSM:gg2H1 = on", *own))
        return Model(description, (process,), (SCALAR,), branching / _COUPLING**2, (note,), **words)
    processes = tuple(
        dataclasses.replace(x, commands=(*commands, *x.commands)) for x in higgs.modes(production)
    )
    return Model(
        description,
        processes,
        (SCALAR,),
        branching,
        (higgs.NOTES[production],),
        facts=Facts(parent=Parent(mediator, round(sum(x.xsec_pb or 0 for x in processes), 4))),
        **words,
    )


def fractions(mass: float, decay: str) -> dict[int, float]:
    """Return the branching fraction to each fermion, which for "yukawa" goes as N m² β³."""
    widths = {}
    for code in _CHANNELS[decay]:
        colours, fermion, least = _FERMIONS.get(code, (3, 0.005, _LIGHTEST))
        if mass >= least:
            widths[code] = colours * fermion**2 * (1 - (2 * fermion / mass) ** 2) ** 1.5
    if not widths:
        raise UnphysicalError(f"a scalar of {mass:g} GeV is too light for decay={decay!r}")
    return {code: width / sum(widths.values()) for code, width in widths.items()}


def _scalar(mass: float, ctau: float, decay: str) -> list[str]:
    return [
        f"{SCALAR}:new = S void 1 0 0 {mass} 1e-8 {0.99 * mass} {1.01 * mass} {ctau}",
        f"{SCALAR}:isResonance = on",
        # Pythia keeps a new particle stable if its c tau is 1 m or more.
        f"{SCALAR}:mayDecay = on",
        f"{SCALAR}:tauCalc = off",
        *(
            f"{SCALAR}:addChannel = 1 {fraction:.6g} 100 {code} {-code}"
            for code, fraction in fractions(mass, decay).items()
        ),
    ]


def _mediator(mass: float) -> list[str]:
    return [
        f"25:m0 = {mass}",
        f"25:mMin = {0.996 * mass}",
        f"25:mMax = {1.004 * mass}",
        f"25:mWidth = {_WIDTH * mass}",
        # The other channels have to stay, as Pythia takes the production rate from them.
        "25:onMode = off",
        f"25:addChannel = 1 1 100 {SCALAR} {SCALAR}",
    ]
