"""What running one search on one sample gives, before any limit is set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from llpsfs._caveats import Caveat
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.dataset import Dataset, luminosity_of
from llpsfs.events.facts import Parent
from llpsfs.results.reasons import Cause, Reason
from llpsfs.results.statistics import Statistics


class Particle(NamedTuple):
    """A long-lived species, with its mass in GeV and its c tau in mm."""

    name: str
    mass: float
    ctau: float


class SearchInfo(NamedTuple):
    """What a result keeps of the declarations of its search. What is unknown is empty."""

    name: str
    title: str
    signature: str = ""
    map_origin: str = ""
    bibtex: str = ""
    dataset: Dataset | None = None
    fast_bias: float | None = None


class SampleInfo(NamedTuple):
    """What a result keeps of its sample, and how to get it again. What is unknown is empty."""

    n_events: int
    #: The cross section that `call` tests, in pb.
    xsec_pb: float
    #: The c tau in mm with which the decays were drawn, if they were.
    ctau: float | None = None
    parent: Parent | None = None
    particles: tuple[Particle, ...] = ()
    #: The model, or else the files.
    title: str = ""
    call: str = ""
    seed: str = ""
    #: The name and version of each package.
    software: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Efficiencies:
    """One search's cutflows for one sample at one lifetime, and the data to compare them with."""

    search: SearchInfo
    sample: SampleInfo
    cutflows: Mapping[str, Cutflow]
    statistics: Statistics
    notes: tuple[Caveat, ...] = ()
    warnings: tuple[Caveat, ...] = ()
    #: Why the search refuses the sample, or is not validated for it.
    objection: Reason | None = None
    #: Why no number of events would give the search a signal.
    blindness: Cause | None = None

    @cached_property
    def by_region(self) -> dict[str, float]:
        """The fraction of the events that passes each region's cuts."""
        return {name: float(self.cutflows[name].efficiency[-1]) for name in self.statistics.regions}

    @property
    def is_refused(self) -> bool:
        """Whether the search cannot take the sample at all."""
        return self.objection is not None and self.objection.cause == Cause.REFUSED

    @property
    def is_outside(self) -> bool:
        """Whether the search refuses the sample, or has a signal that it is not validated for."""
        return self.is_refused or (self.objection is not None and max(self.by_region.values()) > 0)

    @property
    def luminosity_ifb(self) -> float:
        """The declared luminosity, or else the largest of any region, in 1/fb."""
        return luminosity_of(self.search.dataset, self.statistics.regions)
