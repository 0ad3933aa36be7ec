"""Splitting a region's signal by the particles that give it, and by the gaps that they lie in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from llpsfs._arrays import Bools, Floats, Ints
from llpsfs.analyses.coverage import Coverage, Gap, gaps_of, is_sought
from llpsfs.analyses.flow import Flow, Givers, Step, givers_of, steps_of
from llpsfs.reco.lists import sum_by
from llpsfs.reco.reconstruction import Reconstruction, record_of
from llpsfs.reco.table import Table
from llpsfs.run.profiles import profiles

#: For each particle behind some signal, the codes of which the longest-lived gives its lifetime.
Species = tuple[tuple[int, ...], ...]

# Sets of species are bits of one integer. Any further ones share the last.
_LAST_BIT = 62


class Part(NamedTuple):
    """Some of a region's signal. Parts with gaps may overlap, and those without do not."""

    region: str
    species: Species
    #: None for all that no bound rules out. A mild gap holds only such signal too.
    gap: Gap | None


class _Shares(NamedTuple):
    """Shares of events, each with the set of species that gives it and the gaps that it is in."""

    event: Ints
    share: Floats
    species: Mapping[Species, Bools]
    gaps: Mapping[Gap | None, Bools]


def parts_of(
    reco: Reconstruction, coverage: Coverage, regions: Mapping[str, Flow]
) -> Iterator[tuple[Part, Step]]:
    """Yield the parts of one search's regions that have any signal."""
    passes = np.zeros(len(reco), np.bool_)
    for last in (steps_of(flow)[-1] for flow in regions.values()):
        passes[last.events[last.probability > 0]] = True
    if not passes.any():
        return
    known: dict[int, _Shares] = {}
    for region, flow in regions.items():
        if id(givers := givers_of(flow)) not in known:
            known[id(givers)] = _shares(reco, coverage, givers, passes)
        shares, last = known[id(givers)], steps_of(flow)[-1]
        signal = np.bincount(last.events, last.probability, len(reco))[shares.event] * shares.share
        for species, is_theirs in shares.species.items():
            for gap, is_in in shares.gaps.items():
                chance = sum_by(shares.event, signal * (is_theirs & is_in), len(reco))
                if len(events := np.flatnonzero(chance)):
                    yield Part(region, species, gap), Step(region, events, chance[events])


def _shares(
    reco: Reconstruction, coverage: Coverage, givers: Givers | None, passes: Bools
) -> _Shares:
    everything = reco.once(profiles)
    rows, chance = _rows(reco, everything, givers, passes)
    llps = everything[rows]
    gaps = gaps_of(coverage, llps)
    if givers is None:
        # The particles of the right kind answer for an event, if it has any.
        is_right = is_sought(gaps)
        is_kept = is_right | ~llps.any(is_right)[llps.event]
        llps, gaps = llps[is_kept], {gap: is_in[is_kept] for gap, is_in in gaps.items()}

    # An event is one share, unless each of its particles has a chance of its own.
    event = np.flatnonzero(passes & (True if chance is None else ~llps.any()))
    owner, share = np.searchsorted(event, llps.event), np.ones(len(event))
    if chance is not None:
        owner = len(event) + np.arange(len(llps))
        event, share = np.r_[event, llps.event], np.r_[share, chance / llps.sum(chance)[llps.event]]

    in_gap = {gap: np.bincount(owner, x, len(event)) > 0 for gap, x in gaps.items() if x.any()}
    counts = ~np.any([np.zeros(len(event)), *(x for g, x in in_gap.items() if not g.is_mild)], 0)
    masks = {None: counts} | {gap: x & (counts | (not gap.is_mild)) for gap, x in in_gap.items()}
    species = _species(llps, owner, len(event), is_named=givers is not None)
    return _Shares(event, share, species, masks)


def _rows(
    reco: Reconstruction, llps: Table, givers: Givers | None, passes: Bools
) -> tuple[Ints, Floats | None]:
    """Return the long-lived particles behind the events that pass, and any chances of theirs."""
    if givers is None:
        return np.flatnonzero(passes[llps.event]), None
    record = record_of(reco)
    chance = np.ones(len(givers.event)) if givers.chance is None else givers.chance
    named = np.flatnonzero(passes[givers.event] & (chance > 0) & (givers.truth_index >= 0))
    copy = givers.event[named]
    index = record.batch.offsets[record.copies.events[copy]] + givers.truth_index[named]
    # The first place is for what comes from no long-lived particle.
    summed = sum_by(record.rows_of(copy, index) + 1, chance[named], len(llps) + 1)[1:]
    rows = np.flatnonzero(summed)
    return rows, None if givers.chance is None else summed[rows]


def _species(llps: Table, owner: Ints, size: int, *, is_named: bool) -> dict[Species, Bools]:
    """Group shares by their particles' codes. If none were named, the longest-lived counts."""
    pairs, kind = np.unique(
        llps.constituent.astype(np.int64) << 32 | llps.last_constituent, return_inverse=True
    )
    codes = [tuple(sorted({pair >> 32, pair & 2**32 - 1})) for pair in pairs.tolist()]
    bits = np.zeros(size, np.int64)
    np.bitwise_or.at(bits, owner, 1 << np.minimum(kind, _LAST_BIT))
    found: dict[Species, Bools] = {}
    for value in np.unique(bits).tolist():
        own = {x for place, x in enumerate(codes) if value >> min(place, _LAST_BIT) & 1}
        if own and not is_named:
            own = {tuple(sorted({code for each in own for code in each}))}
        key = tuple(sorted(own))
        found[key] = (bits == value) | found.get(key, False)
    return found
