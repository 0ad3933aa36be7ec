"""The data and fit settings of a search, which turn efficiencies into limits."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from llpsfs.analyses.regions import Combination, Region
from llpsfs.stats import CountingModel, Likelihood, LikelihoodModel, Limit

FB_PER_PB = 1000.0


@dataclass(frozen=True)
class Statistics:
    """A search's data, and the user's choices for its fits."""

    regions: Mapping[str, Region]
    combinations: Mapping[str, Combination]
    signal_error: float = 0.0
    calculator: str = "auto"
    #: What alone may give the verdict for this sample, if the search has said so.
    chosen: tuple[str, ...] = ()

    @property
    def deciding(self) -> list[str]:
        """The combinations that may give the verdict, or else all regions."""
        joint = [name for name, combination in self.combinations.items() if combination.decides]
        return [*(self.chosen or joint or self.regions)]

    def names_in(self, name: str) -> Sequence[str]:
        """Return the regions behind a region or a combination."""
        return [name] if name in self.regions else self.combinations[name].regions

    def likelihood_of(self, name: str) -> Likelihood | None:
        """Return the pyhf model of a region or a combination, if it has one."""
        return (self.regions[name] if name in self.regions else self.combinations[name]).likelihood

    def signals_per_pb(self, name: str, efficiencies: Mapping[str, float]) -> list[float]:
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
        return self._counts(self.combinations.get(name) or Combination(regions=names), signal)

    def calculator_of(self, name: str) -> str:
        """Return the chosen calculator, or its stand-in where it does not apply."""
        if self.likelihood_of(name):
            return "pyhf"
        is_joint = len(self.names_in(name)) > 1
        return "toys" if is_joint and self.calculator == "exact" else self.calculator

    def ideal_limit(self, name: str) -> Limit:
        """Return the limit in pb if every event passed."""
        model = self.per_pb(name, dict.fromkeys(self.regions, 1.0))
        return model.upper_limit(calculator=self.calculator_of(name))

    def check(self) -> None:
        """Refuse what cannot be fitted, before any event is read."""
        for name in (*self.regions, *self.combinations):
            model = self.per_pb(name, dict.fromkeys(self.regions, 0.0))
            model.cls(calculator=self.calculator_of(name))

    def extrapolated(self, ratio: float, errors: str) -> Statistics:
        """Return the same with `ratio` times the luminosity, and no data beyond expectation."""

        def counts(joint: Combination) -> CountingModel:
            return self._counts(joint, [0] * len(joint.regions)).extrapolate(ratio, errors=errors)

        def grown(likelihood: Likelihood | None) -> Likelihood | None:
            if likelihood is None:
                return None
            model = likelihood.with_signal(dict.fromkeys(likelihood.regions, 0.0))
            return model.extrapolate(ratio, errors=errors).likelihood

        regions = {}
        for name, region in self.regions.items():
            model = counts(Combination(regions=[name]))
            regions[name] = Region(
                observed=model.observed[0],
                background=model.background[0],
                background_error=sum(model.background_error or ()),
                luminosity_ifb=ratio * region.luminosity_ifb,
                likelihood=grown(region.likelihood),
            )
        combinations = {
            name: dataclasses.replace(
                joint, covariance=counts(joint).covariance, likelihood=grown(joint.likelihood)
            )
            for name, joint in self.combinations.items()
        }
        return dataclasses.replace(self, regions=regions, combinations=combinations)

    def _counts(self, joint: Combination, signal: Sequence[float]) -> CountingModel:
        regions = [self.regions[name] for name in joint.regions]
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
