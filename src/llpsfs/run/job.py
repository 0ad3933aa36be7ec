"""One pass of several searches over events, into sums that add."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from llpsfs.analyses.flow import first_flow, steps_of
from llpsfs.analyses.search import Search
from llpsfs.analyses.sums import Sums
from llpsfs.events import pdg
from llpsfs.events.assemble import with_charges
from llpsfs.events.batch import Batch
from llpsfs.events.census import Census
from llpsfs.events.lifetime import DecayChains
from llpsfs.io.batching import regroup
from llpsfs.run.reweighting import Reweighting
from llpsfs.run.selecting import Setup, select
from llpsfs.run.settings import Settings
from llpsfs.run.tally import WEIGHTS, Count, Key, Tally, total
from llpsfs.samples import sanity
from llpsfs.samples.sources import Part
from llpsfs.searches.registry import Searches, names_one, resolve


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

    @classmethod
    def create(cls, search: Searches, settings: Settings) -> Job:
        """Check the searches and their fits, before any event is read."""
        searches = resolve(search)
        for each in searches:
            settings.statistics(each).check()
        setups = tuple(Setup(each, settings.detector(each)) for each in searches)
        return cls(setups, names_one(search), settings.portable())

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

    def _tally(self, batch: Batch) -> Tally:
        seed = self.settings.seed
        sums: dict[Key, Sums] = {}
        if self.lifetimes:
            chains = DecayChains(batch, self.llp)
            if finite := list(filter(math.isfinite, self.lifetimes)):
                scan = Reweighting(self.setups, finite, chains, seed, self.settings.reading)
                sums |= total(map(Tally, scan.sums())).sums
            if math.inf in self.lifetimes:
                sums |= self._sums(chains.stable(), math.inf)
        else:
            sums = self._sums(batch, None)
        charges = {code: q for x in self.setups for code, q in x.detector.charges.items()}
        census = Census.of(with_charges(batch, charges))
        sums = {**sums, WEIGHTS: Sums.of(steps_of(first_flow(len(batch))), batch)}
        return Tally(sums, census)

    def _sums(self, batch: Batch, ctau: float | None) -> dict[Key, Sums]:
        flows = select(self.setups, batch, self.settings.seed)
        return {(ctau, *key): Sums.of(steps, batch) for key, steps in flows.items()}
