"""The properties of a new particle, as an input declares them or as events show them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from llpsfs.events import pdg

#: The sorted sizes of the codes of a decay's products, as `signature` gives them.
Products = tuple[int, ...]
#: In a signature, this stands for any number of light quarks, gluons and hadrons.
HADRONS = 0
#: In mm. Hardly any particle with a longer c tau decays in a detector, so it is as good as stable.
AS_GOOD_AS_STABLE = 1e9


class Properties(NamedTuple):
    """What is known of the particle with a positive code. What is not known is None."""

    code: int
    #: In GeV, and in units of e.
    mass: float | None = None
    charge: float | None = None
    has_antiparticle: bool | None = None
    #: In mm, and infinite if it is stable.
    ctau: float | None = None
    #: The fraction of each signature, the largest first. They add up to 1.
    channels: tuple[tuple[float, Products], ...] = ()
    #: The squark or gluino whose codes its R-hadrons have, if that is another.
    host: int = 0

    def to_plain(self) -> dict[str, Any]:
        """Return the fields for JSON, which has no infinity."""
        return self._asdict() | ({"ctau": "stable"} if self.ctau == math.inf else {})

    @classmethod
    def from_plain(cls, fields: dict[str, Any]) -> Properties:
        """Return what `to_plain` was given."""
        channels = tuple((fraction, tuple(codes)) for fraction, codes in fields["channels"])
        ctau = math.inf if fields["ctau"] == "stable" else fields["ctau"]
        return cls(**fields)._replace(channels=channels, ctau=ctau)


def signature(products: Iterable[int]) -> Products:
    """Reduce a decay to what a generator keeps of it, however it showers and radiates."""
    sizes = [abs(code) for code in products]
    kept = [x for x in sizes if x == pdg.TOP or not (pdg.is_parton(x) or pdg.is_hadron(x))]
    hadrons = [HADRONS] if len(kept) < len(sizes) else []
    n_others = len(sizes) - kept.count(pdg.PHOTON)
    if n_others >= 2:
        kept = [code for code in kept if code != pdg.PHOTON]
    return tuple(sorted([*hadrons, *kept]))


def shares(weighted: Iterable[tuple[float, Sequence[int]]]) -> tuple[tuple[float, Products], ...]:
    """Return the fraction of each signature among some weighted decays."""
    sums: dict[Products, float] = {}
    for weight, products in weighted:
        sums[tuple(products)] = sums.get(tuple(products), 0.0) + weight
    total = sum(sums.values())
    return tuple(sorted(((x / total, key) for key, x in sums.items() if x > 0), reverse=True))
