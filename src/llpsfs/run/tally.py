"""All that a run keeps of its events. Tallies add."""

from __future__ import annotations

import functools
import operator
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from llpsfs._arrays import Array
from llpsfs._errors import InputError
from llpsfs.analyses.sums import Sums
from llpsfs.events.census import Census
from llpsfs.run.attribution import Part
from llpsfs.run.binning import Binned
from llpsfs.run.profiles import Kind

#: A cutflow's lifetime (None for the sample's own), search, and name, part or distribution.
Key = tuple[float | None, str, str | Part | Binned]
#: The key of the sample's own weights. Those of drawn decays add up to them only on average.
#: With a search's name in the last place, it is that of the events with the particles it seeks.
WEIGHTS: Key = (None, "", "")


@dataclass(frozen=True)
class Count:
    """The size of one generator run, or of some of it."""

    n_events: int = 0
    sum_of_weights: float = 0.0
    #: That of the last event, or 0.
    xsec_pb: float = 0.0
    #: Whether it has any particle whose lifetime is scanned.
    has_llp: bool = False

    def __add__(self, later: Count) -> Count:
        return Count(
            self.n_events + later.n_events,
            self.sum_of_weights + later.sum_of_weights,
            later.xsec_pb or self.xsec_pb,
            self.has_llp or later.has_llp,
        )


@dataclass(frozen=True)
class Tally:
    """The cutflows, the new particles and the sizes of some events."""

    sums: Mapping[Key, Sums] = field(default_factory=dict)
    census: Census = field(default_factory=Census)
    #: By member of the source, and run of that member.
    counts: Mapping[tuple[int, int], Count] = field(default_factory=dict)
    #: The long-lived particles, by whether the scanned ones were made stable and by their kind.
    kinds: Counter[tuple[bool, Kind]] = field(default_factory=Counter)
    #: What tells each batch's events apart.
    marks: tuple[Array, ...] = ()

    def __add__(self, later: Tally) -> Tally:
        names = [{key for key in x.sums if isinstance(key[2], str)} for x in (self, later)]
        if all(names) and names[0] != names[1]:
            raise InputError("a search must return flows of the same names for every batch")
        sums = {k: self.sums[k] + x if k in self.sums else x for k, x in later.sums.items()}
        added = {key: self.counts.get(key, Count()) + count for key, count in later.counts.items()}
        return Tally(
            {**self.sums, **sums},
            self.census + later.census,
            {**self.counts, **added},
            self.kinds + later.kinds,
            self.marks + later.marks,
        )


def total(tallies: Iterable[Tally]) -> Tally:
    """Add tallies in order."""
    return functools.reduce(operator.add, tallies, Tally())
