"""What a source states about its events, beyond the particles in them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from llpsfs.events.properties import Properties


class Parent(NamedTuple):
    """A known particle whose decay gives the signal. Limits are also its branching fraction."""

    name: str
    #: Its whole production cross section.
    xsec_pb: float


class XsecOrigin(NamedTuple):
    """Where a sample's cross section comes from."""

    #: The order of the calculation, or nothing if that is unknown.
    order: str
    source: str
    #: Its relative error, if the source gives one.
    error: float | None = None


@dataclass(frozen=True)
class Facts:
    """The facts of some events. Those of two sets of events add."""

    #: Whether some were generated without multiparton interactions.
    is_fast: bool = False
    #: The collision energies that the files' headers state, in GeV.
    energies: tuple[float, ...] = ()
    parent: Parent | None = None
    #: "madgraph" or "lhe", if such a writer may have left out the lifetimes.
    drops_lifetimes: str = ""
    #: The codes of the beams that the headers state. The second is 0 for a decay at rest.
    beams: tuple[tuple[int, int], ...] = ()
    #: What the input of generated events says of the particles that are long-lived or stable.
    declared: tuple[Properties, ...] = ()
    #: If one coupling sets both, the c tau in mm for which each source's cross section holds. That
    #: then goes as 1 / c tau. 0 stands for a source whose rate is free.
    rate_lifetimes: tuple[float, ...] = ()

    def __add__(self, other: Facts) -> Facts:
        if self == other:
            return self
        rate_lifetimes = {x for each in (self, other) for x in each.rate_lifetimes or [0.0]}
        return Facts(
            self.is_fast or other.is_fast,
            tuple(sorted({*self.energies, *other.energies})),
            self.parent if self.parent == other.parent else None,
            max(self.drops_lifetimes, other.drops_lifetimes),
            tuple(sorted({*self.beams, *other.beams})),
            tuple(sorted({*self.declared, *other.declared}, key=repr)),
            tuple(sorted(rate_lifetimes)) if any(rate_lifetimes) else (),
        )


NO_FACTS = Facts()
