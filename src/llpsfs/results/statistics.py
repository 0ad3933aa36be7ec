"""The data and fit settings of a search, which turn efficiencies into limits."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from llpsfs.analyses.regions import Combination, Region
from llpsfs.stats import CountingModel, Likelihood, LikelihoodModel, Limit
from llpsfs.stats.inference import Outcome
from llpsfs.stats.model import fitted_backgrounds

FB_PER_PB = 1000.0
#: Whence data that is only expected comes: `extrapolate`, `project`, or a proposed detector.
EXTRAPOLATED, PROJECTED, PROPOSED = PROSPECTS = ("extrapolated", "projected", "proposed")
SCALED, ZERO = "scaled", "zero"


class Prospect(NamedTuple):
    """What is assumed of data that has not been taken."""

    kind: str
    background: str = SCALED
    errors: str = "linear"


@dataclass(frozen=True)
class Statistics:
    """A search's data, and the user's choices for its fits."""

    regions: Mapping[str, Region]
    combinations: Mapping[str, Combination]
    signal_error: float = 0.0
    calculator: str = "auto"
    #: What alone may give the verdict for this sample, if the search has said so.
    chosen: tuple[str, ...] = ()
    prospect: Prospect | None = None
    #: For some fits of a projection, the backgrounds and counts in place of the regions' own.
    fitted: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    #: The searches whose regions these are, if it is a combination of searches.
    members: tuple[str, ...] = ()
    #: Whether the signal is that of other cuts than the data's, so that none of it is fitted.
    has_changed_cuts: bool = False

    @property
    def is_expected_only(self) -> bool:
        """Whether there is no data, and so no verdict. Every limit is then the expected one."""
        return self.prospect is not None and self.prospect.kind != EXTRAPOLATED

    @property
    def rank(self) -> int:
        """Only the lowest of some searches decide. A search with data has 0."""
        return 2 * self.is_expected_only + bool(self.members)

    @property
    def deciding(self) -> list[str]:
        """The combinations that may give the verdict, or else all regions."""
        joint = [name for name, combination in self.combinations.items() if combination.decides]
        return [*(self.chosen or joint or self.regions)]

    def names_in(self, name: str) -> Sequence[str]:
        """Return the regions behind a region or a combination."""
        return [name] if name in self.regions else self.combinations[name].regions

    def regions_of(self, name: str) -> dict[str, Region]:
        """Return the data that a region or a combination is fitted to."""
        regions = {x: self.regions[x] for x in self.names_in(name)}
        for x, events in zip(self.names_in(name), self.fitted.get(name, ()), strict=False):
            regions[x] = dataclasses.replace(regions[x], observed=events, background=events)
        return regions

    def likelihood_of(self, name: str) -> Likelihood | None:
        """Return the pyhf model of a region or a combination, if it has one."""
        return (self.regions[name] if name in self.regions else self.combinations[name]).likelihood

    def signals_per_pb(self, name: str, efficiencies: Mapping[str, float]) -> list[float]:
        """Return the yields that are fitted."""
        yields = self.yields_per_pb(name, efficiencies)
        return [0.0] * len(yields) if self.has_changed_cuts else yields

    def yields_per_pb(self, name: str, efficiencies: Mapping[str, float]) -> list[float]:
        """Return each region's signal events at 1 pb. A negative sum of weights counts as 0."""
        return [
            FB_PER_PB * self.regions[x].luminosity_ifb * max(0.0, efficiencies[x])
            for x in self.names_in(name)
        ]

    def per_pb(
        self, name: str, efficiencies: Mapping[str, float]
    ) -> CountingModel | LikelihoodModel:
        """Return the model of a region or a combination, at a cross section of 1 pb."""
        names, signal = self.names_in(name), self.signals_per_pb(name, efficiencies)
        if likelihood := self.likelihood_of(name):
            return LikelihoodModel(signal, likelihood, tuple(names), self.signal_error)
        return self._counts(name, signal)

    def calculator_of(self, name: str) -> str:
        """Return the chosen calculator, or its stand-in where it does not apply."""
        if self.likelihood_of(name):
            return "pyhf"
        is_joint = len(self.names_in(name)) > 1
        return "toys" if is_joint and self.calculator == "exact" else self.calculator

    def ideal_limit(self, name: str) -> Limit:
        """Return the limit in pb if every event passed."""
        model = self.per_pb(name, dict.fromkeys(self.regions, 1.0))
        return self.quoted(model.upper_limit(calculator=self.calculator_of(name)))

    def quoted(self, outcome: Outcome) -> Outcome:
        """Return a limit or a CLs value. Without data, the observed one is the expected one."""
        is_expected = self.is_expected_only
        return dataclasses.replace(outcome, observed=outcome.expected) if is_expected else outcome

    def check(self) -> None:
        """Refuse what cannot be fitted, before any event is read."""
        for name in (*self.regions, *self.combinations):
            model = self.per_pb(name, dict.fromkeys(self.regions, 0.0))
            model.cls(calculator=self.calculator_of(name))

    def extrapolated(self, ratio: float, errors: str) -> Statistics:
        """Return the same with `ratio` times the luminosity, and no data beyond expectation."""

        def counts(name: str) -> CountingModel:
            model = self._counts(name, [0] * len(self.names_in(name)))
            return model.extrapolate(ratio, errors=errors)

        def grown(likelihood: Likelihood | None) -> Likelihood | None:
            if likelihood is None:
                return None
            model = likelihood.with_signal(dict.fromkeys(likelihood.regions, 0.0))
            return model.extrapolate(ratio, errors=errors).likelihood

        regions = {}
        for name, region in self.regions.items():
            model = counts(name)
            regions[name] = Region(
                observed=model.observed[0],
                background=model.background[0],
                background_error=sum(model.background_error or ()),
                luminosity_ifb=ratio * region.luminosity_ifb,
                likelihood=grown(region.likelihood),
            )
        combinations = {
            name: dataclasses.replace(
                joint, covariance=counts(name).covariance, likelihood=grown(joint.likelihood)
            )
            for name, joint in self.combinations.items()
        }
        fitted = {name: tuple(ratio * x for x in events) for name, events in self.fitted.items()}
        return dataclasses.replace(self, regions=regions, combinations=combinations, fitted=fitted)

    def projected(self, ratio: float, prospect: Prospect) -> Statistics:
        """Return the data of a projection. The points of a scan share it."""
        if (ratio, prospect) not in self._projections:
            is_zero = prospect.background == ZERO
            data = self._emptied(ratio) if is_zero else self._scaled(ratio, prospect.errors)
            self._projections[ratio, prospect] = dataclasses.replace(data, prospect=prospect)
        return self._projections[ratio, prospect]

    @cached_property
    def _projections(self) -> dict[tuple[float, Prospect], Statistics]:
        return {}

    def _scaled(self, ratio: float, errors: str) -> Statistics:
        """Scale the backgrounds on which each fit's expected limit rests today."""
        fitted = {}
        for name in (*self.regions, *self.combinations):
            model = self.per_pb(name, dict.fromkeys(self.regions, 1.0))
            if isinstance(model, CountingModel) and model.background_shape == "normal":
                is_lone = len(model.signal) == 1 and self.calculator in ("auto", "exact")
                if not is_lone:
                    fitted[name] = fitted_backgrounds(model)
        data = self.extrapolated(ratio, errors)
        scaled = {name: tuple(ratio * x for x in events) for name, events in fitted.items()}
        return dataclasses.replace(data, fitted=scaled)

    def _emptied(self, ratio: float) -> Statistics:
        regions = {
            name: Region(observed=0, background=0, luminosity_ifb=ratio * x.luminosity_ifb)
            for name, x in self.regions.items()
        }
        combinations = {
            name: Combination(regions=x.regions, decides=x.decides)
            for name, x in self.combinations.items()
        }
        return dataclasses.replace(
            self, regions=regions, combinations=combinations, calculator="auto", fitted={}
        )

    def _counts(self, name: str, signal: Sequence[float]) -> CountingModel:
        joint = self.combinations.get(name) or Combination(regions=[name])
        regions = list(self.regions_of(name).values())
        return CountingModel(
            signal,
            [region.observed for region in regions],
            [region.background for region in regions],
            [region.background_error for region in regions] if joint.covariance is None else None,
            covariance=joint.covariance,
            signal_error=self.signal_error,
            background_shape=joint.background_shape,
            names=joint.regions,
        )
