"""Results at every combination of the values of some axes. A lone result has no axis."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from llpsfs._arrays import Array
from llpsfs._calls import then
from llpsfs._errors import InputError
from llpsfs.results.axes import DISCRETE, Axis
from llpsfs.results.deriving import Derivation
from llpsfs.results.jobs import Values, plain_values
from llpsfs.results.limits import Limits
from llpsfs.results.result import Results, as_results, derived, efficiencies_of, rescaled, result_of
from llpsfs.results.statistics import PROJECTED, Prospect

#: A place on each axis.
Index = tuple[int, ...]


@dataclass(frozen=True)
class Points:
    """What every kind of scan holds, and what summaries, figures and files are made from."""

    axes: tuple[Axis, ...]
    #: In the order of an array's elements. A blank point is missing.
    results: Mapping[Index, Results]
    #: The Python call behind them, and the model, if those of the results do not tell.
    call: str = field(default="", compare=False)
    title: str = field(default="", compare=False)
    #: Where the first blank point lies, and why it makes no physical sense.
    blank_reason: str = field(default="", compare=False)
    #: The parameters that are no axes, if those of the samples do not tell.
    fixed: Values | None = field(default=None, compare=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values on each axis."""
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def first(self) -> Results:
        """The results of the first point that has any."""
        return next(iter(self.results.values()))

    @property
    def varied(self) -> list[int]:
        """The numbers of the axes that have several values."""
        return [number for number, size in enumerate(self.shape) if size > 1]

    @property
    def is_plane(self) -> bool:
        """Whether an area can be drawn. Stable particles alone make a strip."""
        axes = self.squeezed().axes
        return len(axes) == 2 and all(axis.scale != DISCRETE for axis in axes)

    def array(self, value: Callable[[Results], Any], blank: Any) -> Array:
        """Return a value for each point, with a dimension for each axis."""
        found = np.full(self.shape, blank)
        for index, results in self.results.items():
            found[index] = value(results)
        return found

    def parameters(self, index: Index) -> dict[str, Any]:
        """Return the value of each axis at a point."""
        return {axis.name: axis.values[i] for axis, i in zip(self.axes, index, strict=True)}

    def slice(self, places: Mapping[int, int]) -> Points:
        """Keep the points at one place on some axes, which go by number and are left out."""
        kept = [number for number in range(len(self.axes)) if number not in places]
        results = {
            tuple(index[number] for number in kept): results
            for index, results in self.results.items()
            if all(index[number] == place for number, place in places.items())
        }
        values = plain_values(
            {self.axes[k].name: self.axes[k].values[i] for k, i in places.items()}
        )
        axes, fixed = tuple(self.axes[x] for x in kept), self.fixed and self.fixed + values
        return dataclasses.replace(self, axes=axes, results=results, fixed=fixed)

    def slices(self, kept: list[int]) -> Iterator[tuple[dict[Axis, Any], Points]]:
        """Yield each setting of the other axes than `kept`, with its points if it has any."""
        others = [number for number in range(len(self.axes)) if number not in kept]
        for places in itertools.product(*(range(self.shape[number]) for number in others)):
            fixed = dict(zip(others, places, strict=True))
            if (points := self.slice(fixed)).results:
                yield {self.axes[k]: self.axes[k].values[i] for k, i in fixed.items()}, points

    def squeezed(self) -> Points:
        """Leave out the axes that have one value. A stable particle's stays beside another."""
        fixed = [k for k, axis in enumerate(self.axes) if k not in self.varied]
        if len(self.varied) == 1:
            fixed = [k for k in fixed if self.axes[k].stable is None]
        return self.slice(dict.fromkeys(fixed, 0)) if fixed else self

    def line(self) -> Points:
        """Return the points along their one varied axis, or else along the last."""
        if len(self.varied) > 1 or not self.axes:
            raise InputError("this needs a scan of one parameter; fix any others with slice")
        return next(self.slices(self.varied or [len(self.axes) - 1]))[1]

    def for_search(self, search: str) -> Points:
        """Keep one of the searches."""
        results = {k: as_results(result_of(x, search)) for k, x in self.results.items()}
        return dataclasses.replace(self, results=results)

    def rescaled(self, factor: Callable[[Results], float]) -> Points:
        """Multiply each point's cross section by a factor, which may depend on the point."""
        results = {k: rescaled(x, factor(x) * x.xsec_pb) for k, x in self.results.items()}
        return dataclasses.replace(self, results=results)

    def derived(self, derivation: Derivation) -> Points:
        """Return the projection or the combination at each point."""
        known: dict[Limits, list[Limits]] = {}
        results = {index: derived(x, derivation, known) for index, x in self.results.items()}
        return dataclasses.replace(self, results=results, call=then(self.call, derivation.call))

    def groups(self) -> list[Points]:
        """Split the searches into those with data, their combination, each projection, and so on.

        Those that may decide come first.
        """
        found: dict[tuple[int, str, float], list[str]] = {}
        for name, result in self.first.items():
            measured = efficiencies_of(result)
            data = measured.statistics
            is_projected = data.prospect and data.prospect.kind == PROJECTED
            luminosity = round(measured.luminosity_ifb, 6) if is_projected else 0
            found.setdefault((data.rank, repr(data.prospect), luminosity), []).append(name)
        return [self] if len(found) == 1 else [self._of(found[key]) for key in sorted(found)]

    @property
    def prospect(self) -> Prospect | None:
        """What the searches that may decide assume of future data. None if they have real data."""
        found = (efficiencies_of(result).statistics for result in self.first.values())
        return min(found, key=lambda data: data.rank).prospect

    def _of(self, names: list[str]) -> Points:
        results = {k: Results({x: each[x] for x in names}) for k, each in self.results.items()}
        return dataclasses.replace(self, results=results)

    def versions(self, names: list[str]) -> list[list[str]]:
        """Group the versions of an analysis that have the same numbers at every point."""
        groups: list[list[str]] = []
        for name in names:
            twins = next((group for group in groups if self._are_alike(group[0], name)), None)
            if twins is None:
                groups.append([name])
            else:
                twins.append(name)
        return groups

    def _are_alike(self, *names: str) -> bool:
        one, other = (efficiencies_of(self.first[name]).search.dataset for name in names)
        if not (one and other and one.analysis and one.analysis == other.analysis):
            return False
        pairs = ([efficiencies_of(x[name]) for name in names] for x in self.results.values())
        return all(
            (a.by_region, a.is_outside) == (b.by_region, b.is_outside)
            and a.statistics.regions == b.statistics.regions
            for a, b in pairs
        )


def along(axis: Axis, results: Iterable[Results]) -> Points:
    """Return the points of one axis."""
    return Points((axis,), {(place,): each for place, each in enumerate(results)})
