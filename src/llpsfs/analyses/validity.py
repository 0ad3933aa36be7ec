"""The short form of a search's coverage, which has only its lifetimes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from llpsfs import _checks as checks
from llpsfs._errors import InputError
from llpsfs.analyses.coverage import (
    CHARGED,
    CTAU,
    NEUTRAL,
    PRODUCTS,
    R_HADRONS,
    Bound,
    Coverage,
    lifetime_bound,
)

CHARGE, DECAY = "charge", "decay"

# In GeV.
_FEW = Bound("released energy", 2.5, source="")


@dataclass(frozen=True, kw_only=True)
class Validity:
    """The lifetimes at which a search is validated. A `Coverage` can say more.

    An event's longest-lived new particle that decays is compared with the range, with a margin of
    10%. A search whose range starts above zero and has no end is one for stable particles too.

    Parameters
    ----------
    ctau : pair of float
        The lowest and highest mean proper decay length, in mm. The default is any.
    reason : str, optional
        A sentence on what goes wrong outside, which is added to the warning.
    needs : {"charge", "decay"}, optional
        What no signal can be without: a charged long-lived particle, or a decay that releases more
        than a few GeV. If a sample lacks it and no event passes, more events are not asked for.
    """

    ctau: tuple[float, float] = (0.0, math.inf)
    reason: str = ""
    needs: str | None = None

    def __post_init__(self) -> None:
        ends = tuple(
            checks.positive("ctau", end, or_zero=True, allow_infinite=True)
            for end in checks.items("ctau", self.ctau)
        )
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"ctau must be (lowest, highest) in mm, not {self.ctau!r}")
        needs = self.needs and checks.choice("needs", self.needs, (CHARGE, DECAY))
        checks.settle(self, ctau=ends, needs=needs)


def takes_stable(validity: object) -> bool:
    """Say whether a search is meant for particles that never decay."""
    return isinstance(validity, Validity) and 0 < validity.ctau[0] < validity.ctau[1] == math.inf


def validity_of(coverage: Coverage) -> Validity:
    """Return the part of a coverage that a validity can hold."""
    bound = lifetime_bound(coverage)
    needs = DECAY if coverage.products else None if NEUTRAL in coverage.particles else CHARGE
    return Validity(ctau=(bound.low, bound.high), reason=bound.source, needs=needs)


def with_validity(coverage: Coverage | None, validity: Validity, *, with_needs: bool) -> Coverage:
    """Return a coverage that has a validity's lifetimes, and if there is none yet, its needs."""
    if coverage and validity == validity_of(coverage):
        return coverage
    own = [Bound(CTAU, *validity.ctau, source=validity.reason)] * (validity.ctau != (0, math.inf))
    if coverage:
        return replace(coverage, bounds=[*own, *(x for x in coverage.bounds if x.quantity != CTAU)])
    if with_needs and validity.needs == CHARGE:
        return Coverage(particles=[CHARGED, R_HADRONS], bounds=own)
    if with_needs and validity.needs == DECAY:
        return Coverage(products=PRODUCTS, bounds=[*own, _FEW])
    return Coverage(bounds=own)
