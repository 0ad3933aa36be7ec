"""A Higgs boson or another mediator that decays to two long-lived scalars.

It is the benchmark of ATLAS-EXOT-2019-23 (arXiv:2203.01009), CMS-EXO-20-015 (arXiv:2107.04838) and
CMS-EXO-18-003 (arXiv:2110.04809).
"""

from __future__ import annotations

import dataclasses

from llpsfs import _checks as checks
from llpsfs._errors import InputError, UnphysicalError
from llpsfs.events import pdg
from llpsfs.generator.model import Model, Process
from llpsfs.models import decay_tables as tables
from llpsfs.models import higgs
from llpsfs.models.building import A14_TUNE, lifetime
from llpsfs.models.decay_tables import Channel, Decays

SCALAR = 9000006

# By code: the colours, the Yukawa mass of the Hidden Abelian Higgs Model (arXiv:1412.0018), and
# the least mass of a scalar whose products Pythia can make. In GeV.
_FERMIONS = {4: (3, 1.42, 4.5), 5: (3, 4.7, 11.5), 6: (3, 174.3, 360.0), 15: (1, 1.777, 3.7)}
_CHANNELS = {"yukawa": tuple(_FERMIONS), "b": (5,), "d": (1,), "tau": (15,)}
_LIGHTEST = 2.0
_MIXING, _LEPTONS = "mixing", "leptons"
_PRODUCTS = {
    "yukawa": "the heaviest fermions",
    _MIXING: "what a Higgs boson of its mass would give",
    _LEPTONS: "e e or mu mu",
}
# Isospin gives the charges of the pairs. Four pions stand for the other hadrons.
_MESONS = {
    "pi pi": ("pi+ pi-", "pi+ pi-", "pi0 pi0"),
    "K K": ("K+ K-", "K+ K-", "KS KS", "KL KL"),
    "other hadrons": ("pi+ pi- pi+ pi-", "pi+ pi- pi0 pi0"),
}
# Another mediator has these couplings to quarks, over the Higgs boson's, so that it stays narrow.
_COUPLING = 1e-3
_SOURCE = (
    "The widths are those of Boiarska et al. (arXiv:1904.10447), and below 2 GeV those to mesons "
    "are Winkler's (arXiv:1809.01876)."
)
# Up to each mass in GeV, the factor by which published lifetimes differ.
_SPREADS = {1.5: 1.1, 3.0: 1.8, 10.0: 1.3, 30.0: 1.5, 62.5: 1.3}
_PAIRS_ONLY = (
    "Only pairs of scalars are made. Single ones, from gluon fusion or from the decays of B mesons "
    "and kaons, are missing; below 5 GeV they can be far more."
)
_LEADING_ORDER = (
    "The mediator's cross section is that of a narrow Higgs boson at leading order, about a third "
    "of the true one."
)


def build(
    mass: float,
    ctau: float | None,
    *,
    sin_theta: float | None = None,
    mediator_mass: float = 125,
    decay: str = "yukawa",
    production: str = "ggf",
    branching: float = 1,
) -> Model:
    """A Higgs boson or a heavier mediator decays to two long-lived scalars."""
    decay = _chosen_decay(decay, mass, has_angle=sin_theta is not None)
    production = checks.choice("production", production, ("ggf", "all"))
    if checks.positive("mediator_mass", mediator_mass) < 2.01 * mass:
        raise UnphysicalError(
            f"mediator_mass ({mediator_mass:g} GeV) must be more than twice mass, which is the "
            f"scalar's ({mass:g} GeV)"
        )
    is_higgs = higgs.has_its_mass(mediator_mass)
    if production == "all" and not is_higgs:
        raise InputError('production="all" is for the Higgs boson, with mediator_mass=125')
    notes: tuple[str, ...] = ()
    if decay == _MIXING or ctau is None:
        found = decays(mass, ctau, sin_theta=sin_theta)
        ctau, notes = found.ctau, (_PAIRS_ONLY, found.uncertainty)
        channels = [x for item in found.fractions.items() for x in _channels(*item)]
        channels = tables.within_reach(mass, channels)
        of_scalar = tables.particle_commands(SCALAR, "S void", 1, mass, ctau, channels)
    else:
        of_scalar = _resonance(mass, ctau, decay)
    mediator = "Higgs boson" if is_higgs else f"Mediator of {mediator_mass:g} GeV"
    model = Model(
        f"scalar ({decay}), {mass:g} GeV, from {mediator_mass:g} GeV, {lifetime(ctau)}",
        (),
        (SCALAR,),
        higgs.checked_branching(branching),
        notes,
        title=f"{mediator} to two scalars, each to {_PRODUCTS.get(decay, f'{decay} {decay}')}",
        llp_name="scalar",
    )
    if is_higgs:
        return higgs.to_pair(model, of_scalar, production, mediator_mass)
    couplings = {"u": _COUPLING, "d": _COUPLING, "l": 0, "Z": 0, "W": 0}
    commands = (
        *A14_TUNE,
        *of_scalar,
        *higgs.decay_commands(mediator_mass, SCALAR),
        "Higgs:useBSM = on",
        "HiggsBSM:gg2H1 = on",
        *(f"HiggsH1:coup2{name} = {value}" for name, value in couplings.items()),
    )
    return dataclasses.replace(
        model,
        processes=(Process(commands),),
        k_factor=branching / _COUPLING**2,
        notes=(_LEADING_ORDER, *notes),
    )


