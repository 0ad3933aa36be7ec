"""N-1 distributions, from running a search again with one of its thresholds moved.

With the cut open, an event has some chance to pass. Its threshold is then moved just past its
weakest value, and the chance that it loses goes into that value's bin; and so on, until no value
is left. So the bins beyond any edge add up to the efficiency of a threshold there, even where
several objects of an event can pass.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Floats
from llpsfs.analyses.flow import Flow, Step, first_flow, steps_of
from llpsfs.analyses.search import Search, thresholds_of
from llpsfs.analyses.thresholds import Variation

_EMPTY = Step("", np.zeros(0, np.int64), np.zeros(0))


class Binned(NamedTuple):
    """The key of a distribution. Its steps are all events, the bins, and what no threshold cuts."""

    region: str
    threshold: str


def distributions(
    search: Search, n_events: int, select: Callable[[Flow], Mapping[str, Flow]]
) -> Iterator[tuple[Binned, list[Step]]]:
    """Yield the bins of each threshold and region, for one batch that `select` applies cuts to."""
    thresholds = thresholds_of(search)
    start = steps_of(first_flow(n_events))[0]

    def chances(variation: Variation) -> Floats:
        flows = select(first_flow(n_events, search.name, thresholds, variation))
        lasts = (steps_of(flows[region])[-1] for region in search.regions)
        return np.array([np.bincount(x.events, x.probability, n_events) for x in lasts])

    for name, threshold in thresholds.items():
        count = threshold.bins[0]
        left = chances(variation := Variation(name, np.zeros(n_events, np.int64)))
        bins, losses = [], []
        while any(len(events) for events, _ in variation.passed):
            weakest = np.full(n_events, count)
            np.minimum.at(weakest, *map(np.concatenate, zip(*variation.passed, strict=True)))
            before, left = left, chances(variation := Variation(name, weakest + 1))
            bins.append(weakest)
            losses.append(before - left)
        rank = np.column_stack([*bins, np.full(n_events, count)])
        for region, lost in zip(search.regions, np.stack([*losses, left], axis=-1), strict=True):
            steps = [_EMPTY] * (count + 1)
            events, turns = np.nonzero(lost)
            own = rank[events, turns]
            for place in np.unique(own).tolist():
                rows = own == place
                steps[place] = Step("", events[rows], lost[events[rows], turns[rows]])
            yield Binned(region, name), [start, *steps]
