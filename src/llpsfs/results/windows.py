"""The counts of a search that chooses them by the mass, at masses that were not scanned."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from llpsfs._arrays import Floats, Ints
from llpsfs._errors import InputError
from llpsfs.analyses.regions import Region
from llpsfs.analyses.review import SampleSummary
from llpsfs.analyses.search import Search
from llpsfs.results.efficiencies import Efficiencies
from llpsfs.results.limits import Limits, Model
from llpsfs.results.quick_limits import quick_limits, quick_model
from llpsfs.results.statistics import Statistics
from llpsfs.searches.registry import known_search

#: In place of the number of some counts.
UNKNOWN = -1
# Particles within this share of one mass fall in one window.
_ONE_MASS = 0.045


class Windows:
    """Numbers the different counts of one fit's regions, and asks its search for more."""

    def __init__(self, name: str, searches: Sequence[Limits | None]) -> None:
        self._name, self._searches = name, searches
        self._counts: list[list[Region]] = []
        info = next(x for x in searches if x).efficiencies.search
        self._name_and_call = info.name, info.call

    def of_node(self, node: int) -> int:
        """Return the number of a node's own counts."""
        data = self._measured(node).statistics
        return self._number([data.regions[name] for name in data.names_in(self._name)])

    def mass_of(self, node: int) -> float:
        """Return a node's long-lived mass in GeV, or NaN unless that gives its counts."""
        masses = [x.mass for x in self._measured(node).sample.species]
        if not masses or max(masses) > (1 + _ONE_MASS) * min(masses):
            return math.nan
        return masses[0] if self._at(masses[0], node) == self.of_node(node) else math.nan

    def at(self, masses: Floats, node: int) -> Ints:
        """Return the number of the counts for samples like a node's, at some masses in GeV."""
        distinct, place = np.unique(masses, return_inverse=True)
        numbers = np.empty(len(distinct), np.int64)

        def fill(low: int, high: int, ends: tuple[int, int]) -> None:
            if ends[0] == ends[1] or high - low < 2:
                numbers[low:high], numbers[high] = ends
                return
            number = self._at(distinct[middle := (low + high) // 2], node)
            fill(low, middle, (ends[0], number))
            fill(middle, high, (number, ends[1]))

        fill(0, len(distinct) - 1, (self._at(distinct[0], node), self._at(distinct[-1], node)))
        return numbers[place]

    def model(self, node: int, number: int) -> Model:
        """Return a model with about the shape of a node's signal, and some other counts."""
        return quick_model(self._measured(node), self._name, self._data(node, number))

    def log_limits(self, node: int, number: int) -> Floats:
        """Return the logarithms of that model's observed and expected limit, in events."""
        return np.log(quick_limits(self._measured(node), self._name, self._data(node, number)))

    def _data(self, node: int, number: int) -> Statistics:
        data = self._measured(node).statistics
        chosen = dict(zip(data.names_in(self._name), self._counts[number], strict=True))
        return dataclasses.replace(data, regions={**data.regions, **chosen})

    def _at(self, mass: float, node: int) -> int:
        measured, search = self._measured(node), self._search
        species = measured.sample.species
        moved = [x._replace(mass=x.mass * mass / species[0].mass) for x in species]
        with contextlib.suppress(InputError):
            if search and (
                chosen := search.review(SampleSummary(measured.cutflows, moved)).regions
            ):
                regions = {**search.regions, **chosen}
                return self._number([regions[x] for x in measured.statistics.names_in(self._name)])
        return UNKNOWN

    @cached_property
    def _search(self) -> Search | None:
        return known_search(*self._name_and_call)

    def _measured(self, node: int) -> Efficiencies:
        limits = self._searches[node]
        assert limits is not None
        return limits.efficiencies

    def _number(self, counts: list[Region]) -> int:
        if counts not in self._counts:
            self._counts.append(counts)
        return self._counts.index(counts)
