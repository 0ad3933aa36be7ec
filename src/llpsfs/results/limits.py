"""The limits that follow from a search's efficiencies and data. They hold at any cross section."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from llpsfs.results.efficiencies import Efficiencies
from llpsfs.stats import CLs, CountingModel, LikelihoodModel, Limit
from llpsfs.stats.inference import needs_toys

Item = TypeVar("Item")

# With few events the asymptotic formulae give limits that are too low, or too high by far less
# than the inverse of this.
_ASYMPTOTIC_MARGIN = 0.8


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

    @property
    def best(self) -> str:
        """The region or combination that gives the verdict, as it has the best expected limit."""
        if self.known_best is None:
            deciding = self.efficiencies.statistics.deciding
            self.known_best = _strongest(deciding, lambda name: (self, name))
        return self.known_best

    @property
    def has_signal(self) -> bool:
        """Whether any event passes the cuts of `best`."""
        return math.isfinite(self.bound(self.best).expected)

    @cached_property
    def at_face_value(self) -> Limits:
        """The fits of all signal, also of what is left out."""
        return Limits(self.efficiencies.at_face_value())

    def model(self, name: str) -> CountingModel | LikelihoodModel:
        """Return the statistical model at a cross section of 1 pb."""
        return self.efficiencies.statistics.per_pb(name, self.efficiencies.by_region)

    def signal_per_pb(self, name: str) -> float:
        """Return the signal events at a cross section of 1 pb."""
        return sum(self.efficiencies.statistics.signals_per_pb(name, self.efficiencies.by_region))

    def cls(self, name: str, xsec_pb: float) -> CLs:
        """Return the CLs values of a cross section."""
        if (name, xsec_pb) not in self.known_cls:
            calculator = self.efficiencies.statistics.calculator_of(name)
            self.known_cls[name, xsec_pb] = self.model(name).cls(xsec_pb, calculator=calculator)
        return self.known_cls[name, xsec_pb]

    def limit(self, name: str) -> Limit:
        """Return the upper limits on the cross section, in pb."""
        if name not in self.known_limits:
            calculator = self.efficiencies.statistics.calculator_of(name)
            self.known_limits[name] = self.model(name).upper_limit(calculator=calculator)
        return self.known_limits[name]

    def bound(self, name: str) -> Bound:
        """Return lower bounds on the limits, which cost no toys."""
        if name not in self.known_bounds:
            self.known_bounds[name] = self._bound(name)
        return self.known_bounds[name]

    def excludes(self, xsec_pb: float) -> bool:
        """Say whether a cross section is above the limit of `best`, whatever the verdict."""
        return self.bound(self.best).observed < xsec_pb and self.limit(self.best).observed < xsec_pb

    def expects_below(self, xsec_pb: float) -> bool:
        """Say whether the expected limit of `best` is below a cross section."""
        return self.bound(self.best).expected < xsec_pb and self.limit(self.best).expected < xsec_pb

    def decided_by(self, name: str) -> Limits:
        """Return the same fits, with one region or combination alone to give the verdict."""
        statistics = dataclasses.replace(self.efficiencies.statistics, chosen=(name,))
        efficiencies = dataclasses.replace(self.efficiencies, statistics=statistics)
        return dataclasses.replace(self, efficiencies=efficiencies, known_best=name)

    def _bound(self, name: str) -> Bound:
        if not self.signal_per_pb(name):
            return Bound(math.inf, math.inf)
        model, calculator = self.model(name), self.efficiencies.statistics.calculator_of(name)
        if name in self.known_limits or not needs_toys(model, calculator):
            return Bound(self.limit(name).observed, self.limit(name).expected)
        rough = model.upper_limit(calculator="asymptotic")
        return Bound(_ASYMPTOTIC_MARGIN * rough.observed, _ASYMPTOTIC_MARGIN * rough.expected)


def most_sensitive(searches: Sequence[Limits]) -> Limits:
    """Return the search with the best expected limit, among those within their validity if any."""
    valid = [x for x in searches if not x.efficiencies.is_outside]
    # Where none has a signal, one that is made for the model comes first.
    valid.sort(key=lambda x: not (x.efficiencies.is_covered or x.has_signal))
    return _strongest(valid or searches, lambda limits: (limits, limits.best))


def _strongest(items: Sequence[Item], fit_of: Callable[[Item], tuple[Limits, str]]) -> Item:
    """Return the item with the best expected limit. Those that are far behind need no toys."""
    if len(items) == 1:
        return items[0]

    def bound(item: Item) -> float:
        return Limits.bound(*fit_of(item)).expected

    def expected(item: Item) -> float:
        return Limits.limit(*fit_of(item)).expected

    likeliest = min(items, key=bound)
    if math.isinf(bound(likeliest)):
        return likeliest
    return min((item for item in items if bound(item) <= expected(likeliest)), key=expected)
