"""Decay times that cover the detector, and the weights that give them any lifetime.

Under an exponential law, the density of an event's n proper times depends on their sum alone. So
the sum is put on a ladder with even steps in its logarithm, and split at random: every lifetime
then finds its typical decays on some rungs, and its rare ones on the others. A second ladder holds
all particles but one, which decays within a zone of the detector. A draw's weight is the law's
density over that of all ladders together (Veach and Guibas, SIGGRAPH 1995).

The ladders belong to the event and have no end. A lifetime only picks the rungs that matter to
it, so its result does not depend on the other lifetimes of a scan.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints, frozen, offsets_from_counts, owners
from llpsfs._jit import inlined, kernel
from llpsfs.events import random
from llpsfs.events.lifetime import DecayChains

#: Distances in mm, one in each part of an LHC detector from the beam pipe to the cavern.
PROBES = (4.0, 40.0, 220.0, 700.0, 2800.0, 4000.0, 5500.0, 20_000.0)
# A zone reaches from the probe before those that passed to the probe after them.
_ZONE_EDGES = np.log([0.3, *PROBES, 100_000.0])
# A detector is about three times as long as it is wide, and distances count z as much less.
_ELONGATION = 3.0

# Steps are in the natural logarithm. These spend about two draws on each decade.
_STEP, _DETECTOR_STEP = 2.0, 3.0
# A search that does not seek an event's particles gets one of so many rungs. At any one lifetime,
# that is about one draw.
_UNSOUGHT_RUNGS = 3
_DETECTOR = np.log([3.0, 12_000.0])
# The draws in a zone, by the number of probes that passed: for each unit of the others' logarithm,
# or for a lone particle. The wider a search's window is, the more often the first draws hit it.
_ZONE_DENSITY = np.array([0, 4, 3, 2, 2, 2, 1, 1, 1])
_ZONE_DRAWS_ALONE = np.array([0, 48, 24, 16, 12, 9, 7, 6, 5])
# Draws are thinned out where the law's density is below this share of its peak, and left out
# below the second share, as are sums of more than (40 + 4 n) lifetimes.
_LOG_THIN, _LOG_NEGLIGIBLE = math.log(1 / 3), math.log(1e-6)
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


class Zones(NamedTuple):
    """For each event: the logarithms of two distances, and the step of its ladder between them."""

    low: Floats
    high: Floats
    #: Infinite for no draws. A lone particle has no ladder, and 1 / step draws.
    step: Floats


@dataclass(frozen=True)
class Draws:
    """Sets of proper decay lengths in mm, in the order of their events."""

    event: Ints
    #: The number of particles on the ladder, and their summed length.
    count: Ints
    rung: Floats
    #: The summed length of all particles, and the most lifetimes that this may be.
    total: Floats
    most: Floats
    #: Whether the draw is too valuable to be thinned out, if it is short or if it is long.
    keeps_short: Bools
    keeps_long: Bools
    log_luck: Floats
    #: Seeds the split of the rung.
    key: Ints
    #: The particle in the zone, as a place among the event's, or -1.
    chosen: Ints
    chosen_length: Floats

    def __len__(self) -> int:
        return len(self.event)

    def __getitem__(self, rows: Bools | Ints | slice) -> Draws:
        return Draws(*(getattr(self, item.name)[rows] for item in fields(self)))

    def __add__(self, other: Draws) -> Draws:
        names = [item.name for item in fields(self)]
        return Draws(*(np.r_[getattr(self, name), getattr(other, name)] for name in names))

    def used_by(self, lifetimes: Sequence[float]) -> Draws:
        """Keep the draws that any of the lifetimes uses."""
        is_used = np.zeros(len(self), np.bool_)
        _mark_used(self.columns, frozen(lifetimes, np.float64), is_used)
        return self[np.flatnonzero(is_used)]

    @property
    def columns(self) -> Floats:
        """What the chance of being used depends on, with a row for each draw."""
        mean, shortest_ctau = self.rung / np.maximum(self.count, 1), self.total / self.most
        kept = self.keeps_short, self.keeps_long
        return np.column_stack(
            [self.count, mean, np.log(mean), shortest_ctau, *kept, self.log_luck]
        )


class Sampler:
    """Draws the decay times of one batch for some lifetimes, in mm."""

    def __init__(self, chains: DecayChains, lifetimes: Sequence[float], seed: int) -> None:
        self._chains, self._lifetimes, self._seed = chains, lifetimes, seed
        self._counts = np.diff(chains.offsets)
        x, y, z, _ = chains.velocity
        #: The logarithm of each particle's distance for a proper decay length of 1.
        self._log_speed = np.log(np.maximum(np.hypot(x, y), np.abs(z) / _ELONGATION).clip(1e-6))
        summed = np.bincount(owners(chains.offsets), self._log_speed, len(self._counts))
        self._mean_log_speed = summed / np.maximum(self._counts, 1)
        # The sum of many times is sharply peaked, and needs closer rungs.
        self._step = _STEP * np.sqrt(2 / np.maximum(self._counts, 2))
        step = np.where(self._counts > 1, _DETECTOR_STEP, np.inf)
        self._detector = Zones(*np.broadcast_arrays(*_DETECTOR, step))

    def probes(self, is_sought: Bools) -> tuple[Ints, Floats]:
        """Return events and lengths that put all particles at each of the PROBES in turn."""
        events = np.repeat(np.flatnonzero(is_sought & (self._counts > 0)), len(PROBES))
        rows, offsets = self._chains.rows(events)
        distance = np.resize(PROBES, len(events))[owners(offsets)]
        return events, distance * np.exp(-self._log_speed[rows])

    def zones(self, is_sought: Bools, probe_passes: Bools) -> Zones:
        """Return where each event deserves more draws, given which of its probes passed."""
        passes = np.zeros((len(self._counts), len(PROBES)), np.bool_)
        passes[is_sought & (self._counts > 0)] = probe_passes.reshape(-1, len(PROBES))
        first, last = passes.argmax(axis=1), len(PROBES) - 1 - passes[:, ::-1].argmax(axis=1)
        width = passes.sum(axis=1)
        density = np.where(self._counts > 1, _ZONE_DENSITY[width], _ZONE_DRAWS_ALONE[width])
        with np.errstate(divide="ignore"):
            return Zones(_ZONE_EDGES[first], _ZONE_EDGES[last + 2], 1 / density)

    def first(self, events: Ints, is_sought: Bools) -> Draws:
        """Return the draws that a search gets whatever the probes show."""
        count, log_speed = self._counts[events], self._mean_log_speed[events]
        nearest = _ZONE_EDGES[0] - log_speed + np.log(np.maximum(count, 1))
        owner, number, log_rung = self._ladder(events, count, self._step[events], nearest, "sum")
        draws = self._draws(
            events[owner], number, count[owner], log_rung, "sum", log_rung > nearest[owner], True
        )
        phase = (_UNSOUGHT_RUNGS * self._uniform(events, 0, "unsought rungs")).astype(np.int64)
        is_whole = is_sought[events] | (count == 0)
        draws = draws[is_whole[owner] | (number % _UNSOUGHT_RUNGS == phase[owner])]
        # A search gets at least one draw, if need be of no weight, to show the names of its cuts.
        draws = draws.used_by(self._lifetimes) or draws[:1]
        draws += self._one_in(self._detector, events[is_sought[events]], "detector")
        return draws[np.argsort(draws.event, kind="stable")]

    def within(self, zones: Zones, events: Ints) -> Draws:
        """Return the further draws of a search that has passed some probes."""
        return self._one_in(zones, events, "zone")

    def lengths(self, draws: Draws) -> Floats:
        """Return the proper decay length of each particle of each draw."""
        rows, offsets = self._chains.rows(draws.event)
        draw = owners(offsets)
        serial = self._chains.batch.particles.serial[self._chains.flying[rows]]
        is_chosen = np.arange(len(rows)) - offsets[draw] == draws.chosen[draw]
        share = -np.log(random.uniform(self._seed, draws.key[draw], serial, "split")) * ~is_chosen
        share /= np.bincount(draw, share, len(draws)).clip(1e-300)[draw]
        return np.where(is_chosen, draws.chosen_length[draw], share * draws.rung[draw])

    def log_density(self, draws: Draws, is_sought: Bools, zones: Zones) -> Floats:
        """Return the logarithm of the density of all ladders, at each draw's lengths."""
        rows, offsets = self._chains.rows(draws.event)
        draw, length = owners(offsets), self.lengths(draws)
        event, total = draws.event[draw], draws.total[draw]
        n, log_distance = self._counts[event], np.log(length) + self._log_speed[rows]
        in_zones = sum(
            ((x.low[event] <= log_distance) & (log_distance <= x.high[event]))
            / ((x.high - x.low) * x.step)[event]
            for x in (self._detector, zones)
        )
        # The density of the ladders with one particle in a zone, over that of the sum's ladder.
        others = np.maximum(1 - length / total, 1e-16)
        spread = np.exp(np.minimum((1 - n) * np.log(others), 600)) / np.maximum(n * (n - 1), 1)
        excess = np.bincount(draw, in_zones * total / length * spread, len(draws))
        n, step = self._counts[draws.event], self._step[draws.event]
        log_gamma = np.r_[0, 0, np.log(np.arange(1, n.max(initial=1))).cumsum()][n]
        rungs = np.where(is_sought[draws.event], 1 / step + excess, 1 / (step * _UNSOUGHT_RUNGS))
        log_density = log_gamma - n * np.log(draws.total) + np.log(rungs)
        return np.where(n > 0, log_density, 0.0)

    def weights(self, draws: Draws, log_density: Floats, lifetimes: Sequence[float]) -> Floats:
        """Return each draw's weight at each lifetime. An event's add up to 1 on average."""
        weights = np.empty((len(draws), len(lifetimes)))
        law = np.column_stack([self._counts[draws.event], draws.total, log_density])
        _weigh(draws.columns, law, frozen(lifetimes, np.float64), weights)
        return weights

    def _one_in(self, zones: Zones, events: Ints, name: str) -> Draws:
        """Return draws on a lattice in one particle's distance and the others' summed length."""
        events = events[np.isfinite(zones.step[events])]
        low, high, step = (column[events] for column in zones)
        n = self._counts[events]
        to_rung = np.log(np.maximum(n - 1, 1)) - self._mean_log_speed[events]
        owner, number, log_rung = self._ladder(events, n - 1, step, low + to_rung, name)
        low, high, step, to_rung = (x[owner] for x in (low, high, step, to_rung))
        n, events = n[owner], events[owner]
        shift = self._uniform(events, 0, f"{name} distance")
        place = (shift + number * np.where(n > 1, _GOLDEN_SECTION, step)) % 1 * n
        chosen = np.minimum(place.astype(np.int64), n - 1)
        log_distance = low + (high - low) * (place - chosen)
        length = np.exp(log_distance - self._log_speed[self._chains.offsets[events] + chosen])
        # A search that passed a probe may need all particles in its zone.
        is_kept = (name == "zone") & (low < log_rung - to_rung) & (log_rung - to_rung < high)
        draws = self._draws(events, number, n - 1, log_rung, name, is_kept, is_kept, chosen, length)
        return draws.used_by(self._lifetimes)

    def _ladder(
        self, events: Ints, count: Ints, step: Floats, log_lowest: Floats, name: str
    ) -> tuple[Ints, Ints, Floats]:
        """Return the owner, number and logarithm of all rungs that the lifetimes may use."""
        shift = self._uniform(events, 0, f"{name} ladder")
        shortest = math.log(min(self._lifetimes)) + _LOG_NEGLIGIBLE / np.maximum(count, 1) - 1
        longest = math.log(max(self._lifetimes)) + np.log(_most(count + 1))
        first = np.floor(np.minimum(shortest, log_lowest) / step - shift)
        last = np.maximum(np.ceil(longest / step - shift), first)
        sizes = np.where(count > 0, last - first, 1 if name == "sum" else np.rint(1 / step))
        offsets = offsets_from_counts(sizes.astype(np.int64))
        owner = owners(offsets)
        number = np.arange(len(owner)) - offsets[owner] + (first * (count > 0)).astype(int)[owner]
        return owner, number, (number + shift[owner]) * step[owner]

    def _draws(
        self,
        events: Ints,
        number: Ints,
        count: Ints,
        log_rung: Floats,
        name: str,
        keeps_short: Bools,
        keeps_long: Bools | bool,
        chosen: Ints | int = -1,
        chosen_length: Floats | float = 0.0,
    ) -> Draws:
        rung = np.where(count > 0, np.exp(log_rung.clip(-700, 700)), 1e-300)
        key = random.combine(self._chains.batch.key[events], number)
        luck = self._uniform(events, number, f"{name} luck")
        return Draws(
            *np.broadcast_arrays(
                events,
                count,
                rung,
                rung + chosen_length,
                _most(self._counts[events]),
                keeps_short,
                keeps_long,
                np.log(luck),
                random.combine(key, len(name)),
                chosen,
                chosen_length,
            )
        )

    def _uniform(self, events: Ints, item: Ints | int, purpose: str) -> Floats:
        return random.uniform(self._seed, self._chains.batch.key[events], np.asarray(item), purpose)


