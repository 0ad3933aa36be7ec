"""What a coupling says of a particle's decays, and how Pythia is told of them."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Array
from llpsfs._display import length, rounded, text_table
from llpsfs._errors import InputError, UnphysicalError
from llpsfs._tables import read_table
from llpsfs.events import pdg
from llpsfs.generator.model import HBAR_C

CODES = {"d": 1, "u": 2, "s": 3, "c": 4, "b": 5, "e": 11, "mu": 13, "tau": 15, "nu": 12}
CODES |= {"g": 21, "photon": 22, "pi0": 111, "pi+": 211, "pi-": -211}
CODES |= {"KL": 130, "KS": 310, "K+": 321, "K-": -321}
#: Pythia's meMode for plain phase space, for partons that shower, and for V - A with leptons and
#: with quarks. The last two need the antifermion first.
PHASE_SPACE, PARTONS, WEAK_LEPTONS, WEAK_QUARKS = 0, 91, 22, 94

# In GeV: the masses that Pythia gives to partons, and what it needs beyond them to make hadrons.
_PARTON_MASSES = {1: 0.33, 2: 0.33, 3: 0.5, 4: 1.5, 5: 4.8, pdg.GLUON: 0.0}
_TO_HADRONISE = 0.1
_MEV_PER_GEV = 1000


@dataclass(frozen=True)
class Decays:
    """The lifetime and branching fractions of a particle. `decays` returns one.

    Attributes
    ----------
    ctau : float
        The mean proper decay length, in mm.
    coupling : float
        The value of the model's own parameter, such as ``mixing``, that goes with it.
    fractions : mapping of str to float
        The branching fraction of each open channel with its conjugate, the largest first.
    source : str
        Where these come from.
    uncertainty : str
        How well the width is known at this mass.
    """

    ctau: float
    coupling: float
    fractions: Mapping[str, float]
    source: str
    uncertainty: str

    def __post_init__(self) -> None:
        total, given = sum(self.fractions.values()), self.fractions
        ranked = sorted((name for name in given if given[name] > 0), key=lambda x: -given[x])
        checks.settle(self, fractions={name: given[name] / total for name in ranked})

    @property
    def width(self) -> float:
        """The total width, in GeV."""
        return HBAR_C / self.ctau

    def __str__(self) -> str:
        rows = [(name, rounded(fraction, 3)) for name, fraction in self.fractions.items()]
        head = f"c tau = {length(self.ctau)}, width = {rounded(self.width, 3)} GeV"
        table = text_table(("Decay", "Fraction"), rows)
        return "\n\n".join([head, table, f"{self.source} {self.uncertainty}"])


class Channel(NamedTuple):
    """One line of Pythia's table of decays."""

    fraction: float
    mode: int
    products: tuple[int, ...]


@functools.cache
def data(name: str) -> dict[str, Array]:
    """Return one of the models' tables."""
    return read_table(Path(__file__).parent / "data" / f"{name}.csv")


def at_mass(table: Mapping[str, Array], mass: float, what: str) -> tuple[float, dict[str, float]]:
    """Return the width in GeV, which is a power law between rows, and the fractions."""
    masses = table["mass_gev"]
    if not masses[0] <= mass <= masses[-1]:
        raise InputError(
            f"the decays of {what} are tabulated from {masses[0]:g} to {masses[-1]:g} GeV, not at "
            f"{mass:g} GeV"
        )
    width = np.exp(np.interp(np.log(mass), np.log(masses), np.log(table["width_gev"])))
    return float(width), shares_at(table, mass)


def shares_at(table: Mapping[str, Array], mass: float) -> dict[str, float]:
    """Interpolate a table's fractions. Beyond its ends, they are those of the nearest row."""
    names = (name for name in table if name not in ("mass_gev", "width_gev"))
    return {name: float(np.interp(mass, table["mass_gev"], table[name])) for name in names}


def solved(
    name: str, coupling: float | None, ctau: float | None, width: float, power: int
) -> tuple[float, float]:
    """Return c tau in mm and the coupling, given either, and the width at a coupling of 1."""
    if coupling is None:
        ctau = checks.positive("ctau (in mm)", ctau)
        if (coupling := (HBAR_C / width / ctau) ** (1 / power)) > 1:
            raise UnphysicalError(f"c tau = {ctau:g} mm would need {name} = {coupling:.3g}, over 1")
        return ctau, coupling
    # Far below this, its square would be rounded to zero.
    coupling = checks.number(name, checks.positive(name, coupling), 1e-50, 1)
    return HBAR_C / (width * coupling**power), coupling


def pair(fraction: float, name: str) -> Channel:
    """Return the channel with a name such as "b b", for a particle and its antiparticle."""
    code = CODES[name.split()[0]]
    mode = PARTONS if code in _PARTON_MASSES else PHASE_SPACE
    return Channel(fraction, mode, (code, code if code == pdg.GLUON else -code))


def hadrons(fraction: float, *names: str) -> list[Channel]:
    """Share a fraction equally among some channels such as "pi+ pi-"."""
    products = (tuple(CODES[word] for word in name.split()) for name in names)
    return [Channel(fraction / len(names), PHASE_SPACE, codes) for codes in products]


def within_reach(mass: float, channels: Sequence[Channel]) -> list[Channel]:
    """Drop the channels that are too near their threshold for Pythia.

    Their share goes to the other decays to hadrons, which keeps the leptonic fractions.
    """
    kept = [x for x in channels if x.fraction > 0 and _threshold(x) < mass]
    lost = sum(x.fraction for x in channels) - sum(x.fraction for x in kept)
    takers = [x for x in kept if _is_hadronic(x)] or kept
    factor = 1 + lost / sum(x.fraction for x in takers)
    return [x._replace(fraction=factor * x.fraction) if x in takers else x for x in kept]


def _is_hadronic(channel: Channel) -> bool:
    return any(pdg.is_parton(code) or pdg.is_hadron(code) for code in channel.products)


def _threshold(channel: Channel) -> float:
    return sum(map(_mass, channel.products)) + _TO_HADRONISE * (channel.mode >= PARTONS)


@functools.cache
def _mass(code: int) -> float:
    if abs(code) in _PARTON_MASSES:
        return _PARTON_MASSES[abs(code)]
    # The margin is Pythia's own.
    return (pdg.listed(code).mass or 0.0) / _MEV_PER_GEV + 2.5e-4


def particle_commands(
    code: int, names: str, spin_states: int, mass: float, ctau: float, channels: Sequence[Channel]
) -> tuple[str, ...]:
    """Return the settings for a neutral particle that decays among the hadrons.

    `names` has its own and its antiparticle's, which is "void" if it has none.
    """
    total = sum(x.fraction for x in channels)
    return (
        f"{code}:new = {names} {spin_states} 0 0 {mass} 0 0 0 {ctau}",
        f"{code}:isResonance = off",
        f"{code}:mayDecay = on",
        *(
            f"{code}:addChannel = 1 {fraction / total:.6g} {mode} {' '.join(map(str, products))}"
            for fraction, mode, products in channels
        ),
        # Without it, a pair of leptons would not radiate.
        "HadronLevel:QED = on",
    )
