"""Letting a search look at a whole sample, and what follows for its result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

from llpsfs import _checks as checks
from llpsfs._caveats import NOTE, Caveat
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.review import LongLivedSpecies, Review, SampleSummary
from llpsfs.analyses.search import Search
from llpsfs.analyses.validity import OUTSIDE_VALIDITY, REFUSED
from llpsfs.events.census import Census
from llpsfs.results.statistics import Statistics


def species_of(census: Census, lifetimes: Mapping[int, float]) -> list[LongLivedSpecies]:
    """Describe the species that have these lifetimes, and the stable ones that can be seen."""
    everything = dict.fromkeys(census.stable, math.inf) | dict(lifetimes)
    return [
        LongLivedSpecies(
            code, ctau, *x.mass, bool(x.n_r_hadrons), bool(x.n_charged), bool(x.n_unit_charged)
        )
        for code, ctau in everything.items()
        if (x := census.species.get(code))
    ]


def reviewed(
    search: Search, sample: SampleSummary, statistics: Statistics, *, is_alone: bool
) -> tuple[Mapping[str, Cutflow], Statistics, list[Caveat]]:
    """Return the cutflows, the data to fit, and caveats. A refusal stops no other search."""
    try:
        review = search.review(sample)
    except InputError as error:
        message = f"{search.name} cannot take this sample: {error}"
        if is_alone:
            raise InputError(message) from None
        emptied = {name: Cutflow(sums_of(x).emptied()) for name, x in sample.cutflows.items()}
        return emptied, statistics, [Caveat(REFUSED, search.name, f"{message}.")]
    with checks.within(search.name):
        checks.instance("what review returns", review, Review)
        for name in review.regions or ():
            checks.choice("region", name, search.regions)
        known = [*search.regions, *search.combinations]
        chosen = tuple(checks.choice("each of deciding", x, known) for x in review.deciding)
    has_signal = any(sample.cutflows[name].efficiency[-1] > 0 for name in search.regions)
    kinds = {
        NOTE: review.notes,
        "review": review.warnings,
        OUTSIDE_VALIDITY: review.outside_validity if has_signal else (),
    }
    caveats = [Caveat(kind, text, text) for kind, texts in kinds.items() for text in texts]
    regions = {**search.regions, **(review.regions or {})}
    return sample.cutflows, dataclasses.replace(statistics, regions=regions, chosen=chosen), caveats
