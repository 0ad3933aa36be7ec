"""What a PDG code says about a particle. Every function takes one code."""

from __future__ import annotations

import functools
import re
import threading

from particle import Particle, pdgid
from particle.exceptions import MatchingIDNotFound
from particle.particle.particle import InvalidParticle, ParticleNotFound

CHARM, BOTTOM, TOP = 4, 5, 6
ELECTRON, MUON, TAU = 11, 13, 15
GLUON, PHOTON, HIGGS = 21, 22, 25
PROTON = 2212
GLUINO = 1000021
FIRST_NUCLEUS = 1_000_000_000
#: The least charge that leaves a track or a deposit, in units of e. Ionisation falls as its square,
#: and the LHC's searches for fractional charges end at 1/3 (CMS, arXiv:2402.09932).
LEAST_CHARGE = 0.3

# Codes left to generators (strings, clusters, the event as a whole), the reggeon and pomeron.
_BOOKKEEPING = frozenset({0, *range(81, 101), 110, 990})
_OLD_COLOUR_OCTETS = frozenset({9900441, 9900443, 9910441, 9900551, 9900553, 9910551})
# New states whose digits encode a charge (Review of Particle Physics, "Monte Carlo particle
# numbering scheme"): fourth generation, extra bosons, leptoquark, supersymmetry, Pythia's
# technihadrons, excited fermions and hidden-valley fermions. Model files use other codes freely.
_ENCODED_CHARGE = (
    range(7, 9),
    range(17, 19),
    range(32, 38),
    range(42, 43),
    range(1_000_021, 1_000_026),
    (1_000_035, 1_000_037, 1_000_039, 1_000_045),
    (3_000_111, 3_000_113, 3_000_115, 3_000_211, 3_000_213, 3_000_215, 3_000_221, 3_000_223),
    *(
        range(family + first, family + first + 6)
        for family in (1_000_000, 2_000_000, 4_000_000, 4_900_000)
        for first in (1, 11)
    ),
)
# Pythia's left-right symmetric bosons.
_THREE_CHARGES = {9900024: 3, 9900041: 6, 9900042: 6}
_QUARK_THREE_CHARGES = {1: -1, 2: 2, 3: -1, 4: 2, 5: -1, 6: 2}
#: What leaves no trace unless a detector says otherwise: neutrinos, neutralino and gravitino.
DEFAULT_INVISIBLE = frozenset({12, -12, 14, -14, 16, -16, 1000022, 1000039})
# The last digits of Pythia's half-formed gluino hadron, of gluinoballs, of gluino mesons and
# baryons, and of squark mesons and baryons.
_R_HADRON = re.compile(r"9002|99[13]|9[1-5]{2}[13]|9[1-5]{3}[24]|[1-6][1-5]2|[1-6][1-5]{2}[13]")
# Neutral kaons and B mesons of definite lifetime, which the scheme does not describe.
_MIXED_MESONS = (130, 310, 150, 510, 350, 530)
# In GeV. No meson or baryon is heavier.
_HEAVIEST_HADRON = 16.0

_cached = functools.lru_cache(maxsize=None, typed=True)


_table_lock = threading.Lock()


def listed(code: int) -> Particle:
    """Return the PDG's entry for a code, or raise as ``Particle.from_pdgid`` does."""
    # The table is read at its first use, and another thread would find it half filled.
    with _table_lock:
        return Particle.from_pdgid(code)


class PrivateCode(int):
    """A known particle's code that a sample uses for a new one, as its mass or flight shows."""


@_cached
def mass_bound(code: int) -> float:
    """Return a mass in GeV above which a particle cannot be the hadron that its code stands for."""
    if not is_hadron(code) or abs(code) >= FIRST_NUCLEUS:
        return float("inf")
    try:
        mass_mev = listed(abs(code)).mass
    except (InvalidParticle, ParticleNotFound):
        mass_mev = None
    # The margin is for the tails of broad resonances.
    return min(2 * mass_mev / 1000 + 2, _HEAVIEST_HADRON) if mass_mev else _HEAVIEST_HADRON


@_cached
def charge(code: int) -> float:
    """Return the charge in units of e; 0 for a code that does not encode one."""
    size = abs(code)
    if is_r_hadron(code):
        thirds = _r_hadron_three_charge(size)
    elif is_diquark(code):
        thirds = sum(_QUARK_THREE_CHARGES[int(digit)] for digit in str(size)[:2])
    elif _follows_scheme(code):
        thirds = pdgid.three_charge(size) or 0
    else:
        thirds = _THREE_CHARGES.get(size, 0)
    return (-thirds if code < 0 else thirds) / 3


