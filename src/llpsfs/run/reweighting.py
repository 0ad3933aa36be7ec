"""The cutflows of one batch at any number of lifetimes, from one set of draws.

Every search gets a few draws of every event. An event with particles that it seeks gets more, and
is probed with its decays in each part of the detector. Where the search accepts a probe, it gets
more still. The probes themselves never count, so choosing by them adds no bias.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints, offsets_from_counts
from llpsfs._errors import InputError
from llpsfs.analyses.flow import Step
from llpsfs.analyses.sums import Sums, add_draws
from llpsfs.events.decay_draws import Draws, Sampler
from llpsfs.events.lifetime import DecayChains
from llpsfs.io.options import ReadOptions
from llpsfs.run.selecting import Flows, Setup, select
from llpsfs.run.tally import Key

# Working on so many at once bounds the memory.
_EVENTS_AT_ONCE, _LIFETIMES_AT_ONCE = 1000, 24
# Copies share most of their columns, so more of them fit in the memory of a batch.
_BATCHES_OF_COPIES = 3


@dataclass(frozen=True)
class Reweighting:
    """The searches, the lifetimes in mm, and the events to draw decays for."""

    setups: Sequence[Setup]
    lifetimes: Sequence[float]
    chains: DecayChains
    #: For each search by name, the events that have particles which it seeks.
    sought: Mapping[str, Bools]
    seed: int
    options: ReadOptions
    #: The searches that have got by without all particles of each copy.
    _light: set[str] = field(default_factory=set)

    def sums(self) -> Iterator[dict[Key, Sums]]:
        """Yield the sums of one stretch of events after the other."""
        sampler = Sampler(self.chains, self.lifetimes, self.seed)
        for events in _stretches(np.ones(len(self.chains.batch)), _EVENTS_AT_ONCE):
            is_here = np.zeros(len(self.chains.batch), np.bool_)
            is_here[events] = True
            yield dict(self._sums(sampler, is_here))

    def _sums(self, sampler: Sampler, is_here: Bools) -> Iterator[tuple[Key, Sums]]:
        events = np.flatnonzero(is_here)
        for seekers, is_sought in _alike(self.setups, self.sought):
            is_probed = is_sought & is_here
            first = self._run(seekers, sampler, sampler.first(events, is_sought))
            for setups, passes in _alike(seekers, self._probed(seekers, sampler, is_probed)):
                zones = sampler.zones(is_probed, passes)
                own = self._run(setups, sampler, sampler.within(zones, events))
                draws, flows = _together([first, own], [x.search.name for x in setups])
                log_density = sampler.log_density(draws, is_sought, zones)
                yield from self._weighted(sampler, draws, log_density, flows)

    def _probed(self, setups: Sequence[Setup], sampler: Sampler, mask: Bools) -> dict[str, Bools]:
        """Say for each search which of the probes of some events it accepts."""
        events, lengths = sampler.probes(mask)
        passes: dict[str, Bools] = {x.search.name: np.zeros(len(events), bool) for x in setups}
        for rows, flows in self._selected(setups, events, lengths, are_probes=True):
            for search in (setup.search for setup in setups):
                for last in (flows[search.name, region][-1] for region in search.regions):
                    passes[search.name][rows.start + last.events] |= last.probability > 0
        return passes

    def _weighted(
        self, sampler: Sampler, draws: Draws, log_density: Floats, flows: Flows
    ) -> Iterator[tuple[Key, Sums]]:
        # Regions that branch from one preselection share its steps, which are added up once.
        distinct = {id(step): step for steps in flows.values() for step in steps}
        row_of = {key: row for row, key in enumerate(distinct)}
        for start in range(0, len(self.lifetimes), _LIFETIMES_AT_ONCE):
            lifetimes = self.lifetimes[start : start + _LIFETIMES_AT_ONCE]
            weights = sampler.weights(draws, log_density, lifetimes)
            batch = self.chains.batch
            added = add_draws([*distinct.values()], batch, draws.event, weights)
            for key, steps in flows.items():
                names, rows = tuple(x.name for x in steps), [row_of[id(x)] for x in steps]
                for ctau, total, rounding in zip(lifetimes, *added[:, :, rows], strict=True):
                    yield (ctau, *key), Sums(names, batch.weight_names, total, rounding)

    def _run(self, setups: Sequence[Setup], sampler: Sampler, draws: Draws) -> tuple[Draws, Flows]:
        pieces = self._selected(setups, draws.event, sampler.lengths(draws))
        return draws, _joined([(rows.start, _survivors(flows)) for rows, flows in pieces])

    def _selected(
        self, setups: Sequence[Setup], events: Ints, lengths: Floats, *, are_probes: bool = False
    ) -> Iterator[tuple[slice, Flows]]:
        """Run searches on copies of events, a limited number at once."""
        _, offsets = self.chains.rows(events)
        sizes = np.diff(self.chains.batch.offsets)[events] / self.options.max_particles
        sizes, start = np.maximum(sizes, 1 / self.options.batch_size), 0
        while start < len(events):
            is_light = all(x.search.name in self._light for x in setups)
            length = _stretches(sizes[start:], _BATCHES_OF_COPIES if is_light else 1)[0].stop
            rows = slice(start, start := start + length)
            own = lengths[offsets[rows.start] : offsets[rows.stop]]
            copies = self.chains.copies(events[rows], own)
            yield rows, select(setups, copies, self.seed, are_probes=are_probes)
            names = {x.search.name for x in setups}
            if copies.were_written_out.is_set():
                self._light.difference_update(names)
            else:
                self._light.update(names)


def _alike(setups: Iterable[Setup], masks: Mapping[str, Bools]) -> list[tuple[list[Setup], Bools]]:
    """Group the searches that have the same mask. They want the same draws, and share the work."""
    groups: dict[bytes, list[Setup]] = defaultdict(list)
    for setup in setups:
        groups[masks[setup.search.name].tobytes()].append(setup)
    return [(group, masks[group[0].search.name]) for group in groups.values()]


def _together(runs: Sequence[tuple[Draws, Flows]], names: Sequence[str]) -> tuple[Draws, Flows]:
    """Join some searches' flows of several sets of draws."""
    starts = offsets_from_counts([len(draws) for draws, _ in runs]).tolist()
    pieces = [
        (start, {key: steps for key, steps in flows.items() if key[0] in names})
        for start, (draws, flows) in zip(starts, runs, strict=False)
        if len(draws)
    ]
    draws = functools.reduce(operator.add, (draws for draws, _ in runs))
    return draws, _in_order_of_events(_joined(pieces), draws.event)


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
