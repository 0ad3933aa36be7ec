"""One pass of several searches over events, into sums that add."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from llpsfs._errors import InputError
from llpsfs.analyses.flow import Flow, first_flow, steps_of
from llpsfs.analyses.merged_regions import with_merged
from llpsfs.analyses.search import Search
from llpsfs.analyses.sums import Sums
from llpsfs.detector.description import Detector
from llpsfs.events.assemble import with_charges
from llpsfs.events.batch import Batch
from llpsfs.events.census import Census
from llpsfs.events.lifetime import LifetimeDraws
from llpsfs.reco import jet_memory
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.run.settings import Settings
from llpsfs.samples import sanity
from llpsfs.samples.sources import Part
from llpsfs.searches.registry import Searches, names_one, resolve

#: A cutflow's lifetime (None for the sample's own), search and name.
Key = tuple[float | None, str, str]


@dataclass(frozen=True)
class Tally:
    """All that is kept of some events."""

    sums: Mapping[Key, Sums] = field(default_factory=dict)
    census: Census = field(default_factory=Census)
    #: That of the last event, or 0.
    xsec_pb: float = 0.0

    def __add__(self, later: Tally) -> Tally:
        if not (self.sums and later.sums):
            return self if self.sums else later
        if self.sums.keys() != later.sums.keys():
            raise InputError("a search must return flows of the same names for every batch")
        sums = {key: sums + later.sums[key] for key, sums in self.sums.items()}
        return Tally(sums, self.census + later.census, later.xsec_pb or self.xsec_pb)


def total(tallies: Iterable[Tally]) -> Tally:
    """Add tallies in order."""
    return functools.reduce(operator.add, tallies, Tally())


@dataclass(frozen=True)
class Job:
    """What to do with each batch. It is sent to the workers."""

    searches: tuple[Search, ...]
    #: Whether the user named one search, and so expects one result and not a mapping.
    is_single: bool
    #: Each search's detector, with the user's invisible particles and charges.
    detectors: tuple[Detector, ...]
    settings: Settings
    #: The lifetimes in mm to give the particles `llp`, or none to leave the events as they are.
    lifetimes: tuple[float, ...] = ()
    llp: frozenset[int] = frozenset()

    @classmethod
    def create(cls, search: Searches, settings: Settings) -> Job:
        """Check the searches and their fits, before any event is read."""
        searches = resolve(search)
        for each in searches:
            settings.statistics(each).check()
        detectors = tuple(map(settings.detector, searches))
        return cls(searches, names_one(search), detectors, settings.portable())

    def run(self, part: Part, advance: Callable[[int], object] = int) -> Tally:
        """Tally one part, calling `advance` with the number of events after each batch."""
        tally = Tally()
        for batch in sanity.checked(part.batches(self.settings.reading)):
            tally += self.tally(batch)
            advance(len(batch))
        return tally

    def tally(self, batch: Batch) -> Tally:
        """Tally one batch."""
        if self.lifetimes:
            draws = LifetimeDraws(batch, self.llp, self.settings.seed)
            sums: dict[Key, Sums] = {}
            with jet_memory.remembering():
                for ctau in self.lifetimes:
                    sums |= self._select(draws.at(ctau), ctau)
        else:
            sums = self._select(batch, None)
        charges = {code: charge for d in self.detectors for code, charge in d.charges.items()}
        census = Census.of(with_charges(batch, charges))
        return Tally(sums, census, float(batch.xsec_pb[-1]) if len(batch) else 0.0)

    def _select(self, batch: Batch, ctau: float | None) -> dict[Key, Sums]:
        reconstructions = {
            detector: reconstruct(batch, detector, self.settings.seed)
            for detector in set(self.detectors)
        }
        sums = {}
        for search, detector in zip(self.searches, self.detectors, strict=True):
            flows = search.select(reconstructions[detector], first_flow(len(batch)))
            for name, flow in _checked_flows(search, flows, len(batch)).items():
                sums[ctau, search.name, name] = Sums.of(steps_of(flow), batch)
        return sums


def _checked_flows(search: Search, flows: object, n_events: int) -> Mapping[str, Flow]:
    if not (isinstance(flows, Mapping) and all(isinstance(flow, Flow) for flow in flows.values())):
        raise InputError(f"{search.name}: select must return a dict from region names to flows")
    flows = with_merged(flows, search.regions, n_events)
    if missing := [name for name in search.regions if name not in flows]:
        raise InputError(f"{search.name}: select returned no flow for the regions {missing}")
    return flows
