"""The outcome of one search, and of several."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from llpsfs import _checks as checks
from llpsfs._calls import call_text
from llpsfs._caveats import NOTE, Caveat
from llpsfs._errors import InputError, UnknownKeyError, suggestion
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.results.decision import decide
from llpsfs.results.efficiencies import Efficiencies
from llpsfs.results.exclusion import Exclusion, RegionResult, Tested
from llpsfs.results.limits import Limits, most_sensitive
from llpsfs.results.mc_errors import Signal
from llpsfs.results.printing import Printable, reporting
from llpsfs.results.reasons import EXCLUDED, Decision


class _Judged(Tested, Printable):
    """A result that has a verdict."""

    xsec_pb: float
    #: The decision that a file holds.
    _stored: Decision | None

    @cached_property
    def decision(self) -> Decision:
        """The verdict, with the search that gives it and its reasons."""
        return self._stored or decide([x._limits for x in self._each()], self.xsec_pb)

    @property
    def verdict(self) -> str:
        """One of "excluded", "not excluded" and "inconclusive".

        It is inconclusive if the Monte Carlo error could turn `excluded`, if only signal that is
        not `covered` can tell, or if there is no cross section.
        """
        return self.decision.verdict

    @property
    def covered(self) -> bool:
        """Whether a search is made for some of this signal. If not, "not excluded" says nothing."""
        is_sought = any(efficiencies_of(result).is_covered for result in self._each())
        return is_sought or self.verdict == EXCLUDED

    @property
    def events_needed(self) -> int | None:
        """About how many Monte Carlo events would settle an inconclusive verdict, or None."""
        return self.decision.events_needed

    @property
    def mc_error(self) -> float:
        """The relative Monte Carlo error of the limit; infinite if no event passes."""
        return signal_of(self._first).mc_error

    @property
    def branching_limit(self) -> float | None:
        """The limit as a branching fraction of the signal's parent, if the model has one."""
        parent = efficiencies_of(self._first).sample.parent
        return None if parent is None else self.xsec_limit_pb / parent.xsec_pb

    @cached_property
    def _first(self) -> Result:
        """The result of the search that decides."""
        by_name = {result.search: result for result in self._each()}
        if self._stored:
            return by_name[self._stored.search]
        return by_name[most_sensitive([x._limits for x in self._each()]).efficiencies.search.name]

    def _deciding(self) -> Exclusion:
        first = self._first
        return Exclusion(first._limits, first.best, first.xsec_pb)

    def _each(self) -> list[Result]:
        raise NotImplementedError