def decays(
    mass: float, ctau: float | None, *, sin_theta: float | None = None, decay: str = _MIXING
) -> Decays:
    """Return the decays by mixing with the Higgs boson, given c tau in mm or the angle's sine."""
    _chosen_decay(decay, mass, has_angle=True)
    width, fractions = tables.at_mass(tables.data("scalar"), mass, "a scalar")
    spread = next(factor for end, factor in _SPREADS.items() if mass <= end)
    uncertainty = (
        f"Near this mass, calculations of the scalar's hadronic width differ by up to a factor of "
        f"{spread:g}, and the lifetime that follows from sin_theta with them."
    )
    return Decays(
        *tables.solved("sin_theta", sin_theta, ctau, width, 2), fractions, _SOURCE, uncertainty
    )


def _chosen_decay(decay: str, mass: float, *, has_angle: bool) -> str:
    """Return "mixing" in place of "yukawa" where fermions alone would not do."""
    decay = checks.choice("decay", decay, [*_CHANNELS, _MIXING, _LEPTONS])
    if has_angle and decay not in ("yukawa", _MIXING):
        raise InputError(f"sin_theta sets the decays, so decay={decay!r} needs ctau instead")
    is_light = mass < min(least for *_, least in _FERMIONS.values())
    return _MIXING if decay == "yukawa" and (has_angle or is_light) else decay


def _channels(name: str, fraction: float) -> list[Channel]:
    if name in _MESONS:
        return tables.hadrons(fraction, *_MESONS[name])
    return [tables.pair(fraction, name)]


def fractions(mass: float, decay: str) -> dict[int, float]:
    """Return the branching fraction to each fermion, which for "yukawa" goes as N m² β³."""
    if decay == _LEPTONS and mass >= _LIGHTEST:
        return {pdg.ELECTRON: 0.5, pdg.MUON: 0.5}
    widths = {}
    for code in _CHANNELS.get(decay, ()):
        colours, fermion, least = _FERMIONS.get(code, (3, 0.005, _LIGHTEST))
        if mass >= least:
            widths[code] = colours * fermion**2 * (1 - (2 * fermion / mass) ** 2) ** 1.5
    if not widths:
        raise UnphysicalError(f"a scalar of {mass:g} GeV is too light for decay={decay!r}")
    return {code: width / sum(widths.values()) for code, width in widths.items()}


def _resonance(mass: float, ctau: float, decay: str) -> tuple[str, ...]:
    return (
        f"{SCALAR}:new = S void 1 0 0 {mass} 1e-8 {0.99 * mass} {1.01 * mass} {ctau}",
        f"{SCALAR}:isResonance = on",
        # Pythia keeps a new particle stable if its c tau is 1 m or more.
        f"{SCALAR}:mayDecay = on",
        f"{SCALAR}:tauCalc = off",
        *(
            f"{SCALAR}:addChannel = 1 {fraction:.6g} 100 {code} {-code}"
            for code, fraction in fractions(mass, decay).items()
        ),
    )
