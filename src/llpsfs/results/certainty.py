"""Whether a verdict would stand with more Monte Carlo events, and how many would settle it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from llpsfs.analyses.cutflow import sums_of
from llpsfs.analyses.sums import SUMW2
from llpsfs.results.verdict import FB_PER_PB, Exclusion, RegionResult
from llpsfs.stats import Limit

EXCLUDED, NOT_EXCLUDED, INCONCLUSIVE = VERDICTS = ("excluded", "not excluded", "inconclusive")

# Each end of a signal's range holds at 95%, which is 3 events if none is seen.
_TAIL, _UNSEEN_EVENTS = 0.05, 3.0
# With fewer passing events, their scatter says little about rare ones of larger weight.
_FEW_EVENTS = 10
# No calculator excludes fewer signal events.
_LOWEST_LIMIT = 1.9
# A signal this near the limit, relatively, is not worth resolving.
_CLOSEST = 0.05


class Certainty(NamedTuple):
    """A verdict. An inconclusive one has a reason, and perhaps a remedy."""

    verdict: str
    reason: str = ""
    events_needed: int | None = None


@dataclass(frozen=True)
class Candidate:
    """A region or combination that could give the verdict. Signals are numbers of events."""

    label: str
    fit: Exclusion
    regions: Sequence[RegionResult]
    #: Gives the limits in pb if all events passed.
    ideal_limit: Callable[[], Limit]

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The observed and the expected limit."""
        if self.fit.signal:
            limit, per_pb = self.fit._limit, self.fit.signal / self.fit._xsec_pb
        else:
            limit, per_pb = self.ideal_limit(), self._produced / self.fit._xsec_pb
        return limit.observed * per_pb, limit.expected * per_pb

    @property
    def least_limit(self) -> float:
        """A number of events that the observed limit is sure to be above."""
        return self.fit._least_limit.observed * self.fit.signal / self.fit._xsec_pb

    @cached_property
    def range(self) -> tuple[float, float]:
        """The lowest and highest signal that the Monte Carlo events allow."""
        return self.range_at(_TAIL)

    def range_at(self, tail: float) -> tuple[float, float]:
        """Return the same, where the signal lies beyond either end with the chance `tail`."""
        from scipy.special import gammaincinv

        signal, count = self.fit.signal, self._effective_events
        if not signal:
            return 0.0, self._unseen
        low, high = gammaincinv([count, count + 1], [tail, 1 - tail]) * signal / count
        return float(low), min(max(float(high), self._unseen), max(self._produced, signal))

    def growth(self) -> float:
        """Return by what factor the sample must grow to tell the signal from the limit."""
        signal, limit = self.fit.signal, self.limits[0]
        gap = max(abs(signal - limit), _CLOSEST * limit)
        error = signal / math.sqrt(self._effective_events) if signal else 0.0
        return max((2 * error / gap) ** 2, self._unseen / gap * (signal < limit))

    @property
    def _produced(self) -> float:
        return FB_PER_PB * self.fit._xsec_pb * sum(x.luminosity_ifb for x in self.regions)

    @property
    def mc_error(self) -> float:
        """The signal's relative Monte Carlo error; infinite without signal."""
        # Errors add linearly, as the regions of different periods hold the same events.
        error = sum(region.efficiency_error * region.luminosity_ifb for region in self.regions)
        signal = sum(max(region.efficiency, 0) * region.luminosity_ifb for region in self.regions)
        return error / signal if signal else math.inf

    @property
    def is_measured(self) -> bool:
        """Whether enough events pass for `mc_error` to mean something."""
        return self.entries >= _FEW_EVENTS and bool(self.fit.signal)

    @property
    def entries(self) -> int:
        """The Monte Carlo events that have some chance to pass."""
        return max(int(region.cutflow.entries[-1]) for region in self.regions)

    @property
    def _effective_events(self) -> float:
        return min(self.entries, self.mc_error**-2 if self.mc_error else math.inf)

    @property
    def _unseen(self) -> float:
        """The signal from a kind of event that is too rare to be in the sample."""
        if self.entries >= _FEW_EVENTS:
            return 0.0
        cutflow = self.regions[0].cutflow
        size = cutflow.sum_of_weights[0] ** 2 / sums_of(cutflow).net(SUMW2)[0]
        return self._produced * min(1.0, _UNSEEN_EVENTS / float(size))


def judge(best: Candidate, others: Sequence[Candidate], n_events: int) -> Certainty:
    """Return the verdict of `best`, unless the Monte Carlo error of any candidate could turn it."""
    if best.fit.excluded:
        is_sure = any(x.fit.signal and x.range[0] > x.limits[0] for x in (best, *others))
        doubtful = [] if is_sure else [best]
    else:
        doubtful = [x for x in (best, *others) if _could_exclude(x, best)]
    if not doubtful:
        return Certainty(EXCLUDED if best.fit.excluded else NOT_EXCLUDED)
    first = max(doubtful, key=Candidate.growth)
    needed = n_events * max(2.0, first.growth())
    unit = 10 ** (len(f"{needed:.0f}") - 2) if needed >= 10 else 1
    needed = math.ceil(needed / unit) * unit
    low, high = (f"{float(f'{value:.2g}'):,g}" for value in first.range)
    reason = (
        f"{n_events:,} Monte Carlo events are too few to tell. The signal in {first.label} lies "
        f"between {low} and {high} events, and more than {first.limits[0]:.3g} are excluded. "
        f"About {needed:,} events would settle it."
    )
    return Certainty(INCONCLUSIVE, reason, needed)


def _could_exclude(candidate: Candidate, best: Candidate) -> bool:
    """Say whether a candidate could both pass its limit and become the most sensitive."""
    high = candidate.range[1]
    if high < _LOWEST_LIMIT:
        return False
    if candidate.fit.signal and high < candidate.least_limit:
        return False
    if high < candidate.limits[0]:
        return False
    if candidate is best or not best.range[0]:
        return True
    return high / candidate.limits[1] > best.range[0] / best.limits[1]