@_cached
def encodes_charge(code: int) -> bool:
    """Say whether `charge` knows the code, and does not merely assume that it is neutral."""
    return (
        _follows_scheme(code) or is_r_hadron(code) or is_parton(code) or abs(code) in _THREE_CHARGES
    )


def _follows_scheme(code: int) -> bool:
    size = abs(code)
    return size < 26 or is_hadron(code) or any(size in family for family in _ENCODED_CHARGE)


def _r_hadron_three_charge(size: int) -> int:
    digits = str(size % 1_000_000 // 10).removeprefix("9")
    charges = [_QUARK_THREE_CHARGES.get(int(digit), 0) for digit in digits]
    if len(charges) != 2:
        return sum(charges)
    # A squark meson holds the squark itself. A gluino meson follows ordinary mesons, whose
    # positive code holds the heavier quark if that is up-type and its antiquark if not.
    holds_antiquark = constituent(size) == GLUINO and int(digits[0]) % 2 == 1
    return charges[1] - charges[0] if holds_antiquark else charges[0] - charges[1]


@_cached
def is_r_hadron(code: int) -> bool:
    """Say whether the code is that of a hadron formed around a squark or gluino."""
    size = abs(code)
    return size // 100_000 in (10, 20) and bool(_R_HADRON.fullmatch(str(size % 100_000)))


@_cached
def constituent(code: int) -> int:
    """Return the positive code of an R-hadron's squark or gluino, or of any other particle."""
    size = abs(code)
    if not is_r_hadron(code):
        return size
    leading_digit = int(str(size % 100_000)[0])
    return GLUINO if leading_digit == 9 else size // 1_000_000 * 1_000_000 + leading_digit


def is_supersymmetric(code: int) -> bool:
    """Say whether the code is that of a sparticle."""
    return abs(code) // 1_000_000 in (1, 2) and _follows_scheme(code)


@_cached
def is_coloured(code: int) -> bool:
    """Say whether the code is that of a squark, the gluino, a leptoquark or a heavy quark."""
    size = abs(code)
    is_squark = size // 1_000_000 in (1, 2) and 1 <= size % 1_000_000 <= 6
    return is_squark or size in (GLUINO, 7, 8, 42)


@_cached
def is_diquark(code: int) -> bool:
    """Say whether the code is that of a diquark."""
    size = abs(code)
    return 1100 < size < 6700 and size // 10 % 10 == 0 and 0 < size // 100 % 10 <= size // 1000


@_cached
def is_parton(code: int) -> bool:
    """Say whether the code is a quark, gluon, diquark or a generator's bookkeeping entry."""
    size = abs(code)
    is_diffractive = size // 10_000 == 990 and size % 10 == 0 and size % 10_000 > 100
    is_colour_octet = size // 10_000 in (994, 995) or size in _OLD_COLOUR_OCTETS
    is_bookkeeping = size in _BOOKKEEPING or is_diffractive or is_colour_octet
    return 1 <= size <= 6 or size == GLUON or is_diquark(code) or is_bookkeeping


@_cached
def is_hadron(code: int) -> bool:
    """Say whether the code is a Standard Model hadron or nucleus. R-hadrons are not."""
    size, family = abs(code), abs(code) // 100_000
    if isinstance(code, PrivateCode):
        return False
    if size >= FIRST_NUCLEUS or size in _MIXED_MESONS:
        return True
    # Family 90 holds real mesons, such as the f0(980), as well as private codes.
    if (family > 3 and family != 90) or is_parton(code):
        return False
    # Top quarks form no hadrons. The last digit, 2J + 1, is odd for mesons and even for baryons.
    quarks = str(size % 10_000 // 10)
    is_possible = re.fullmatch("[1-5]{2,3}", quarks) and size % 10 and (size + len(quarks)) % 2
    return bool(is_possible and pdgid.is_hadron(code))


def heavy_flavour(code: int) -> int | None:
    """Return 5 for a hadron with a b quark, and 4 for another one with a c quark."""
    if not is_hadron(code) or abs(code) >= FIRST_NUCLEUS or abs(code) % 10_000 < 400:
        return None
    heaviest = int(max(str(abs(code) % 10_000 // 10)))
    return heaviest if heaviest >= CHARM else None


@_cached
def is_new_physics(code: int) -> bool:
    """Say whether the code lies outside the Standard Model."""
    size = abs(code)
    return isinstance(code, PrivateCode) or not (
        11 <= size <= 16 or 22 <= size <= 25 or is_parton(code) or is_hadron(code)
    )


@_cached
def name(code: int) -> str:
    """Return the particle's name, or its code where it has none."""
    try:
        return str(code if isinstance(code, PrivateCode) else listed(code).name)
    except (InvalidParticle, MatchingIDNotFound, ParticleNotFound):
        return str(code)
