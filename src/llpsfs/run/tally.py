"""All that a run keeps of its events. Tallies add."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from llpsfs._errors import InputError
from llpsfs.analyses.sums import Sums
from llpsfs.events.census import Census

#: A cutflow's lifetime (None for the sample's own), search and name.
Key = tuple[float | None, str, str]
#: The key of the sample's own weights. Those of drawn decays add up to them only on average.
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

    def __add__(self, later: Tally) -> Tally:
        sums = self.sums or later.sums
        if self.sums and later.sums:
            if self.sums.keys() != later.sums.keys():
                raise InputError("a search must return flows of the same names for every batch")
            sums = {key: sums + later.sums[key] for key, sums in self.sums.items()}
        added = {key: self.counts.get(key, Count()) + count for key, count in later.counts.items()}
        return Tally(sums, self.census + later.census, {**self.counts, **added})


def total(tallies: Iterable[Tally]) -> Tally:
    """Add tallies in order."""
    return functools.reduce(operator.add, tallies, Tally())
