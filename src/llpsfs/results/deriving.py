"""Projections and combinations, for one point or for all of a scan's."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

from llpsfs import _checks as checks
from llpsfs._calls import call_text
from llpsfs._errors import InputError
from llpsfs.results.combining import combined
from llpsfs.results.limits import Limits, leading
from llpsfs.results.projection import Projection
from llpsfs.stats.inference import CALCULATORS


class Derivation(NamedTuple):
    """A way from the fits of some searches to other fits."""

    derive: Callable[[Sequence[Limits]], list[Limits]]
    #: The method's call that asks for it.
    call: str


def projecting(luminosity_ifb: float, background: str, errors: str, beside: bool) -> Derivation:
    """Check the arguments of `Results.project`."""
    projection = Projection(luminosity_ifb, background, errors)
    beside = checks.switch("beside", beside)

    def derive(searches: Sequence[Limits]) -> list[Limits]:
        wanted = [x for x in searches if not beside or x.efficiencies.statistics.rank == 0]
        if not wanted:
            raise InputError("beside projects the searches that have data, and none here has any")
        found = [Limits(projection.of(x.efficiencies, beside=beside)) for x in wanted]
        return _beside(searches, found) if beside else found

    return Derivation(derive, projection.call(beside=beside))


def combining(calculator: str, beside: bool) -> Derivation:
    """Check the arguments of `Results.combined`."""
    calculator = checks.choice("calculator", calculator, CALCULATORS)
    given = {
        "calculator": calculator != "auto" and calculator,
        "beside": checks.switch("beside", beside),
    }
    call = call_text("combined", **{name: x for name, x in given.items() if x})

    def derive(searches: Sequence[Limits]) -> list[Limits]:
        found = [combined(leading(searches), calculator, call)]
        return _beside(searches, found) if beside else found

    return Derivation(derive, call)


def _beside(searches: Sequence[Limits], found: Sequence[Limits]) -> list[Limits]:
    """Add fits to others, in place of any of their names. All then have the call that gives all."""
    sample = found[0].efficiencies.sample
    kept = [
        dataclasses.replace(x, efficiencies=dataclasses.replace(x.efficiencies, sample=sample))
        for x in searches
    ]
    return list({x.efficiencies.search.name: x for x in (*kept, *found)}.values())
