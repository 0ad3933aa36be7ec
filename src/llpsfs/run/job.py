"""One pass of several searches over events, into sums that add."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from llpsfs._arrays import Bools
from llpsfs.analyses.coverage import Coverage
from llpsfs.analyses.far_detector import FarDetector
from llpsfs.analyses.flow import first_flow, steps_of
from llpsfs.analyses.search import Search, coverage_of
from llpsfs.analyses.sums import Sums
from llpsfs.detector.description import Detector
from llpsfs.events import pdg
from llpsfs.events.assemble import with_charges
from llpsfs.events.batch import Batch
from llpsfs.events.census import Census
from llpsfs.events.collisions import centred
from llpsfs.events.copies import Copies
from llpsfs.events.lifetime import DecayChains
from llpsfs.events.repeats import marks_of
from llpsfs.io.batching import regroup
from llpsfs.reco.reconstruction import reconstruct
from llpsfs.run.far_decays import FarDecays
from llpsfs.run.profiles import kinds_of, profiles
from llpsfs.run.reweighting import Reweighting
from llpsfs.run.selecting import Setup, select
from llpsfs.run.settings import Settings
from llpsfs.run.tally import WEIGHTS, Count, Key, Tally, total
from llpsfs.samples import sanity
from llpsfs.samples.lifetimes import Codes, is_guess, llp_codes, measured_lifetimes
from llpsfs.samples.sources import Part
from llpsfs.searches.registry import Searches, built_in_coverages, names_one, resolve


@dataclass(frozen=True)
class Job:
    """What to do with each batch. It is sent to the workers."""

    setups: tuple[Setup, ...]
    #: Whether the user named one search, and so expects one result and not a mapping.
    is_single: bool
    settings: Settings
    #: The lifetimes in mm to give the particles `llp`, or none to leave the events as they are.
    lifetimes: tuple[float, ...] = ()
    #: For each code, its lifetime over the scanned one.
    llp: Mapping[int, float] = field(default_factory=dict)
    #: Whether `llp` is only what the first events show.
    llp_is_guess: bool = False
    #: For far detectors, the mean c tau in mm of each code in the whole sample, if it was measured.
    own_lifetimes: Mapping[int, float] = field(default_factory=dict)

    @classmethod
    def create(cls, search: Searches, settings: Settings) -> Job:
        """Check the searches and their fits, before any event is read."""
        searches = resolve(search)
        for each in searches:
            settings.statistics(each).check()
        setups = tuple(Setup(x, settings.detector(x), settings.distributions) for x in searches)
        return cls(setups, names_one(search), settings.portable())

    def with_llp(self, llp: Codes, members: Sequence[Any]) -> Job:
        """Return the job with the codes that get its lifetimes."""
        codes = llp_codes(llp, members, self.settings.reading)
        return replace(self, llp=codes, llp_is_guess=is_guess(llp, members))

    def with_own_lifetimes(self, members: Sequence[Any]) -> Job:
        """Return the job with what far detectors need to know of the lifetimes that it keeps."""
        if not self._far.setups or self.lifetimes:
            return self
        return replace(self, own_lifetimes=measured_lifetimes(members, self.settings.reading))

    @property
    def searches(self) -> Search | list[Search]:
        """The one search that the user named, or a list."""
        searches = [setup.search for setup in self.setups]
        return searches[0] if self.is_single else searches

    def run(self, parts: Sequence[Part], advance: Callable[[int], object] = int) -> Tally:
        """Tally parts in shared batches, calling `advance` with the number of events of each."""
        options, tally = self.settings.reading, Tally()
        counts: dict[tuple[int, int], Count] = {}

        def batches() -> Iterator[Batch]:
            first_events = sanity.FirstEvents()
            for part in parts:
                for batch in first_events.checked(part.read(options)):
                    key = (part.member, part.run)
                    counts[key] = counts.get(key, Count()) + self._count(batch)
                    yield batch
            first_events.finish()

        for batch in regroup(batches(), options.batch_size, options.max_particles):
            tally += self._tally(batch)
            advance(len(batch))
        return tally + Tally(counts=counts)

    def _count(self, batch: Batch) -> Count:
        has_llp = bool(self.llp) and any(
            pdg.constituent(x) in self.llp for x in batch.species.codes
        )
        xsec_pb = float(batch.xsec_pb[-1]) if len(batch) else 0.0
        return Count(len(batch), float(batch.weight.sum()), xsec_pb, has_llp)

    @cached_property
    def coverages(self) -> list[Coverage]:
        """Those of the run's searches in their order, and then all others that judge a sample."""
        own = [coverage_of(setup.search, with_needs=True) for setup in self.setups]
        others = [*(x for coverage in own for x in coverage.made_for), *built_in_coverages()]
        return own + [x for x in others if x not in own]

    def _tally(self, batch: Batch) -> Tally:
        batch = centred(batch)
        if self.lifetimes:
            tally = self._scanned(chains := DecayChains(batch, self.llp))
            far = self._far.scanned(chains, self.lifetimes)
        else:
            tally, far = self._plain(Copies.of(batch), None), self._far.plain(batch)
        weights = Sums.of(steps_of(first_flow(len(batch))), batch)
        census = Census.of(with_charges(batch, self._declared.charges))
        sums = {**tally.sums, **far, WEIGHTS: weights}
        return replace(tally, sums=sums, census=census, marks=(marks_of(batch),))

    @cached_property
    def _near(self) -> list[Setup]:
        return [x for x in self.setups if not isinstance(x.search, FarDetector)]

    @cached_property
    def _far(self) -> FarDecays:
        setups = [x for x in self.setups if isinstance(x.search, FarDetector)]
        return FarDecays(setups, self.settings.seed, self.llp, self.own_lifetimes)

    def _scanned(self, chains: DecayChains) -> Tally:
        batch, tally = chains.batch, Tally()
        if math.inf in self.lifetimes:
            tally = self._plain(Copies.of(chains.stable()), math.inf)
        if not (finite := list(filter(math.isfinite, self.lifetimes))):
            return tally
        # Kinds do not depend on where the particles decay, so any length will do.
        events = chains.copies(np.arange(len(batch)), np.ones(len(chains.flying)))
        kinds, sought = self._kinds(events, is_stable=False)
        settings = self.settings
        scan = Reweighting(self._near, finite, chains, sought, settings.seed, settings.reading)
        sums = {**tally.sums, **kinds.sums, **total(map(Tally, scan.sums())).sums}
        return Tally(sums, kinds=tally.kinds + kinds.kinds)

    def _plain(self, events: Copies, ctau: float | None) -> Tally:
        flows = select(self._near, events, self.settings.seed)
        sums = {(ctau, *key): Sums.of(steps, events.batch) for key, steps in flows.items()}
        kinds, _ = self._kinds(events, is_stable=ctau is not None)
        return replace(kinds, sums={**sums, **kinds.sums})

    def _kinds(self, events: Copies, *, is_stable: bool) -> tuple[Tally, dict[str, Bools]]:
        """Count the kinds of particles, and say which events have some that each search seeks."""
        llps = profiles(reconstruct(events, self._declared, self.settings.seed))
        found, by_coverage = kinds_of(llps, self.coverages)
        sought = dict(zip([x.search.name for x in self.setups], by_coverage, strict=False))
        start = first_flow(len(events))
        sums: dict[Key, Sums] = {
            (None, "", name): Sums.of(steps_of(start.cut("", has_some)), events.batch)
            for name, has_some in sought.items()
        }
        kinds = Counter({(is_stable, kind): count for kind, count in found.items()})
        return Tally(sums, kinds=kinds), sought

    @cached_property
    def _declared(self) -> Detector:
        """An ideal detector with all that the user and the searches say of the codes."""
        return Detector(
            invisible={code for x in self.setups for code in x.detector.invisible},
            charges={code: q for x in self.setups for code, q in x.detector.charges.items()},
        )
