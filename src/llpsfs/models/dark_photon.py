"""A Higgs boson that decays to two dark photons (arXiv:1412.0018)."""

from __future__ import annotations

import math

from llpsfs.generator.model import Model
from llpsfs.models import decay_tables as tables
from llpsfs.models import higgs
from llpsfs.models.building import lifetime
from llpsfs.models.decay_tables import CODES, Channel, Decays

#: As in the Hidden Abelian Higgs Model.
DARK_PHOTON = 1023

# In GeV. From here on, the table has quarks in place of mesons.
_FIRST_QUARKS = 1.95
_QUARKS = [f"{x} {x}" for x in "udscb"]
# The table does not tell these channels' charges apart, nor what its other hadrons are.
_STAND_INS = {
    "K K pi": ("K+ KS pi-", "K- KS pi+", "K+ KL pi-", "K- KL pi+", "K+ K- pi0", "KL KS pi0"),
    "other hadrons": ("pi+ pi- pi+ pi- pi0", "pi+ pi- pi+ pi- pi0 pi0", "K+ K- pi+ pi-"),
}
_SOURCE = (
    "The width is that of Curtin, Essig, Gori and Shelton (arXiv:1412.0018), and the decays to "
    "mesons below 1.95 GeV are those of EventCalc-SHiP."
)
_UNCERTAINTY = (
    "Calculations of the dark photon's hadronic width give lifetimes up to 20% longer, and the "
    "narrow peaks of the J/psi and the Upsilon are absent."
)
_NOTE = (
    "Dark photons come from Higgs decays alone, and are unpolarised. Drell-Yan production and that "
    "in meson decays are missing."
)


def build(
    mass: float,
    ctau: float | None,
    *,
    epsilon: float | None = None,
    branching: float = 1,
    production: str = "ggf",
) -> Model:
    """A Higgs boson decays to two dark photons, which decay through their kinetic mixing."""
    found = decays(mass, ctau, epsilon=epsilon)
    channels = [x for item in found.fractions.items() for x in _channels(*item)]
    channels = tables.within_reach(mass, channels)
    return higgs.to_pair(
        Model(
            f"dark photon, {mass:g} GeV, {lifetime(found.ctau)}",
            (),
            (DARK_PHOTON,),
            higgs.checked_branching(branching),
            (_NOTE, found.uncertainty),
            title="Higgs boson to two dark photons",
            llp_name="dark photon",
        ),
        tables.particle_commands(DARK_PHOTON, "Zd void", 3, mass, found.ctau, channels),
        production,
    )


def decays(mass: float, ctau: float | None, *, epsilon: float | None = None) -> Decays:
    """Return the decays, given c tau in mm or the kinetic mixing."""
    width, fractions = tables.at_mass(tables.data("dark_photon"), mass, "a dark photon")
    hadronic = fractions.pop("hadrons")
    if mass < _FIRST_QUARKS:
        shares = tables.shares_at(tables.data("dark_photon_hadrons"), mass)
        fractions |= dict.fromkeys(_QUARKS, 0.0)
        fractions |= {name: hadronic * x / math.fsum(shares.values()) for name, x in shares.items()}
    return Decays(
        *tables.solved("epsilon", epsilon, ctau, width, 2), fractions, _SOURCE, _UNCERTAINTY
    )


def _channels(name: str, fraction: float) -> list[Channel]:
    if name in _STAND_INS or abs(CODES[name.split()[0]]) > CODES["photon"]:
        return tables.hadrons(fraction, *_STAND_INS.get(name, [name]))
    return [tables.pair(fraction, name)]
