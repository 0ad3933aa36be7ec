"""What a PDG code says about a particle. Every function takes one code."""

from __future__ import annotations

from functools import cache

from particle import Particle, pdgid
from particle.exceptions import MatchingIDNotFound
from particle.particle.particle import InvalidParticle, ParticleNotFound

CHARM, BOTTOM = 4, 5
ELECTRON, MUON, TAU = 11, 13, 15
GLUON, PHOTON = 21, 22
PROTON = 2212
GLUINO = 1000021
FIRST_NUCLEUS = 1_000_000_000

# Codes left to generators (strings, clusters, the event as a whole), the reggeon and pomeron.
_BOOKKEEPING = frozenset({0, *range(81, 101), 110, 990})
_OLD_COLOUR_OCTETS = frozenset({9900441, 9900443, 9910441, 9900551, 9900553, 9910551})
# New states whose digits encode a charge (Review of Particle Physics, "Monte Carlo particle
# numbering scheme"): fourth generation, extra bosons, leptoquark, supersymmetry, technicolour,
# excited fermions and hidden-valley fermions. Model files use the other codes freely.
_ENCODED_CHARGE = (
    range(7, 9),
    range(17, 19),
    range(32, 38),
    range(42, 43),
    range(1_000_001, 1_000_040),
    range(2_000_001, 2_000_017),
    range(3_000_000, 4_000_017),
    range(4_900_001, 4_900_017),
)
# Pythia's left-right symmetric bosons.
_THREE_CHARGES = {9900024: 3, 9900041: 6, 9900042: 6}
_QUARK_THREE_CHARGES = {1: -1, 2: 2, 3: -1, 4: 2, 5: -1, 6: 2}
#: What leaves no trace unless a detector says otherwise: neutrinos, neutralino and gravitino.
DEFAULT_INVISIBLE = frozenset({12, -12, 14, -14, 16, -16, 1000022, 1000039})


@cache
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


@cache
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


def is_r_hadron(code: int) -> bool:
    """Say whether the code is that of a hadron formed around a squark or gluino."""
    size = abs(code)
    return size // 100_000 in (10, 20) and size % 100_000 >= 100


def constituent(code: int) -> int:
    """Return the positive code of an R-hadron's squark or gluino, or of any other particle."""
    size = abs(code)
    if not is_r_hadron(code):
        return size
    leading_digit = int(str(size % 100_000)[0])
    return GLUINO if leading_digit == 9 else size // 1_000_000 * 1_000_000 + leading_digit


def is_diquark(code: int) -> bool:
    """Say whether the code is that of a diquark."""
    size = abs(code)
    return 1100 < size < 6700 and size // 10 % 10 == 0 and 0 < size // 100 % 10 <= size // 1000


@cache
def is_parton(code: int) -> bool:
    """Say whether the code is a quark, gluon, diquark or a generator's bookkeeping entry."""
    size = abs(code)
    is_diffractive = size // 10_000 == 990 and size % 10 == 0 and size % 10_000 > 100
    is_colour_octet = size // 10_000 in (994, 995) or size in _OLD_COLOUR_OCTETS
    is_bookkeeping = size in _BOOKKEEPING or is_diffractive or is_colour_octet
    return 1 <= size <= 6 or size == GLUON or is_diquark(code) or is_bookkeeping


@cache
def is_hadron(code: int) -> bool:
    """Say whether the code is a Standard Model hadron or nucleus. R-hadrons are not."""
    family = abs(code) // 100_000
    if abs(code) >= FIRST_NUCLEUS:
        return True
    # Family 90 holds real mesons, such as the f0(980), as well as private codes.
    if (family > 3 and family != 90) or is_parton(code):
        return False
    return bool(pdgid.is_hadron(code)) or abs(code) in (130, 310)


@cache
def is_new_physics(code: int) -> bool:
    """Say whether the code lies outside the Standard Model."""
    size = abs(code)
    return not (11 <= size <= 16 or 22 <= size <= 25 or is_parton(code) or is_hadron(code))


@cache
def name(code: int) -> str:
    """Return the particle's name, or its code where it has none."""
    try:
        return str(Particle.from_pdgid(code).name)
    except (InvalidParticle, MatchingIDNotFound, ParticleNotFound):
        return str(code)
