"""The one place where a verdict is made."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence

from llpsfs.results.limits import LOWEST_LIMIT, Limits, most_sensitive
from llpsfs.results.mc_errors import Signal
from llpsfs.results.reasons import EXCLUDED, INCONCLUSIVE, NOT_EXCLUDED, Cause, Decision, Reason

#: The total cross section of two protons at 13 TeV, in pb (TOTEM, arXiv:1712.06153).
TOTAL_XSEC_PB = 1.106e11


def decide(searches: Sequence[Limits], xsec_pb: float) -> Decision:
    """Return the verdict of some searches on a cross section in pb, which is 0 if unknown.

    The most sensitive search within its validity decides, unless the Monte Carlo error could turn
    its answer. If it does not exclude the model, a search that refuses the sample or that excludes
    it with signal that it does not cover leaves the question open. So does a lack of data.
    """
    if searches[0].efficiencies.statistics.is_expected_only:
        name = most_sensitive(searches).efficiencies.search.name
        return Decision(INCONCLUSIVE, name, (Reason(Cause.NO_DATA),))
    return suppose(searches, xsec_pb)


def suppose(searches: Sequence[Limits], xsec_pb: float) -> Decision:
    """Return what `decide` would, if data that is only expected had been seen."""
    deciding = most_sensitive(searches)
    name, measured = deciding.efficiencies.search.name, deciding.efficiencies
    if not xsec_pb:
        return Decision(INCONCLUSIVE, name, (Reason(Cause.NO_CROSS_SECTION),))
    if measured.objection and measured.is_outside:
        return Decision(INCONCLUSIVE, name, (measured.objection,))
    if xsec_pb > TOTAL_XSEC_PB:
        return Decision(INCONCLUSIVE, name, (Reason(Cause.IMPOSSIBLE_CROSS_SECTION),))
    ranked = [deciding, *(x for x in searches if x is not deciding)]
    valid = [x for x in ranked if not x.efficiencies.objection] or [deciding]
    decision = _of_valid(valid, xsec_pb, name)
    if decision.verdict != EXCLUDED and (objections := tuple(_objections(ranked, xsec_pb))):
        return Decision(INCONCLUSIVE, name, objections + decision.reasons)
    return decision


def _objections(searches: Sequence[Limits], xsec_pb: float) -> Iterator[Reason]:
    for limits in searches:
        if objection := limits.efficiencies.objection:
            if limits.efficiencies.has_other_sample:
                yield objection
            elif limits.excludes(xsec_pb):
                yield dataclasses.replace(objection, cause=Cause.EXCLUDED_OUTSIDE_VALIDITY)
        elif (
            (why := limits.efficiencies.left_out)
            and not limits.excludes(xsec_pb)
            and limits.at_face_value.excludes(xsec_pb)
        ):
            yield Reason(Cause.EXCLUDED_OUTSIDE_VALIDITY, limits.efficiencies.search.name, why)


def _of_valid(searches: Sequence[Limits], xsec_pb: float, deciding: str) -> Decision:
    """Judge the first search's best region, and whether more events could turn its answer."""
    signals = [
        Signal(limits, name, xsec_pb)
        for limits in searches
        if limits.has_signal or not limits.efficiencies.blindness
        for name in limits.efficiencies.statistics.deciding
    ]
    first = searches[0].efficiencies
    if not signals:
        return Decision(NOT_EXCLUDED, deciding, tuple(filter(None, [first.blindness])))
    fits = signals[0].fits
    is_excluded = fits.excludes(xsec_pb)
    if is_excluded and any(x.is_surely_excluded for x in signals):
        return Decision(EXCLUDED, deciding)
    if not is_excluded and all(x.range[1] < LOWEST_LIMIT for x in signals):
        return Decision(NOT_EXCLUDED, deciding)
    best = Signal(fits, fits.best, xsec_pb)
    signals = [best, *(x for x in signals if x != best)]
    if is_excluded:
        doubtful = best
    elif rivals := [x for x in signals if _could_exclude(x, best)]:
        doubtful = max(rivals, key=Signal.growth)
    else:
        return Decision(NOT_EXCLUDED, deciding)
    reason = Reason(
        Cause.TOO_FEW_EVENTS,
        doubtful.fits.efficiencies.search.name,
        region=doubtful.name,
        signal_range=doubtful.range,
        signal_limit=doubtful.limits[0],
    )
    needed = first.sample.n_events * max(2.0, doubtful.growth())
    return Decision(INCONCLUSIVE, deciding, (reason,), _rounded_up(needed))


def _could_exclude(signal: Signal, best: Signal) -> bool:
    """Say whether a signal could both pass its limit and become the most sensitive."""
    high = signal.range[1]
    if high < LOWEST_LIMIT:
        return False
    bound = signal.fits.bound(signal.name).observed
    if signal.events and high / signal.events < bound / signal.xsec_pb:
        return False
    if high < signal.limits[0]:
        return False
    if signal is best or not best.range[0]:
        return True
    return high / signal.limits[1] > best.range[0] / best.limits[1]


def _rounded_up(count: float) -> int:
    """Round up to two significant digits."""
    unit = 10 ** max(len(f"{count:.0f}") - 2, 0)
    return math.ceil(count / unit) * unit
