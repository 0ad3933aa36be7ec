"""What running one search on one sample gives, before any limit is set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from llpsfs._caveats import (
    DOUBTFUL_CROSS_SECTION,
    INCIDENTAL,
    LEFT_OUT,
    OF_WHOLE_SAMPLE,
    OTHER_COLLISIONS,
    OUTSIDE_VALIDITY,
    REFUSED,
    Caveat,
)
from llpsfs.analyses.cutflow import COVERED, Cutflow, sums_of
from llpsfs.analyses.dataset import Dataset, luminosity_of
from llpsfs.analyses.distributions import Distribution
from llpsfs.analyses.review import LongLivedSpecies
from llpsfs.events.audit import Audited
from llpsfs.events.facts import Parent, XsecOrigin
from llpsfs.results.jobs import Counted, JobInfo
from llpsfs.results.reasons import Cause, Reason, objection
from llpsfs.results.statistics import Statistics

if TYPE_CHECKING:
    import hist

#: The quantities of a coverage that each long-lived species of a sample has a value of.
OF_SPECIES = ("ctau", "mass")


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
    #: The Python that gives the search, with any options.
    call: str = ""
    #: The search of which it is a projection.
    projects: str = ""
    #: The ends of its coverage in those of OF_SPECIES that have any.
    bounds: tuple[tuple[str, float, float], ...] = ()

    @property
    def family(self) -> str:
        """The name that a search shares with its projections."""
        return self.projects or self.name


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
    #: The long-lived and stable particles, as declared and as generated.
    audit: tuple[Audited, ...] = ()
    species: tuple[LongLivedSpecies, ...] = ()
    job: JobInfo | None = None
    #: The collision energy in GeV.
    energy: float = 0.0
    xsec_origin: XsecOrigin | None = None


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
    blindness: Reason | None = None
    counted: Counted | None = None
    distributions: tuple[Distribution, ...] = ()

    @cached_property
    def by_region(self) -> dict[str, float]:
        """The fraction of the events that passes each region's cuts."""
        return {name: float(self.cutflows[name].efficiency[-1]) for name in self.statistics.regions}

    @property
    def fullest(self) -> list[str]:
        """The regions, from the one with the most signal to the first that loses all events."""

        def fullness(name: str) -> tuple[float, ...]:
            signal = self.by_region[name] * self.statistics.regions[name].luminosity_ifb
            binned = sum(x.efficiency.sum() for x in self.distributions if x.region == name)
            entries = self.cutflows[name].entries
            return signal, binned, (entries > 0).mean(), entries.sum()

        return sorted(self.statistics.regions, key=fullness, reverse=True)

    def histograms(self, region: str) -> dict[str, hist.Hist[Any]]:
        """Return a region's distributions, less those of cuts that only other regions have."""
        own = (x for x in self.distributions if x.region == region)
        return {x.name: x.to_hist() for x in own if x.efficiency[:-1].any() or not x.efficiency[-1]}

    @property
    def is_refused(self) -> bool:
        """Whether the search cannot take the sample at all."""
        return self.objection is not None and self.objection.cause == Cause.REFUSED

    @property
    def has_other_sample(self) -> bool:
        """Whether the search objects to the sample itself, and not only to its signal."""
        return self.objection is not None and self.objection.cause in OF_WHOLE_SAMPLE

    @property
    def is_outside(self) -> bool:
        """Whether the search objects to the sample, or has only signal that it does not cover."""
        return self.has_other_sample or bool(self.objection and max(self.by_region.values()) > 0)

    @property
    def is_covered(self) -> bool:
        """Whether the search is made for some of the signal, or failing any, of the particles."""
        if any(x.kind in (OTHER_COLLISIONS, REFUSED, OUTSIDE_VALIDITY) for x in self.warnings):
            return False
        if any(x.kind == INCIDENTAL for x in self.notes):
            return False
        return not self.blindness or max(self.by_region.values()) > 0

    @property
    def left_out(self) -> str:
        """Why a notable part of the signal does not count, if so."""
        return next((note.text for note in self.notes if note.kind == LEFT_OUT), "")

    def at_face_value(self) -> Efficiencies:
        """Return the same with the signal that is left out."""
        whole = {
            name: Cutflow(sums_of(x).rows(slice(-1))) if x.names[-1] == COVERED else x
            for name, x in self.cutflows.items()
        }
        return replace(self, cutflows=whole)

    def with_given_xsec(self) -> Efficiencies:
        """Return the same, for a cross section that the user gives."""
        kept = tuple(x for x in self.warnings if x.kind != DOUBTFUL_CROSS_SECTION)
        if kept == self.warnings:
            return self
        return replace(self, warnings=kept, objection=objection(self.search.name, kept))

    @property
    def luminosity_ifb(self) -> float:
        """The declared luminosity, or else the largest of any region, in 1/fb."""
        return luminosity_of(self.search.dataset, self.statistics.regions)
