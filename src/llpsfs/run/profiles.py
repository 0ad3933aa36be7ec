"""What coverage asks of long-lived particles, and a count of the kinds that a sample has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs.analyses.coverage import (
    CHARGED,
    NEUTRAL,
    PARTICLES,
    PRODUCTS,
    R_HADRONS,
    Coverage,
    Gap,
    gaps_of,
    is_sought,
)
from llpsfs.events import pdg
from llpsfs.events.lifetime import constituents
from llpsfs.reco.reconstruction import Reconstruction, record_of
from llpsfs.reco.table import Table

# In GeV. A neutral particle whose decay shows less is not counted among an event's.
_LEAST_SEEN = 10.0
# Photons with less of a decay's visible energy are taken for radiation.
_HARD_SHARE = 0.1


class Kind(NamedTuple):
    """Long-lived particles that no search tells apart."""

    #: The codes with which the flight begins and ends.
    codes: tuple[int, ...]
    particles: str
    #: Empty if its decay shows nothing, and None if it never decays.
    products: tuple[str, ...] | None
    #: For each coverage of the run, the gaps that rule it out, whatever its lifetime.
    gaps: tuple[tuple[Gap, ...], ...]


def profiles(reco: Reconstruction) -> Table:
    """Return the long-lived particles, with lazy columns for all that a `Coverage` may ask."""
    truth, llps, record = reco.truth, reco.truth.long_lived, record_of(reco)
    kinds = [PARTICLES.index(x) for x in (R_HADRONS, CHARGED, NEUTRAL)]
    kind = np.select([llps.is_r_hadron, llps.charge != 0, True], kinds)

    def count() -> Ints:
        is_seen = llps.is_charged | llps.is_r_hadron | ~llps.decays
        is_seen |= llps.visible_energy > _LEAST_SEEN
        group = llps.event * len(PARTICLES) + kind
        return np.bincount(group, is_seen)[group].astype(np.int64) + ~is_seen

    def to_photons() -> Bools:
        is_hard = record.total("photon energy") > _HARD_SHARE * llps.visible_energy
        return is_hard & (record.total("hadrons") == 0)

    def prompt_lepton_pt() -> Floats:
        leptons = truth.leptons
        return leptons.max(leptons.pt * (leptons.llp < 0)).take(llps.event)

    return llps.assign(
        kind=kind,
        last_constituent=constituents(record.long_lived.batch, record.long_lived.last),
        count=count,
        prompt_lepton_pt=prompt_lepton_pt,
        to_hadrons=lambda: record.total("hadrons") > 0,
        to_taus=lambda: llps.flavour == pdg.TAU,
        to_electrons=lambda: record.total("electrons") > 0,
        to_muons=lambda: record.total("muons") > 0,
        to_photons=to_photons,
    )


def kinds_of(llps: Table, coverages: Sequence[Coverage]) -> tuple[Counter[Kind], list[Bools]]:
    """Count the kinds, and say for each coverage which events have its particles and decays."""
    by_coverage = [
        {gap: is_in for gap, is_in in gaps_of(coverage, llps).items() if not gap.is_mild}
        for coverage in coverages
    ]
    traits = [llps.decays, *(llps[f"to_{name}"] for name in PRODUCTS)]
    flags = np.packbits([*traits, *(x for gaps in by_coverage for x in gaps.values())], axis=0)
    columns = np.array([llps.constituent, llps.last_constituent, llps.kind, *flags])
    found: Counter[Kind] = Counter()
    for (first, last, kind, *packed), count in Counter(map(tuple, columns.T.tolist())).items():
        bits = iter(np.unpackbits(np.array(packed, np.uint8)).tolist())
        decays, products = next(bits), tuple(name for name in PRODUCTS if next(bits))
        own = tuple(tuple(gap for gap in gaps if next(bits)) for gaps in by_coverage)
        codes = tuple(sorted({first, last}))
        found[Kind(codes, PARTICLES[kind], products if decays else None, own)] += count
    return found, [llps.any(is_sought(gaps)) for gaps in by_coverage]
