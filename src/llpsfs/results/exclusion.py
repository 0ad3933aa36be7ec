"""What one region, or one combination of regions, says about a model."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.regions import Region
from llpsfs.results.bands import Band, bands
from llpsfs.results.limits import Limits
from llpsfs.results.printing import reporting
from llpsfs.results.statistics import FB_PER_PB
from llpsfs.stats import CLs, CountingModel, LikelihoodModel, Limit

if TYPE_CHECKING:
    import hist

#: A model is excluded, at 95% confidence, where CLs is below this.
CLS_THRESHOLD = 0.05


class Tested:
    """The CLs values and limits that every kind of result has, all at 95% confidence."""

    def _deciding(self) -> Exclusion:
        raise NotImplementedError

    @property
    def cls(self) -> float:
        """The observed CLs; 1 without signal."""
        return self._deciding()._cls.observed

    @property
    def expected_cls(self) -> float:
        """The median CLs if there is only background."""
        return self._deciding()._cls.expected

    @property
    def excluded(self) -> bool:
        """Whether the observed CLs is below 0.05. Without data, it is never true."""
        has_data = not self._deciding()._limits.efficiencies.statistics.is_expected_only
        return has_data and self.cls < CLS_THRESHOLD

    @property
    def xsec_limit_pb(self) -> float:
        """The observed upper limit on the cross section, in pb; infinite if no event passes."""
        return self._deciding()._central.observed

    @property
    def expected_xsec_limit_pb(self) -> float:
        """The median limit if there is only background, in pb."""
        return self._deciding()._central.expected

    @property
    def xsec_limit_band_pb(self) -> tuple[float, ...]:
        """The expected limit at -2, -1, 0, +1 and +2 standard deviations, in pb."""
        return self._deciding()._limit.band

    @property
    def strength_limit(self) -> float:
        """The observed limit over the tested cross section; infinite if that is unknown."""
        xsec_pb = self._deciding()._xsec_pb
        return self.xsec_limit_pb / xsec_pb if xsec_pb else math.inf

    @property
    def expected_strength_limit(self) -> float:
        """The median limit if there is only background, over the tested cross section."""
        xsec_pb = self._deciding()._xsec_pb
        return self.expected_xsec_limit_pb / xsec_pb if xsec_pb else math.inf

    @property
    def calculator(self) -> str:
        """How CLs and limits were computed: "exact", "toys", "asymptotic" or "pyhf"."""
        return self._deciding()._central.calculator

    @property
    def model(self) -> CountingModel | LikelihoodModel:
        """The statistical model, in which a signal strength of 1 is the tested cross section."""
        exclusion = self._deciding()
        per_pb = exclusion._limits.model(exclusion._name)
        signal = [events * exclusion._xsec_pb for events in per_pb.signal]
        return dataclasses.replace(per_pb, signal=signal)


@dataclass(frozen=True, repr=False, eq=False)
class Exclusion(Tested):
    """CLs and limits of a combination or a region. They are computed when first asked for."""

    _limits: Limits
    _name: str
    _xsec_pb: float

    def _deciding(self) -> Exclusion:
        return self

    @property
    def signal(self) -> float:
        """The expected number of signal events."""
        measured = self._limits.efficiencies
        return (
            sum(measured.statistics.yields_per_pb(self._name, measured.by_region)) * self._xsec_pb
        )

    @property
    def _cls(self) -> CLs:
        return self._limits.cls(self._name, self._xsec_pb)

    @property
    def _limit(self) -> Limit:
        return self._limits.limit(self._name)

    @property
    def _central(self) -> Limit:
        return self._limits.central(self._name)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Exclusion):
            return NotImplemented
        return (self.model, self._limit) == (other.model, other._limit)

    def __hash__(self) -> int:
        return hash(self._limit)

    def __repr__(self) -> str:
        return reporting("wording").fit_text(self)


class RegionResult(Exclusion):
    """One signal region: its efficiency, its events, and the limit from it alone."""

    @property
    def cutflow(self) -> Cutflow:
        """The cuts that lead to the region."""
        return self._limits.efficiencies.cutflows[self._name]

    @property
    def distributions(self) -> dict[str, hist.Hist[Any]]:
        """With ``distributions=True``, an N-1 histogram for each of the search's thresholds.

        A bin holds the efficiency that it adds once all other cuts are applied, whether or not
        the search covers that signal. The first and last bins also hold what lies beyond them.
        """
        return self._limits.efficiencies.histograms(self._name)

    @property
    def _region(self) -> Region:
        return self._limits.efficiencies.statistics.regions[self._name]

    @property
    def observed(self) -> float:
        """The events that the experiment saw."""
        return self._region.observed

    @property
    def background(self) -> float:
        """The background events that it expected."""
        return self._region.background

    @property
    def background_error(self) -> float:
        """The standard deviation of those."""
        return self._region.background_error

    @property
    def luminosity_ifb(self) -> float:
        """The region's luminosity, in 1/fb."""
        return self._region.luminosity_ifb

    @property
    def efficiency(self) -> float:
        """The weighted fraction of all events that passes. It holds no luminosity fraction."""
        return float(self.cutflow.efficiency[-1])

    @property
    def efficiency_error(self) -> float:
        """The Monte Carlo standard error of `efficiency`."""
        return float(self.cutflow.efficiency_error[-1])

    @property
    def signal_mc_error(self) -> float:
        """The Monte Carlo standard error of `signal`, in events."""
        return self.efficiency_error * self._produced

    @property
    def bands(self) -> dict[str, Band]:
        """The "scale", "pdf" and "shower" bands, for a sample that has such weights."""
        return bands(self.cutflow, self._produced)

    @property
    def _produced(self) -> float:
        return self._xsec_pb * FB_PER_PB * self._region.luminosity_ifb
