"""The cutflows of one batch at any number of lifetimes, from one set of draws.

Each event is first probed with its decays in each part of the detector. Where a search accepts a
probe, it gets further draws. The probes themselves never count, so choosing by them adds no bias.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs._errors import InputError
from llpsfs.analyses.flow import Step
from llpsfs.analyses.sums import Sums
from llpsfs.events.decay_draws import Draws, Sampler, Zones
from llpsfs.events.lifetime import DecayChains
from llpsfs.io.options import ReadOptions
from llpsfs.run.selecting import Flows, Setup, select
from llpsfs.run.tally import Key

# Working on so many at once bounds the memory.
_EVENTS_AT_ONCE, _LIFETIMES_AT_ONCE = 1000, 16


@dataclass(frozen=True)
class Reweighting:
    """The searches, the lifetimes in mm, and the events to draw decays for."""

    setups: Sequence[Setup]
    lifetimes: Sequence[float]
    chains: DecayChains
    seed: int
    options: ReadOptions

    def sums(self) -> Iterator[dict[Key, Sums]]:
        """Yield the sums of one stretch of events after the other."""
        sampler = Sampler(self.chains, self.lifetimes, self.seed)
        groups = self._by_zones(sampler)
        for events in _stretches(np.ones(len(self.chains.batch)), _EVENTS_AT_ONCE):
            yield self._sums(sampler, groups, np.arange(events.start, events.stop))

    def _by_zones(self, sampler: Sampler) -> list[tuple[list[Setup], Zones]]:
        """Probe the events. Searches that want the same draws are run on them together."""
        events, lengths = sampler.probes()
        passes: dict[str, Bools] = {x.search.name: np.zeros(len(events), bool) for x in self.setups}
        for rows, flows in self._selected(self.setups, events, lengths, are_probes=True):
            for search, _ in self.setups:
                for last in (flows[search.name, region][-1] for region in search.regions):
                    passes[search.name][rows.start + last.events] |= last.probability > 0
        alike: dict[bytes, list[Setup]] = defaultdict(list)
        for setup in self.setups:
            alike[passes[setup.search.name].tobytes()].append(setup)
        return [(group, sampler.zones(passes[group[0].search.name])) for group in alike.values()]

    def _sums(
        self, sampler: Sampler, groups: Sequence[tuple[list[Setup], Zones]], events: Ints
    ) -> dict[Key, Sums]:
        shared = sampler.everywhere(events)
        on_shared = self._flows(self.setups, sampler, shared)
        found: dict[Key, Sums] = {}
        for setups, zones in groups:
            own, names = sampler.within(zones, events), [x.search.name for x in setups]
            flows = {key: steps for key, steps in on_shared.items() if key[0] in names}
            if len(own):
                flows = _joined([(0, flows), (len(shared), self._flows(setups, sampler, own))])
            draws = shared + own
            flows = _in_order_of_events(flows, draws.event)
            log_density = sampler.log_density(draws, zones)
            for start in range(0, len(self.lifetimes), _LIFETIMES_AT_ONCE):
                lifetimes = self.lifetimes[start : start + _LIFETIMES_AT_ONCE]
                weights = np.column_stack(
                    [sampler.weights(draws, log_density, x) for x in lifetimes]
                )
                for key, steps in flows.items():
                    sums = Sums.of_draws(steps, self.chains.batch, draws.event, weights)
                    found |= {(x, *key): each for x, each in zip(lifetimes, sums, strict=True)}
        return found

    def _flows(self, setups: Sequence[Setup], sampler: Sampler, draws: Draws) -> Flows:
        pieces = self._selected(setups, draws.event, sampler.lengths(draws))
        return _joined([(rows.start, _survivors(flows)) for rows, flows in pieces])

    def _selected(
        self, setups: Sequence[Setup], events: Ints, lengths: Floats, *, are_probes: bool = False
    ) -> Iterator[tuple[slice, Flows]]:
        """Run searches on copies of events, no more at once than a batch may hold."""
        _, offsets = self.chains.rows(events)
        sizes = np.diff(self.chains.batch.offsets)[events] / self.options.max_particles
        for rows in _stretches(np.maximum(sizes, 1 / self.options.batch_size), 1):
            copies = self.chains.copies(
                events[rows], lengths[offsets[rows.start] : offsets[rows.stop]]
            )
            yield rows, select(setups, copies, self.seed, are_probes=are_probes)


def _stretches(sizes: Floats, limit: float) -> list[slice]:
    """Cut items into even stretches, whose sizes add up to about the limit or less."""
    reached = np.cumsum(sizes)
    count = int(np.ceil(sizes.sum() / limit))
    edges = np.searchsorted(reached, np.arange(1, count) * sizes.sum() / count, "right").tolist()
    return list(itertools.starmap(slice, itertools.pairwise(sorted({0, *edges, len(sizes)}))))


def _survivors(flows: Flows) -> Flows:
    """Keep only the draws that may pass each step. Steps that flows share stay shared."""
    distinct = {id(step): step for steps in flows.values() for step in steps}
    kept = {}
    for key, (name, draws, probability) in distinct.items():
        alive = np.flatnonzero(probability)
        kept[key] = Step(name, draws[alive], probability[alive])
    return {key: [kept[id(step)] for step in steps] for key, steps in flows.items()}


def _joined(pieces: Sequence[tuple[int, Flows]]) -> Flows:
    """Join the flows of several stretches of draws, each given with its first draw's number."""
    shapes = [
        {key: [x.name for x in steps] for key, steps in flows.items() if isinstance(key[1], str)}
        for _, flows in pieces
    ]
    if any(shape != shapes[0] for shape in shapes):
        raise InputError("a search must return flows and cuts of the same names for every batch")
    made: dict[tuple[int, ...], Step] = {}

    def join(starts: Sequence[int], steps: Sequence[Step]) -> Step:
        if (key := tuple(map(id, steps))) not in made:
            draws = [start + step.events for start, step in zip(starts, steps, strict=True)]
            probability = np.concatenate([step.probability for step in steps])
            made[key] = Step(steps[0].name, np.concatenate(draws), probability)
        return made[key]

    joined: Flows = {}
    for key in dict.fromkeys(key for _, flows in pieces for key in flows):
        starts, chains = zip(*((x, flows[key]) for x, flows in pieces if key in flows), strict=True)
        joined[key] = [join(starts, steps) for steps in zip(*chains, strict=True)]
    return joined


def _in_order_of_events(flows: Flows, event_of_draw: Ints) -> Flows:
    distinct = {id(step): step for steps in flows.values() for step in steps}
    ordered = {}
    for key, (name, draws, probability) in distinct.items():
        order = np.argsort(event_of_draw[draws], kind="stable")
        ordered[key] = Step(name, draws[order], probability[order])
    return {key: [ordered[id(step)] for step in steps] for key, steps in flows.items()}