def _most(count: Ints) -> Floats:
    return 40.0 + 4.0 * count


@inlined
def _log_chance(draws: Floats, i: int, ctau: float, log_ctau: float) -> float:
    """Return the logarithm of the chance that a lifetime uses a draw, or -inf if it does not."""
    count, mean, log_mean = draws[i, 0], draws[i, 1] / ctau, draws[i, 2] - log_ctau
    shortest_ctau, is_kept, log_luck = draws[i, 3], draws[i, 4 if mean < 1 else 5], draws[i, 6]
    if ctau < shortest_ctau:
        return -math.inf
    if is_kept:
        return 0.0
    log_share = count * (log_mean + 1 - mean)
    log_chance = min(log_share - _LOG_THIN, 0.0)
    return log_chance if log_share > _LOG_NEGLIGIBLE and log_luck < log_chance else -math.inf


@kernel
def _mark_used(draws: Floats, lifetimes: Floats, is_used: Bools) -> None:
    for ctau in lifetimes:
        log_ctau = math.log(ctau)
        for i in range(len(draws)):
            if not is_used[i]:
                is_used[i] = _log_chance(draws, i, ctau, log_ctau) > -math.inf


@kernel
def _weigh(draws: Floats, law: Floats, lifetimes: Floats, weights: Floats) -> None:
    for k in range(len(lifetimes)):
        ctau, log_ctau = lifetimes[k], math.log(lifetimes[k])
        for i in range(len(draws)):
            n, total, log_density = law[i, 0], law[i, 1], law[i, 2]
            log_chance = _log_chance(draws, i, ctau, log_ctau)
            if n == 0:
                weights[i, k] = 1.0
            elif log_chance == -math.inf:
                weights[i, k] = 0.0
            else:
                weights[i, k] = math.exp(-n * log_ctau - total / ctau - log_density - log_chance)
