"""The cutflows of far detectors, whose decays are integrated and not drawn."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from llpsfs import _checks as checks
from llpsfs._arrays import Floats, owners
from llpsfs._errors import InputError
from llpsfs.analyses.coverage import gaps_of
from llpsfs.analyses.dataset import PROTONS
from llpsfs.analyses.decay_chances import Turns, chances_inside
from llpsfs.analyses.far_detector import REGION, VOLUME, FarDetector
from llpsfs.analyses.flow import START, Step
from llpsfs.analyses.search import coverage_of
from llpsfs.analyses.sums import Sums
from llpsfs.events import random
from llpsfs.events.batch import Batch
from llpsfs.events.collisions import Collisions
from llpsfs.events.copies import Copies
from llpsfs.events.lifetime import DecayChains
from llpsfs.events.long_lived import LongLived
from llpsfs.events.reorienting import reoriented
from llpsfs.reco.reconstruction import Reconstruction, reconstruct
from llpsfs.reco.table import Table
from llpsfs.run.attribution import Part
from llpsfs.run.profiles import profiles
from llpsfs.run.selecting import Setup
from llpsfs.run.tally import Key


@dataclass(frozen=True)
class FarDecays:
    """Some far detectors, and the lifetimes to test."""

    setups: Sequence[Setup]
    seed: int
    #: For each scanned code, its lifetime over the scanned one.
    llp: Mapping[int, float]
    #: The mean c tau in mm that a whole sample shows. One that its input declares comes first.
    measured: Mapping[int, float]

    def plain(self, batch: Batch) -> dict[Key, Sums]:
        """Return the sums at the sample's own lifetimes."""
        return dict(self._sums(batch, [None])) if self.setups else {}

    def scanned(self, chains: DecayChains, lifetimes: Sequence[float]) -> dict[Key, Sums]:
        """Return the sums at some lifetimes, in mm."""
        if not self.setups:
            return {}
        batch, events = chains.batch, np.arange(len(chains.batch))
        near = chains.moved(events, np.ones(len(chains.flying)))
        if not self._has_cascade(near):
            return dict(self._sums(near, lifetimes))
        # Where a particle starts then depends on the lifetime, so its parent's flight is drawn.
        event = owners(chains.offsets)
        place = np.arange(len(event)) - chains.offsets[event]
        unit = -np.log(random.uniform(self.seed, batch.key[event], place, "far parents"))
        found: dict[Key, Sums] = {}
        for ctau in lifetimes:
            moved = chains.moved(events, unit * ctau) if ctau < math.inf else near
            found.update(self._sums(moved, [ctau]))
        return found

    def _has_cascade(self, batch: Batch) -> bool:
        """Say whether any long-lived particle comes from another."""
        lineage = LongLived.of(batch, self.setups[0].detector.invisible).lineage
        return bool((lineage != np.arange(len(lineage))).any())

    def _sums(self, batch: Batch, lifetimes: Sequence[float | None]) -> Iterator[tuple[Key, Sums]]:
        # Only of its own events does llpsfs know that no cut has favoured some directions.
        can_turn = batch.facts.declared and not self._has_cascade(batch)
        samples = list(reoriented(batch)) if can_turn else [batch]
        is_mirrored = Collisions.of(batch).beams == {PROTONS}
        chances: dict[str, Floats] = {}
        cuts: dict[str, list[str]] = {}
        for part, sample in enumerate(samples):
            turns = Turns.of(is_mirrored=is_mirrored, part=part, n_parts=len(samples))
            for name, passes, found in self._chances(sample, lifetimes, turns):
                chances[name], cuts[name] = chances.get(name, 0) + found / len(samples), passes
        events = np.arange(len(batch))
        start = Step(START, events, np.ones(len(batch)))
        for name, by_lifetime in chances.items():
            for ctau, rows in zip(lifetimes, by_lifetime, strict=True):
                steps = (Step(x, events, row) for x, row in zip(cuts[name], rows, strict=True))
                sums = Sums.of([start, *steps], batch)
                yield (ctau, name, REGION), sums
                yield (ctau, name, VOLUME), sums.rows(slice(2))
                if rows[-1].any():
                    yield (ctau, name, Part(REGION, (), None)), sums.rows(slice(-1, None))

    def _chances(
        self, batch: Batch, lifetimes: Sequence[float | None], turns: Turns
    ) -> Iterator[tuple[str, list[str], Floats]]:
        """Yield each detector's name and cuts, and its chances by lifetime, cut and event."""
        copies, detectors = Copies.of(batch), {setup.detector for setup in self.setups}
        recos = {detector: reconstruct(copies, detector, self.seed) for detector in detectors}
        for search, detector, _ in self.setups:
            assert isinstance(search, FarDetector)
            llps, cuts = recos[detector].truth.long_lived, _cuts(search, recos[detector])
            own = np.array([self._lifetimes(llps, batch, ctau) for ctau in lifetimes])
            passes = np.array([*cuts.values()]).cumprod(axis=0)
            found = chances_inside(search.volume, llps, llps.offsets, own, passes, turns)
            yield search.name, list(cuts), found

    def _lifetimes(self, llps: Table, batch: Batch, ctau: float | None) -> Floats:
        """Return each particle's mean c tau in mm, or NaN if only its own decay is known."""
        known = dict(self.measured)
        for code in {x.code for x in batch.facts.declared}:
            # A batch may mix samples that give one code different lifetimes.
            declared = {x.ctau or math.nan for x in batch.facts.declared if x.code == code}
            known[code] = declared.pop() if len(declared) == 1 else math.nan
        if ctau is not None:
            known |= {code: factor * ctau for code, factor in self.llp.items()}
        codes, place = np.unique(llps.constituent, return_inverse=True)
        return np.array([known.get(code, math.nan) for code in codes.tolist()], np.float64)[place]


def _cuts(search: FarDetector, reco: Reconstruction) -> dict[str, Floats]:
    """Return each particle's chance to pass each step of the cutflow, if it decays inside."""
    llps = reco.truth.long_lived
    gaps = gaps_of(coverage_of(search), reco.once(profiles))
    is_covered = ~np.any([is_in for gap, is_in in gaps.items() if not gap.is_mild], axis=0)
    cuts = {"a decay inside": np.ones(len(llps)), "neutral, with visible products": is_covered}
    with checks.within(search.name):
        own = dict(checks.pairs("what visible returns", search.visible(reco, llps)))
        for name, passes in (own | {"reconstructed": search.efficiency}).items():
            if checks.instance("the name of a cut", name, str) in cuts:
                raise InputError(f"the cutflow already has a step {name!r}")
            cuts[name] = chance = np.asarray(llps.assign(chance=passes).chance, np.float64)
            if not ((chance >= 0) & (chance <= 1)).all():
                raise InputError(f"the cut {name!r} has a probability that is not between 0 and 1")
    return cuts
