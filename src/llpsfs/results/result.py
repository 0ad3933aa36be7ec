"""The outcome of one search, and of several."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

from llpsfs import _checks as checks
from llpsfs._calls import call_text, then
from llpsfs._errors import InputError, UnknownKeyError, suggestion
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.results.decision import decide, suppose
from llpsfs.results.deriving import Derivation, combining, projecting
from llpsfs.results.efficiencies import Efficiencies, SampleInfo
from llpsfs.results.exclusion import Exclusion, RegionResult, Tested
from llpsfs.results.limits import Limits, leading, most_sensitive
from llpsfs.results.mc_errors import Signal
from llpsfs.results.printing import Printable, reporting
from llpsfs.results.projection import extrapolated
from llpsfs.results.reasons import EXCLUDED, Decision
from llpsfs.searches.records import recorded

if TYPE_CHECKING:
    import hist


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
        not `covered` can tell, or if there is no cross section or no data.
        """
        return self.decision.verdict

    @property
    def within_reach(self) -> bool:
        """Whether a projection or a proposed detector is expected to be sensitive to it."""
        future = [x._limits for x in self._all() if efficiencies_of(x).statistics.prospect]
        return bool(future) and suppose(leading(future), self.xsec_pb).verdict == EXCLUDED

    @cached_property
    def _supposed(self) -> Decision:
        if not efficiencies_of(self._each()[0]).statistics.is_expected_only:
            return self.decision
        return suppose([x._limits for x in self._each()], self.xsec_pb)

    @property
    def covered(self) -> bool:
        """Whether a search is made for some of this signal. If not, "not excluded" says nothing."""
        is_sought = any(efficiencies_of(result).is_covered for result in self._each())
        return is_sought or self._supposed.verdict == EXCLUDED

    @property
    def events_needed(self) -> int | None:
        """About how many Monte Carlo events would settle an inconclusive verdict, or None."""
        return self.decision.events_needed

    @property
    def mc_error(self) -> float:
        """The relative Monte Carlo error of the limit; infinite if no event passes."""
        return signal_of(self._first).mc_error

    @property
    def accuracy(self) -> float | None:
        """The deciding search's mean relative distance from the experiment, if it is built in."""
        found = recorded().get(efficiencies_of(self._first).search.family)
        return found.deviation if found else None

    @property
    def marginal(self) -> bool:
        """Whether it is excluded, but would not be with a signal smaller by `accuracy`."""
        if self.verdict != EXCLUDED or not self.accuracy:
            return False
        return not self._first._limits.excludes(self.xsec_pb * (1 - self.accuracy))

    @property
    def branching_limit(self) -> float | None:
        """The limit as a branching fraction of the signal's parent, if the model has one."""
        parent = efficiencies_of(self._first).sample.parent
        return None if parent is None else self.xsec_limit_pb / parent.xsec_pb

    @property
    def distributions(self) -> dict[str, hist.Hist[Any]]:
        """`RegionResult.distributions` of the deciding region that has the most signal."""
        return self._first.regions[main_region(self._first)].distributions

    def why_not(self) -> dict[str, str]:
        """Say for each search without a usable signal which cut or property costs it most."""
        return reporting("losses").why_not(self._all())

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
        """Return the results that may decide."""
        deciding = leading([x._limits for x in self._all()])
        return [x for x in self._all() if x._limits in deciding]

    def _all(self) -> list[Result]:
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
    def members(self) -> tuple[str, ...]:
        """The names of the searches that `Results.combined` has joined, or else its own."""
        return self._limits.efficiencies.statistics.members or (self.search,)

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

        Unlike that of `project`, its `verdict` is the one that such data would give.

        Parameters
        ----------
        luminosity_ratio : float
            The new luminosity over the search's own. Every region is scaled alike.
        errors : {"linear", "sqrt"}
            Background errors grow as the luminosity, or as its square root.
        """
        measured = extrapolated(self._limits.efficiencies, luminosity_ratio, errors)
        return interpret(measured, self.xsec_pb)

    def project(
        self, luminosity_ifb: float, *, background: str = "scaled", errors: str = "linear"
    ) -> Result:
        """Return what the search is expected to reach with some luminosity. It needs no new events.

        All its limits are expected ones. It excludes nothing, so read `within_reach`.

        Parameters
        ----------
        luminosity_ifb : float
            The search's whole luminosity, in 1/fb: 3000 for the HL-LHC.
        background : {"scaled", "zero"}
            The background grows with the luminosity, or there is none.
        errors : {"linear", "sqrt"}
            Its error grows as the luminosity, like a systematic one, or as the square root.
        """
        return as_results(self).project(luminosity_ifb, background=background, errors=errors)._first

    def __eq__(self, other: object) -> bool:
        return self._content() == other._content() if isinstance(other, Result) else NotImplemented

    def _content(self) -> object:
        """Return what results are compared by, which leaves out where their events came from."""
        measured = self._limits.efficiencies
        texts = self.search, self.title, self.notes, self.warnings
        numbers = self.xsec_pb, self.n_events, measured.sample.parent
        return texts, numbers, dict(self.cutflows), measured.statistics

    def _all(self) -> list[Result]:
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

    def project(
        self,
        luminosity_ifb: float,
        *,
        background: str = "scaled",
        errors: str = "linear",
        beside: bool = False,
    ) -> Results:
        """Return each search's `Result.project`.

        With `beside`, the present results stay, and those that have data are joined by their
        projections, under names such as "cms_exo_20_015@3000". One figure or file then holds both.
        """
        return derived(self, projecting(luminosity_ifb, background, errors, beside))

    @overload
    def combined(self, *, calculator: str = ..., beside: Literal[False] = ...) -> Result: ...
    @overload
    def combined(self, *, calculator: str = ..., beside: Literal[True]) -> Results: ...
    def combined(self, *, calculator: str = "auto", beside: bool = False) -> Result | Results:
        """Fit the best set of searches whose datasets are independent, with one signal strength.

        The set is chosen by the expected limits of covered signal. It may be one search alone.

        Parameters
        ----------
        calculator : {"auto", "toys", "asymptotic", "pyhf"}
            By default, few events take toys. The asymptotic formulae would exclude too much there.
        beside : bool, default False
            Return these results with one more, called "combined". Their verdict stays the same.

        Returns
        -------
        Result
            Its `members` name the set, and ``model.to_workspace()`` is its pyhf likelihood.
        """
        found = derived(self, combining(calculator, beside))
        return found if beside else found._first

    def _all(self) -> list[Result]:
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


def derived(
    results: Results, derivation: Derivation, known: dict[Limits, list[Limits]] | None = None
) -> Results:
    """Return a projection or a combination. The points of one sample share theirs in `known`."""
    searches, known = list(map(limits_of, results.values())), {} if known is None else known
    if searches[0] not in known:
        known[searches[0]] = derivation.derive(searches)
    found = (Result(limits, results.xsec_pb) for limits in known[searches[0]])
    return Results({result.search: result for result in found})


def supposed(outcome: Result | Results) -> Decision:
    """Return the decision, or without data, the one that the expected data would give."""
    return outcome._supposed


def limits_of(result: Result) -> Limits:
    """Return the fits behind a result."""
    return result._limits


def efficiencies_of(result: Result) -> Efficiencies:
    """Return what was measured for a result."""
    return result._limits.efficiencies


def sample_of(results: Results) -> SampleInfo:
    """Return what the results of one point keep of their events."""
    return efficiencies_of(next(iter(results.values()))).sample


def main_region(result: Result) -> str:
    """Return the deciding region with the most signal, or else the last to lose its events."""
    measured = efficiencies_of(result)
    deciding = measured.statistics.names_in(result.best)
    return next(x for x in measured.fullest if x in deciding or not result._limits.has_signal)


def signal_of(result: Result) -> Signal:
    """Return the signal in a result's best region or combination."""
    return Signal(result._limits, result.best, result.xsec_pb)


def call_of(result: Result) -> str:
    """Return the Python call that gives a result, if that is known."""
    sample = efficiencies_of(result).sample
    if result.xsec_pb == sample.xsec_pb:
        return sample.call
    return then(sample.call, call_text("with_xsec", result.xsec_pb))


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
