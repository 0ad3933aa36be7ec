"""The limits that follow from a search's efficiencies and data. They hold at any cross section."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from llpsfs.results.efficiencies import Efficiencies
from llpsfs.stats import CLs, CountingModel, LikelihoodModel, Limit
from llpsfs.stats.inference import central_limit, needs_toys

Model = CountingModel | LikelihoodModel

# With few events the asymptotic formulae give limits that are too low, or too high by far less
# than the inverse of this.
_ASYMPTOTIC_MARGIN = 0.8
# Nor are they too low by this factor, unless the signal's relative error is above the second.
_MOST_TOO_LOW, _LARGE_SIGNAL_ERROR = 2.5, 0.3
#: No calculator excludes fewer signal events than the first, and toys none below the second.
LOWEST_LIMIT, _LOWEST_TOY_LIMIT = 1.9, 2.99


class Bound(NamedTuple):
    """Cross sections in pb that the observed and the expected limit are not below."""

    observed: float
    expected: float


@dataclass(eq=False)
class Limits:
    """The fits of one search, by region or combination. Each is done once, when it is needed.

    A file gives the values that it holds to the constructor, and those are not computed again.
    """

    efficiencies: Efficiencies
    known_best: str | None = None
    known_limits: dict[str, Limit] = field(default_factory=dict)
    known_bounds: dict[str, Bound] = field(default_factory=dict)
    #: By name and cross section.
    known_cls: dict[tuple[str, float], CLs] = field(default_factory=dict)
    #: Whether a file gave the warnings, so that one on few events is among them if it applies.
    has_all_warnings: bool = False
    _models: dict[str, Model] = field(default_factory=dict, init=False)
    _signals: dict[str, float] = field(default_factory=dict, init=False)

    @property
    def best(self) -> str:
        """The region or combination that gives the verdict, as it has the best expected limit."""
        if self.known_best is None:
            _, self.known_best = _strongest(self._contenders)
        return self.known_best

    @property
    def has_signal(self) -> bool:
        """Whether any event passes the cuts of `best`."""
        return math.isfinite(self._floor)

    @cached_property
    def at_face_value(self) -> Limits:
        """The fits of all signal, also of what is left out."""
        return Limits(self.efficiencies.at_face_value())

    def model(self, name: str) -> Model:
        """Return the statistical model at a cross section of 1 pb."""
        if name not in self._models:
            data, efficiencies = self.efficiencies.statistics, self.efficiencies.by_region
            self._models[name] = data.per_pb(name, efficiencies)
        return self._models[name]

    def signal_per_pb(self, name: str) -> float:
        """Return the signal events at a cross section of 1 pb."""
        if name not in self._signals:
            data, efficiencies = self.efficiencies.statistics, self.efficiencies.by_region
            self._signals[name] = sum(data.signals_per_pb(name, efficiencies))
        return self._signals[name]

    def cls(self, name: str, xsec_pb: float) -> CLs:
        """Return the CLs values of a cross section."""
        if (name, xsec_pb) not in self.known_cls:
            data = self.efficiencies.statistics
            found = self.model(name).cls(xsec_pb, calculator=data.calculator_of(name))
            self.known_cls[name, xsec_pb] = data.quoted(found)
        return self.known_cls[name, xsec_pb]

    def limit(self, name: str) -> Limit:
        """Return the upper limits on the cross section, in pb."""
        if name not in self.known_limits or any(map(math.isnan, self.known_limits[name].band)):
            data = self.efficiencies.statistics
            found = self.model(name).upper_limit(calculator=data.calculator_of(name))
            self.known_limits[name] = data.quoted(found)
        return self.known_limits[name]

    def central(self, name: str) -> Limit:
        """Return the same, where the band may be NaN beyond its median."""
        if name not in self.known_limits and self.signal_per_pb(name):
            data = self.efficiencies.statistics
            found = central_limit(self.model(name), data.calculator_of(name))
            self.known_limits[name] = data.quoted(found)
        return self.known_limits.get(name) or self.limit(name)

    def bound(self, name: str) -> Bound:
        """Return lower bounds on the limits, which cost no toys."""
        if name not in self.known_bounds:
            self.known_bounds[name] = self._bound(name)
        return self.known_bounds[name]

    def floor(self, name: str) -> float:
        """Return a lower bound on all limits, which costs no fit."""
        return LOWEST_LIMIT / signal if (signal := self.signal_per_pb(name)) else math.inf

    def ceiling(self, name: str) -> Bound:
        """Return upper bounds on the limits, which cost no toys."""
        bound = self.bound(name)
        if limit := self.known_limits.get(name):
            return Bound(limit.observed, limit.expected)
        if self.efficiencies.statistics.signal_error > _LARGE_SIGNAL_ERROR or self._is_flat(name):
            return Bound(math.inf, math.inf)
        return Bound(*(x * _MOST_TOO_LOW / _ASYMPTOTIC_MARGIN for x in bound))

    def is_below(self, name: str, xsec_pb: float, which: str = "observed") -> bool:
        """Say whether the "observed" or "expected" limit is below a cross section.

        Toys are only made if it is near.
        """
        if self.floor(name) >= xsec_pb or getattr(self.bound(name), which) >= xsec_pb:
            return False
        is_far = getattr(self.ceiling(name), which) < xsec_pb
        return bool(is_far or getattr(self.central(name), which) < xsec_pb)

    def excludes(self, xsec_pb: float) -> bool:
        """Say whether a cross section is above the limit of `best`, whatever the verdict."""
        return self._is_best_below(xsec_pb, "observed")

    def expects_below(self, xsec_pb: float) -> bool:
        """Say whether the expected limit of `best` is below a cross section."""
        return self._is_best_below(xsec_pb, "expected")

    def decided_by(self, name: str) -> Limits:
        """Return the same fits, with one region or combination alone to give the verdict."""
        statistics = dataclasses.replace(self.efficiencies.statistics, chosen=(name,))
        efficiencies = dataclasses.replace(self.efficiencies, statistics=statistics)
        return dataclasses.replace(self, efficiencies=efficiencies, known_best=name)

    def _bound(self, name: str) -> Bound:
        if not self.signal_per_pb(name):
            return Bound(math.inf, math.inf)
        calculator = self.efficiencies.statistics.calculator_of(name)
        if name in self.known_limits or not needs_toys(self.model(name), calculator):
            return Bound(self.central(name).observed, self.central(name).expected)
        rough = central_limit(self.model(name), calculator, is_rough=True)
        rough = self.efficiencies.statistics.quoted(rough)
        least = _LOWEST_TOY_LIMIT / self.signal_per_pb(name)
        observed, expected = (
            max(_ASYMPTOTIC_MARGIN * x, least) for x in (rough.observed, rough.expected)
        )
        # The formulae take a flat background for a normal one, which can double an observed limit.
        return Bound(least if self._is_flat(name) else observed, expected)

    def _is_flat(self, name: str) -> bool:
        joint = self.efficiencies.statistics.combinations.get(name)
        return joint is not None and joint.background_shape == "flat"

    def _is_best_below(self, xsec_pb: float, which: str) -> bool:
        if self._floor >= xsec_pb:
            return False
        # Where all that could be the best agree, it does not matter which is.
        fits = _rivals(self._contenders)
        if all(getattr(self.ceiling(name), which) < xsec_pb for _, name in fits):
            return True
        if all(getattr(self.bound(name), which) >= xsec_pb for _, name in fits):
            return False
        return self.is_below(self.best, xsec_pb, which)

    @property
    def _contenders(self) -> list[Fit]:
        names = [self.known_best] if self.known_best else self.efficiencies.statistics.deciding
        return [(self, name) for name in names]

    @property
    def _floor(self) -> float:
        return min(self.floor(name) for _, name in self._contenders)


#: A search, and the name of a region or a combination.
Fit = tuple[Limits, str]


def leading(searches: Sequence[Limits]) -> list[Limits]:
    """Keep those that may decide: the searches with data if there are any, and no combination."""
    rank = min(x.efficiencies.statistics.rank for x in searches)
    return [x for x in searches if x.efficiencies.statistics.rank == rank]


def most_sensitive(searches: Sequence[Limits]) -> Limits:
    """Return the search with the best expected limit, among those within their validity if any."""
    valid = [x for x in searches if not x.efficiencies.is_outside]
    # Where none has a signal, one that is made for the model comes first.
    valid.sort(key=lambda x: not (x.efficiencies.is_covered or x.has_signal))
    limits, name = _strongest([fit for x in valid or searches for fit in x._contenders])
    limits.known_best = name
    return limits


def _strongest(fits: Sequence[Fit]) -> Fit:
    """Return the first of the fits with the best expected limit. Only a close race needs toys."""
    if len(rivals := _rivals(fits)) == 1:
        return rivals[0]
    limits, name = min(rivals, key=lambda fit: Limits.bound(*fit).expected)
    to_beat = limits.central(name).expected
    close = (fit for fit in rivals if Limits.bound(*fit).expected <= to_beat)
    return min(close, key=lambda fit: Limits.central(*fit).expected)


def _rivals(fits: Sequence[Fit]) -> Sequence[Fit]:
    """Keep the fits that bounds alone do not show to be behind another."""
    seeing = [fit for fit in fits if Limits.signal_per_pb(*fit)]
    if len(seeing) <= 1:
        return seeing or fits[:1]
    ceiling = math.inf
    for limits, name in sorted(seeing, key=lambda fit: Limits.floor(*fit)):
        if limits.floor(name) <= ceiling:
            ceiling = min(ceiling, limits.ceiling(name).expected)
    return [
        x for x in seeing if Limits.floor(*x) <= ceiling and Limits.bound(*x).expected <= ceiling
    ]
