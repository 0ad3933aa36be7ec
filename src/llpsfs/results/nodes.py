"""What interpolation asks of the scanned points. Fits are made only for those that it uses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs.results.cells import Field, positive_axes, smooth_scales
from llpsfs.results.limits import LOWEST_LIMIT, Limits
from llpsfs.results.mc_errors import Signal
from llpsfs.results.points import Points
from llpsfs.results.quick_limits import quick_limits
from llpsfs.results.result import Results, efficiencies_of, limits_of, result_of
from llpsfs.results.windows import Windows

#: In place of a fit's number: a node has no signal that counts.
NO_FIT = -1


class Lazy:
    """Some numbers for each node, which are worked out when they are first read."""

    def __init__(self, size: int, count: int, compute: Callable[[int], Sequence[float]]) -> None:
        self._values, self._compute = np.empty((count, size)), compute
        self._is_known = np.zeros(size, np.bool_)

    def __getitem__(self, nodes: Ints) -> Floats:
        for node in np.unique(nodes[~self._is_known[nodes]]).tolist():
            self._values[:, node], self._is_known[node] = self._compute(node), True
        return self._values[:, nodes]


class Fit:
    """One region or combination of one search, over all nodes."""

    def __init__(
        self, points: Points, results: Sequence[Results | None], search: str, name: str
    ) -> None:
        self.search, self.name, self._results = search, name, results
        self.limits = searches = [limits_of(x[search]) if x else None for x in results]
        #: Where it may give the verdict, and there its signal at 1 pb.
        self.is_valid = np.array([x is not None and _may_decide(x, name) for x in searches])
        self.signal = np.array(
            [
                x.signal_per_pb(name) if x and valid else 0.0
                for x, valid in zip(searches, self.is_valid, strict=True)
            ]
        )
        logs = np.log(np.where(self.signal > 0, self.signal, math.nan)).reshape(points.shape)
        self.field = Field(points.axes, logs, smooth_scales(points.axes))
        #: The logarithms of the observed and the expected limit in events, and of the share of the
        #: signal that is sure; its relative Monte Carlo error; and the number of its counts.
        self.outcomes = Lazy(len(searches), 5, self._outcome)
        self.windows = Windows(name, searches)
        self.masses = Lazy(len(searches), 1, self._mass)

    def _mass(self, node: int) -> Sequence[float]:
        return [self.windows.mass_of(node)]

    def _outcome(self, node: int) -> Sequence[float]:
        if not ((limits := self.limits[node]) and self.signal[node]):
            return (0.0,) * 5
        signal = Signal(limits, self.name, 1.0)
        sure = max(signal.range[0] / signal.events, 1e-300)
        events = _limits_in_events(signal, self._results[node])
        return *np.log([*events, sure]), signal.mc_error, self.windows.of_node(node)


def _limits_in_events(signal: Signal, among: Results | None) -> tuple[float, float]:
    """Return the observed and the expected limit: exactly where the fit decides, else quickly."""
    deciding = limits_of(result_of(among)) if among else None
    if signal.events and signal.fits is deciding and signal.name == deciding.best:
        return signal.limits
    return quick_limits(signal.fits.efficiencies, signal.name)


def _may_decide(limits: Limits, name: str) -> bool:
    measured = limits.efficiencies
    return not measured.objection and measured.is_covered and name in measured.statistics.deciding


class Nodes:
    """The points of a scan, numbered as the elements of an array of its shape."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self.results = [points.results.get(index) for index in np.ndindex(points.shape)]
        self.is_blank = np.array([x is None for x in self.results])
        #: Each fit that has decided somewhere.
        self.fits: list[Fit] = []
        self._numbers: dict[tuple[str, str], int] = {}
        #: The number of the deciding fit, and whether any search is made for the signal.
        self.deciding = Lazy(len(self.results), 2, self._deciding)
        #: The cross section in pb below which the verdict is surely "not excluded".
        self.allowed = Lazy(len(self.results), 1, self._allowed)

    def at(self, node: int) -> Results:
        """Return the results at a node that is not blank."""
        results = self.results[node]
        assert results is not None
        return results

    @cached_property
    def xsec(self) -> Field:
        """The scan's own cross sections, where it knows them."""
        points = self.points
        logs = np.log(points.array(lambda results: results.xsec_pb or math.nan, math.nan))
        return Field(points.axes, logs, positive_axes(points.axes))

    def _allowed(self, node: int) -> Sequence[float]:
        return [_allowed_below(self.at(node))]

    def _deciding(self, node: int) -> Sequence[float]:
        result, covered = result_of(self.at(node)), self.at(node).covered
        if not limits_of(result).has_signal or efficiencies_of(result).is_outside:
            return NO_FIT, covered
        if (key := (result.search, result.best)) not in self._numbers:
            self._numbers[key] = len(self.fits)
            self.fits.append(Fit(self.points, self.results, *key))
        return self._numbers[key], covered


def _allowed_below(results: Results) -> float:
    """Return the least cross section at which `decide` may find a reason not to allow the model."""
    searches = list(map(limits_of, results.values()))
    if efficiencies_of(result_of(results)).is_outside or any(
        x.efficiencies.has_other_sample for x in searches
    ):
        return 0.0
    least = math.inf
    for most, signal in sorted(_threats(searches), key=lambda threat: -threat[0]):
        if least * most <= LOWEST_LIMIT:
            break
        least = min(least, _limits_in_events(signal, results)[0] / most)
    return least


def _threats(searches: Sequence[Limits]) -> Iterator[tuple[float, Signal]]:
    """Yield the signals at 1 pb that could exclude, each after the most events that it may have."""
    for limits in searches:
        measured = limits.efficiencies
        for name in measured.statistics.deciding:
            if not measured.objection and (limits.has_signal or not measured.blindness):
                yield (signal := Signal(limits, name, 1.0)).range[1], signal
            if measured.objection or measured.left_out:
                signal = Signal(limits if measured.objection else limits.at_face_value, name, 1.0)
                if signal.events:
                    yield signal.events, signal
