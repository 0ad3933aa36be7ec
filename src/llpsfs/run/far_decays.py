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
from llpsfs.analyses.decay_chances import chances_inside
from llpsfs.analyses.far_detector import REGION, VOLUME, FarDetector
from llpsfs.analyses.flow import START, Step
from llpsfs.analyses.search import coverage_of
from llpsfs.analyses.sums import Sums
from llpsfs.events import random
from llpsfs.events.batch import Batch
from llpsfs.events.copies import Copies
from llpsfs.events.lifetime import DecayChains
from llpsfs.reco.reconstruction import Reconstruction, Truths, reconstruct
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
        return dict(self._sums(Copies.of(batch), batch, [None]))

    def scanned(self, chains: DecayChains, lifetimes: Sequence[float]) -> dict[Key, Sums]:
        """Return the sums at some lifetimes, in mm."""
        batch, events = chains.batch, np.arange(len(chains.batch))
        copies = chains.copies(events, np.ones(len(chains.flying)))
        llps = reconstruct(copies, self.setups[0].detector, self.seed).truth.long_lived
        has_parent = llps.lineage != np.arange(len(llps))
        if not llps.any(np.isin(llps.constituent, list(self.llp)))[llps.event[has_parent]].any():
            return dict(self._sums(copies, batch, lifetimes))
        # Where a particle starts then depends on the lifetime, so its parent's flight is drawn.
        event = owners(chains.offsets)
        place = np.arange(len(event)) - chains.offsets[event]
        unit = -np.log(random.uniform(self.seed, batch.key[event], place, "far parents"))
        found: dict[Key, Sums] = {}
        for ctau in lifetimes:
            moved = chains.copies(events, unit * ctau) if ctau < math.inf else copies
            found.update(self._sums(moved, batch, [ctau]))
        return found

    def _sums(
        self, copies: Copies, batch: Batch, lifetimes: Sequence[float | None]
    ) -> Iterator[tuple[Key, Sums]]:
        truths: Truths = {}
        recos = {
            detector: reconstruct(copies, detector, self.seed, truths=truths)
            for detector in {setup.detector for setup in self.setups}
        }
        events = np.arange(len(batch))
        start = Step(START, events, np.ones(len(batch)))
        for search, detector in self.setups:
            assert isinstance(search, FarDetector)
            llps, cuts = recos[detector].truth.long_lived, _cuts(search, recos[detector])
            own = np.array([self._lifetimes(llps, batch, ctau) for ctau in lifetimes])
            passes = np.array([*cuts.values()]).cumprod(axis=0)
            chances = chances_inside(search.volume, llps, llps.offsets, own, passes)
            for ctau, rows in zip(lifetimes, chances, strict=True):
                steps = [start, *(Step(x, events, row) for x, row in zip(cuts, rows, strict=True))]
                sums = Sums.of(steps, batch)
                yield (ctau, search.name, REGION), sums
                yield (ctau, search.name, VOLUME), sums.rows(slice(2))
                if rows[-1].any():
                    yield (ctau, search.name, Part(REGION, (), None)), sums.rows(slice(-1, None))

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