@dataclass(frozen=True, repr=False, eq=False)
class Result(_Judged):
    """What one search says about a sample. Print it, or display it in Jupyter, for a table.

    `cls`, `excluded` and the limits are those of `best`.
    """

    _limits: Limits
    #: The cross section that was tested, in pb; 0 if none was known.
    xsec_pb: float
    _stored: Decision | None = None

    @property
    def search(self) -> str:
        """The search's name."""
        return self._limits.efficiencies.search.name

    @property
    def title(self) -> str:
        """The search's description."""
        return self._limits.efficiencies.search.title

    @property
    def n_events(self) -> int:
        """The number of Monte Carlo events."""
        return self._limits.efficiencies.sample.n_events

    @property
    def cutflows(self) -> Mapping[str, Cutflow]:
        """Those of the regions, and any others that the search keeps, by name."""
        return self._limits.efficiencies.cutflows

    @property
    def notes(self) -> tuple[str, ...]:
        """The approximations behind the result."""
        return tuple(note.text for note in self._limits.efficiencies.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may spoil it."""
        return tuple(warning.text for warning in reporting("wording").warnings_of(self))

    @cached_property
    def regions(self) -> Mapping[str, RegionResult]:
        """The signal regions by name."""
        names = self._limits.efficiencies.statistics.regions
        return {name: RegionResult(self._limits, name, self.xsec_pb) for name in names}

    @cached_property
    def combinations(self) -> Mapping[str, Exclusion]:
        """The joint fits of several regions, by name."""
        names = self._limits.efficiencies.statistics.combinations
        return {name: Exclusion(self._limits, name, self.xsec_pb) for name in names}

    @property
    def best(self) -> str:
        """The region or combination that gives the verdict, as it has the best expected limit."""
        return self._limits.best

    def with_xsec(self, xsec_pb: float) -> Result:
        """Return the result for another cross section, in pb, without reading events again."""
        limits, measured = self._limits, self._limits.efficiencies.with_given_xsec()
        if measured is not limits.efficiencies:
            limits = dataclasses.replace(limits, efficiencies=measured)
        return Result(limits, checks.positive("xsec_pb", xsec_pb))

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> Result:
        """Return the result expected with more data, if that data equals the background.

        Parameters
        ----------
        luminosity_ratio : float
            The new luminosity over the search's own. Every region is scaled alike.
        errors : {"linear", "sqrt"}
            Background errors grow as the luminosity, or as its square root.
        """
        old = self._limits.efficiencies
        statistics = old.statistics.extrapolated(luminosity_ratio, errors)
        dataset = old.search.dataset and dataclasses.replace(
            old.search.dataset, luminosity_ifb=luminosity_ratio * old.luminosity_ifb
        )
        call = then(old.sample.call, call_text("extrapolate", luminosity_ratio, errors=errors))
        note = f"This is a projection to {luminosity_ratio:.4g} times the luminosity, without data."
        projected = dataclasses.replace(
            old,
            search=old.search._replace(dataset=dataset),
            sample=old.sample._replace(call=call),
            statistics=statistics,
            notes=(*old.notes, Caveat(NOTE, note, note)),
        )
        return interpret(projected, self.xsec_pb)

    def __eq__(self, other: object) -> bool:
        return self._content() == other._content() if isinstance(other, Result) else NotImplemented

    def _content(self) -> object:
        """Return what results are compared by, which leaves out where their events came from."""
        measured = self._limits.efficiencies
        texts = self.search, self.title, self.notes, self.warnings
        numbers = self.xsec_pb, self.n_events, measured.sample.parent
        return texts, numbers, dict(self.cutflows), measured.statistics

    def _each(self) -> list[Result]:
        return [self]


@dataclass(frozen=True, repr=False)
class Results(_Judged, Mapping[str, Result]):
    """The results of several searches, by name. The verdict is that of `most_sensitive`."""

    _results: Mapping[str, Result]
    _stored: Decision | None = field(default=None, compare=False)

    @property
    def most_sensitive(self) -> str:
        """The search with the best expected limit, among those within their validity if any is."""
        return self._first.search

    @property
    def xsec_pb(self) -> float:  # type: ignore[override]
        """The cross section that was tested, in pb."""
        return next(iter(self._results.values())).xsec_pb

    def with_xsec(self, xsec_pb: float) -> Results:
        """Return each search's `Result.with_xsec`."""
        return Results({name: result.with_xsec(xsec_pb) for name, result in self.items()})

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> Results:
        """Return each search's `Result.extrapolate`."""
        return Results({k: x.extrapolate(luminosity_ratio, errors=errors) for k, x in self.items()})

    def _each(self) -> list[Result]:
        return list(self._results.values())

    def __getitem__(self, search: str) -> Result:
        if search not in self._results:
            raise UnknownKeyError(search, self)
        return self._results[search]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)


def interpret(efficiencies: Efficiencies, xsec_pb: float) -> Result:
    """Return what efficiencies and the experiment's data say of a cross section in pb."""
    return Result(Limits(efficiencies), xsec_pb)


def rescaled(results: Results, xsec_pb: float) -> Results:
    """Return the results at a multiple of their cross section, which is no better known for it."""
    return Results({name: Result(result._limits, xsec_pb) for name, result in results.items()})


def limits_of(result: Result) -> Limits:
    """Return the fits behind a result."""
    return result._limits


def efficiencies_of(result: Result) -> Efficiencies:
    """Return what was measured for a result."""
    return result._limits.efficiencies


def signal_of(result: Result) -> Signal:
    """Return the signal in a result's best region or combination."""
    return Signal(result._limits, result.best, result.xsec_pb)


def call_of(result: Result) -> str:
    """Return the Python call that gives a result, if that is known."""
    sample = efficiencies_of(result).sample
    if result.xsec_pb == sample.xsec_pb:
        return sample.call
    return then(sample.call, call_text("with_xsec", result.xsec_pb))


def then(call: str, method: str) -> str:
    """Add to a call that a method was applied to what it returned."""
    return call and f"{call}\n# and then .{method}"


def as_results(outcome: Result | Results) -> Results:
    """Return the results by name, whether one search was run or several."""
    if isinstance(outcome, Results):
        return outcome
    return Results({outcome.search: outcome}, outcome._stored)


def result_of(results: Results, search: str | None = None, region: str | None = None) -> Result:
    """Return a search's result, by default the most sensitive, as one of its regions decides it."""
    if search is not None and (not isinstance(search, str) or search not in results):
        raise InputError(f"the scan has no search {search!r}. {suggestion(str(search), results)}")
    result = results._first if search is None else results[search]
    if region is None:
        return result
    if search is None and len(results) > 1:
        raise InputError(f"name the search that {region!r} belongs to")
    if region not in (known := [*result.regions, *result.combinations]):
        raise InputError(f"{result.search} has no region {region!r}. {suggestion(region, known)}")
    return Result(result._limits.decided_by(region), result.xsec_pb)
