"""What events show of their new particles, beside what was declared."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from llpsfs._display import length, rounded
from llpsfs.events import names, pdg
from llpsfs.events.census import PROMPT_CTAU, Census
from llpsfs.events.properties import HADRONS, Products, Properties, shares

HEADER = ("Particle", "", "Mass [GeV]", "Charge", "c tau", "Decays")

_WORDS = {HADRONS: "hadrons", pdg.TOP: "t", 11: "e", 13: "mu", 15: "tau", 22: "photon"}
_WORDS |= {12: "nu", 14: "nu", 16: "nu", 23: "Z", 24: "W", 25: "h"}
_MOST_CHANNELS = 3


class Audited(NamedTuple):
    """One particle as it is declared, and as it is generated."""

    declared: Properties
    generated: Properties

    def to_plain(self) -> dict[str, Any]:
        """Return both for JSON."""
        return {name: x.to_plain() for name, x in self._asdict().items()}


def generated(declared: Properties, census: Census) -> Properties | None:
    """Return what events show of a particle, or None if they do not have it."""
    if not (own := census.species.get(declared.code)):
        return None
    flights = census.species.get(declared.host, own)
    n_plain = own.n_all - own.n_r_hadrons
    decays = ((count, key[1]) for key, count in census.decays.items() if key[0] == declared.code)
    return Properties(
        declared.code,
        own.mass[0],
        round(3 * own.sum_charge / n_plain) / 3 if n_plain else None,
        True if own.n_antiparticles else None,
        flights.whole_ctau if flights.n_decays > flights.n_final * 0.02 else math.inf,
        shares(decays),
        declared.host,
    )


def audited(census: Census) -> tuple[Audited, ...]:
    """Return the particles of a sample whose input declares them long-lived or stable.

    One that two parts of the sample declare differently is left out.
    """
    declared = census.facts.declared
    counts = Counter(x.code for x in declared)
    pairs = ((x, generated(x, census)) for x in declared if counts[x.code] == 1)
    return tuple(Audited(x, found) for x, found in pairs if found)


def rows(particles: Iterable[Audited]) -> list[tuple[str, ...]]:
    """Return two rows of a table for each particle."""
    return [
        (label, name, *_cells(x))
        for pair in particles
        for label, name, x in zip(
            (names.describe(pair[0].code), ""), pair._fields, pair, strict=True
        )
    ]


def ctau_text(ctau: float) -> str:
    """Write a c tau in mm."""
    return length(ctau) if ctau > PROMPT_CTAU else "prompt"


def products_text(products: Products) -> str:
    """Name the products of a decay."""
    ordered = sorted(products, reverse=True)
    return " ".join(
        _WORDS.get(code) or names.name(code).removeprefix("particle ") for code in ordered
    )


def charge_text(charge: float) -> str:
    """Write a charge in thirds, if it needs them."""
    thirds = round(3 * charge)
    return f"{thirds}/3" if thirds % 3 else str(thirds // 3)


def _cells(x: Properties) -> Sequence[str]:
    # The flavours of neutrinos have one name.
    named: defaultdict[str, float] = defaultdict(float)
    for share, products in x.channels:
        named[products_text(products)] += share
    decays = [f"{to} {named[to]:.0%}" for to in sorted(named, key=lambda to: -named[to])]
    return (
        "" if x.mass is None else rounded(x.mass, 4),
        "" if x.charge is None else charge_text(x.charge),
        "" if x.ctau is None else ctau_text(x.ctau),
        ", ".join(decays[:_MOST_CHANNELS] + ["..."] * (len(decays) > _MOST_CHANNELS)),
    )
