"""What the limited number of Monte Carlo events leaves open about a signal."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.sums import SUMW2
from llpsfs.results.limits import Limits
from llpsfs.results.statistics import FB_PER_PB

# Each end of a signal's range holds at 95%, which is 3 events if none is seen.
_TAIL, _UNSEEN_EVENTS = 0.05, 3.0
#: With fewer passing events, their scatter says little about rare ones of larger weight.
FEW_ENTRIES = 10
# A signal with a larger relative error is worth fewer events than that.
_LARGE_ERROR = 0.32
# A signal this near the limit, relatively, is not worth resolving.
_CLOSEST = 0.05


@dataclass(frozen=True)
class Signal:
    """The signal in one region or combination at one cross section, in events."""

    fits: Limits
    name: str
    xsec_pb: float

    @cached_property
    def events(self) -> float:
        """The expected number."""
        return self.fits.signal_per_pb(self.name) * self.xsec_pb

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The observed and the expected upper limit."""
        if per_pb := self.fits.signal_per_pb(self.name):
            limit = self.fits.central(self.name)
        else:
            limit = self.fits.efficiencies.statistics.ideal_limit(self.name)
            per_pb = self._produced_per_pb
        return limit.observed * per_pb, limit.expected * per_pb

    @cached_property
    def range(self) -> tuple[float, float]:
        """The lowest and highest signal that the Monte Carlo events allow."""
        return self.range_at(_TAIL)

    @property
    def is_surely_excluded(self) -> bool:
        """Whether even the lowest signal is above the limit."""
        low = self.range[0]
        return bool(low) and self.fits.is_below(self.name, self.xsec_pb * low / self.events)

    def range_at(self, tail: float) -> tuple[float, float]:
        """Return the range beyond either end of which the signal lies with the chance `tail`."""
        from scipy.special import gammaincinv

        signal, count = self.events, self._effective_events
        if not signal:
            return 0.0, self._unseen
        low, high = gammaincinv([count, count + 1], [tail, 1 - tail]) * signal / count
        produced = self._produced_per_pb * self.xsec_pb
        return float(low), min(max(float(high), self._unseen), max(produced, signal))

    def growth(self) -> float:
        """Return by what factor the sample must grow to tell the signal from the limit."""
        signal, limit = self.events, self.limits[0]
        gap = max(abs(signal - limit), _CLOSEST * limit)
        error = signal / math.sqrt(self._effective_events) if signal else 0.0
        return max((2 * error / gap) ** 2, self._unseen / gap if signal < limit else 0.0)

    @cached_property
    def mc_error(self) -> float:
        """The relative Monte Carlo error; infinite without signal."""
        if not (per_pb := self.fits.signal_per_pb(self.name)):
            return math.inf
        # Errors add linearly, as the regions of different periods hold the same events.
        errors = [float(x.efficiency_error[-1]) * luminosity for x, luminosity in self._regions]
        error = FB_PER_PB * sum(errors) / per_pb
        joint = self.fits.efficiencies.statistics.combinations.get(self.name)
        if joint is None or joint.covariance is None:
            return error
        # In a spectrum, the few events of the purest bins can set the limit.
        model = self.fits.model(self.name)
        regions = [self.fits.efficiencies.statistics.regions[x] for x in joint.regions]
        variance = np.array([row[i] for i, row in enumerate(joint.covariance)]) + [
            x.background + 1 for x in regions
        ]
        weights = model.signal / variance
        return max(error, float(FB_PER_PB * (weights @ errors) / (weights @ model.signal)))

    @cached_property
    def entries(self) -> int:
        """The Monte Carlo events that have some chance to pass."""
        return max(int(cutflow.entries[-1]) for cutflow, _ in self._regions)

    @property
    def is_measured(self) -> bool:
        """Whether enough events pass for `mc_error` to mean something."""
        return self.entries >= FEW_ENTRIES and bool(self.events)

    @property
    def has_few_events(self) -> bool:
        """Whether there is a signal, but from only a handful of Monte Carlo events."""
        is_few = self.mc_error >= _LARGE_ERROR or self.entries < FEW_ENTRIES
        return is_few and math.isfinite(self.mc_error)

    @cached_property
    def _regions(self) -> list[tuple[Cutflow, float]]:
        """The cutflow and the luminosity in 1/fb of each region."""
        cutflows, data = self.fits.efficiencies.cutflows, self.fits.efficiencies.statistics
        return [(cutflows[x], data.regions[x].luminosity_ifb) for x in data.names_in(self.name)]

    @property
    def _produced_per_pb(self) -> float:
        return FB_PER_PB * sum(luminosity for _, luminosity in self._regions)

    @property
    def _effective_events(self) -> float:
        return min(self.entries, self.mc_error**-2 if self.mc_error else math.inf)

    @property
    def _unseen(self) -> float:
        """The signal from a kind of event that is too rare to be in the sample."""
        if self.entries >= FEW_ENTRIES:
            return 0.0
        cutflow, _ = self._regions[0]
        size = cutflow.sum_of_weights[0] ** 2 / sums_of(cutflow).net(SUMW2)[0]
        return self._produced_per_pb * self.xsec_pb * min(1.0, _UNSEEN_EVENTS / float(size))
