"""The signals that a search is made for. Only those may exclude."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from llpsfs import _checks as checks
from llpsfs._arrays import Bools
from llpsfs._errors import InputError
from llpsfs.events.kinematics import MM_PER_NS
from llpsfs.reco.table import Table

OUR_JUDGEMENT = "This is our judgement."
NEUTRAL, CHARGED, R_HADRONS = PARTICLES = ("neutral", "charged", "R-hadrons")
PRODUCTS = ("hadrons", "taus", "electrons", "muons", "photons")
CTAU, COUNT = "ctau", "count"

# A sample's lifetime is only measured, and an R-hadron is a little heavier than its gluino.
_CTAU_MARGIN, _MARGIN = 1.1, 1.02
_Measure = Callable[[Table], ArrayLike]
#: The unit of each quantity that is known by its name, and how it is measured.
_QUANTITIES: dict[str, tuple[str, _Measure | None]] = {
    CTAU: ("mm", None),
    "mass": ("GeV", lambda x: x.generated_mass),
    # That of an R-hadron changes as it flies.
    "charge": ("", lambda x: np.where(x.is_r_hadron, 1, abs(x.charge))),
    COUNT: ("", lambda x: x["count"]),
    "visible energy": ("GeV", lambda x: x.visible_energy),
    "visible pT": ("GeV", lambda x: x.products.sum(x.products.pt * ~x.products.is_invisible)),
    "released energy": ("GeV", lambda x: x.released_energy),
    "pT": ("GeV", lambda x: x.pt),
    "beta gamma": ("", lambda x: x.beta_gamma),
    "delay": ("ns", lambda x: np.where(x.decays, x.delay, 0) / MM_PER_NS),
    "production radius": ("mm", lambda x: x.production_r),
    "prompt lepton pT": ("GeV", lambda x: x.prompt_lepton_pt),
}


class Gap(NamedTuple):
    """What lies beyond one end of a bound. Without a side, it is a wrong particle or decay."""

    quantity: str
    side: str = ""
    end: float = 0.0
    unit: str = ""
    #: Whether the signal there still counts, as a mild extrapolation.
    is_mild: bool = False
    source: str = ""

    def holds(self, values: ArrayLike) -> Bools:
        """Say which values lie in the gap."""
        margin = _CTAU_MARGIN if self.quantity == CTAU else _MARGIN
        if self.side == "below":
            return np.less(values, self.end / margin)
        return np.greater(values, self.end * margin)


OTHER_PARTICLE, OTHER_DECAY = Gap("particles"), Gap("products")


@dataclass(frozen=True)
class Bound:
    """The range of one property of a long-lived particle that a search is made for.

    Parameters
    ----------
    quantity : str
        "ctau" (the species' mean, in mm); "mass", "pT", "visible pT", "visible energy" or "released
        energy" (the same in the particle's rest frame), in GeV; "charge" (its size); "count" (of
        such particles in the event); "beta gamma"; "delay" (in ns); "production radius" (in mm); or
        "prompt lepton pT" (the event's highest, in GeV). With `of`, any name.
    low, high : float
        Signal from outside this range is left out.
    tested : pair of float, optional
        The narrower range that has been checked. Signal outside it counts, and gets a note.
    source : str
        A sentence on where the ends come from. By default they are your judgement.
    of : callable, optional
        Gives a value for each row of a table like ``reco.truth.long_lived``.
    unit : str, optional
        The unit of those values.
    """

    quantity: str
    low: float = 0.0
    high: float = math.inf
    _: KW_ONLY
    tested: tuple[float, float] | None = None
    source: str = OUR_JUDGEMENT
    of: _Measure | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        if self.of is None:
            quantity = checks.choice("quantity", self.quantity, _QUANTITIES)
            checks.settle(self, quantity=quantity, unit=_QUANTITIES[quantity][0])
        elif not callable(self.of) or self.quantity in _QUANTITIES:
            raise InputError("of must be a function of a table, for a quantity with a new name")
        for name in ("quantity", "source", "unit"):
            checks.instance(name, getattr(self, name), str)
        tested = checks.items("tested", self.tested or (self.low, self.high))
        ends = [
            checks.positive(f"each end of {self.quantity}", end, or_zero=True, allow_infinite=True)
            for end in (self.low, *tested, self.high)
        ]
        if len(tested) != 2 or ends != sorted(ends):
            raise InputError(
                f"{self.quantity} needs low <= high, and tested as a pair between them, not "
                f"{self.low!r}, {self.high!r} and {self.tested!r}"
            )
        checks.settle(self, low=ends[0], high=ends[3], tested=self.tested and tuple(ends[1:3]))

    @cached_property
    def _gaps(self) -> list[Gap]:
        tested = self.tested or (self.low, self.high)
        return [
            Gap(self.quantity, side, place, self.unit, place != end, self.source)
            for side, end, last in (("below", self.low, tested[0]), ("above", self.high, tested[1]))
            for place in dict.fromkeys([end, last])
            if place != (0 if side == "below" else math.inf)
        ]


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """The long-lived particles that a search is made for. Signal from others does not count.

    Parameters
    ----------
    particles : sequence of {"neutral", "charged", "R-hadrons"}
        The default is all three.
    products : sequence of {"hadrons", "taus", "electrons", "muons", "photons"}, optional
        A decay must give one of these. By default it need not decay at all.
    bounds : sequence of Bound, optional
        At most one for each quantity.
    made_for : sequence of Coverage, optional
        For a search whose cuts are safe on any signal, the narrower sets that it is meant for.
        Other signal counts, but unless it excludes the model, that is not called covered.
    """

    particles: Sequence[str] = PARTICLES
    products: Sequence[str] = ()
    bounds: Sequence[Bound] = ()
    made_for: Sequence[Coverage] = ()

    def __post_init__(self) -> None:
        for name, known in (("particles", PARTICLES), ("products", PRODUCTS)):
            given = checks.items(name, getattr(self, name), or_one=True)
            chosen = tuple(checks.choice(f"each of {name}", x, known) for x in given)
            checks.settle(self, **{name: chosen})
        given = checks.items("bounds", self.bounds, or_one=True)
        bounds = tuple(checks.instance("each of bounds", x, Bound) for x in given)
        if len({bound.quantity for bound in bounds}) < len(bounds):
            raise InputError("bounds must name each quantity only once")
        given = checks.items("made_for", self.made_for, or_one=True)
        narrower = tuple(checks.instance("each of made_for", x, Coverage) for x in given)
        if any(x.made_for for x in narrower):
            raise InputError("a coverage within made_for takes no made_for of its own")
        checks.settle(self, bounds=bounds, made_for=narrower)


_ANY_LIFETIME = Bound(CTAU, source="")


def lifetime_bound(coverage: Coverage) -> Bound:
    """Return the range of lifetimes, which may be all."""
    return next((x for x in coverage.bounds if x.quantity == CTAU), _ANY_LIFETIME)


def lifetime_gap(coverage: Coverage, ctau: float) -> Gap | None:
    """Return the gap in which a species' mean c tau in mm lies, if any."""
    return next((gap for gap in lifetime_bound(coverage)._gaps if gap.holds(ctau)), None)


def is_sought(gaps: Mapping[Gap, Bools]) -> Bools:
    """Say which particles are of the right kind and have the right decay, given `gaps_of`."""
    return ~(gaps[OTHER_PARTICLE] | gaps.get(OTHER_DECAY, False))


def gaps_of(coverage: Coverage, llps: Table) -> dict[Gap, Bools]:
    """Say which particles lie in each gap, given them with the columns of `run.profiles`.

    Lifetimes are left out, as only a whole sample shows them.
    """
    found = {OTHER_PARTICLE: ~np.isin(llps.kind, [PARTICLES.index(x) for x in coverage.particles])}
    if coverage.products:
        found[OTHER_DECAY] = ~np.any([llps[f"to_{x}"] for x in coverage.products], axis=0)
    for bound in coverage.bounds:
        if measure := bound.of or _QUANTITIES[bound.quantity][1]:
            values = np.asarray(measure(llps), np.float64)
            if values.shape != (len(llps),) or np.isnan(values).any():
                raise InputError(f"the bound on {bound.quantity} needs a number for each particle")
            found |= {gap: gap.holds(values) for gap in bound._gaps}
    return found
