"""The outcome of one search, and of several."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from llpsfs import _checks as checks
from llpsfs._calls import call_text
from llpsfs._caveats import Caveat
from llpsfs._errors import InputError, UnknownKeyError, suggestion
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.validity import OUTSIDE_VALIDITY, REFUSED
from llpsfs.results import reports
from llpsfs.results.about import About, Particle
from llpsfs.results.certainty import (
    EXCLUDED,
    INCONCLUSIVE,
    NOT_EXCLUDED,
    Candidate,
    Certainty,
    judge,
)
from llpsfs.results.statistics import Statistics
from llpsfs.results.verdict import Exclusion, RegionResult, Verdict
from llpsfs.stats import CountingModel, LikelihoodModel

#: The kind of warning that a search for long-lived particles was given none.
BLIND = "blind search"


class _Judged(Verdict, reports.Reported):
    """A result that also says whether its verdict can be trusted."""

    @property
    def verdict(self) -> str:
        """One of "excluded", "not excluded" and "inconclusive".

        It is inconclusive if the Monte Carlo error could turn `excluded`, if only a search outside
        its validity can tell, or if there is no cross section.
        """
        return self._certainty.verdict

    @property
    def events_needed(self) -> int | None:
        """About how many Monte Carlo events would settle an inconclusive verdict, or None."""
        return self._certainty.events_needed

    @property
    def mc_error(self) -> float:
        """The relative Monte Carlo error of the limit; infinite if no event passes."""
        return self._deciding_candidate().mc_error

    @property
    def branching_limit(self) -> float | None:
        """The limit as a branching fraction of the 125 GeV Higgs boson; None for other models."""
        whole = self._results_by_rank()[0]._higgs_xsec_pb
        return whole and self.xsec_limit_pb / whole

    def _deciding_candidate(self) -> Candidate:
        deciding = self._results_by_rank()[0]
        return deciding._candidate(deciding.best)

    def _results_by_rank(self) -> list[Result]:
        raise NotImplementedError

    @cached_property
    def _certainty(self) -> Certainty:
        deciding, *_ = results = self._results_by_rank()
        if not deciding.xsec_pb:
            return Certainty(INCONCLUSIVE, "the cross section is unknown.")
        if deciding._outside:
            return Certainty(INCONCLUSIVE, deciding._outside)
        # One that is outside its validity could not decide, whatever more events gave it.
        judges = [x for x in results if not x._is_invalid] or [deciding]
        candidates = [x for result in judges for x in result._candidates()]
        if not candidates:
            found = Certainty(NOT_EXCLUDED, judges[0]._blindness)
        else:
            found = judge(candidates[0], candidates[1:], deciding.n_events)
        if found.verdict != EXCLUDED and (
            doubt := next((x._doubt for x in results if x._doubt), "")
        ):
            return Certainty(INCONCLUSIVE, doubt)
        return found


@dataclass(frozen=True, repr=False)
class Result(_Judged):
    """What one search says about a sample. Print it, or display it in Jupyter, for a table.

    `cls`, `excluded` and the limits are those of `best`.

    Attributes
    ----------
    search, title : str
        The search's name and description.
    xsec_pb : float
        The cross section that was tested, in pb; 0 if none was known.
    n_events : int
        The number of Monte Carlo events.
    cutflows : mapping of str to Cutflow
        Those of the regions, and any others that the search keeps.
    notes : tuple of str
        The approximations behind the result.
    warnings : tuple of str
        What may spoil it.
    """

    search: str
    title: str
    xsec_pb: float
    n_events: int
    cutflows: Mapping[str, Cutflow]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = dataclasses.field(init=False)
    # A file of version 1 holds only their texts, and loads as an equal result all the same.
    _caveats: tuple[Caveat, ...] = dataclasses.field(compare=False)
    _statistics: Statistics
    #: The whole cross section of the Higgs bosons that the events are from, if they are.
    _higgs_xsec_pb: float | None = None
    _about: About = dataclasses.field(default=About(), compare=False)
    _particles: tuple[Particle, ...] = dataclasses.field(default=(), compare=False)
    #: What the search needs and the sample does not have, as a clause.
    _lacking: str = dataclasses.field(default="", compare=False)

    def __post_init__(self) -> None:
        checks.settle(self, warnings=tuple(caveat.text for caveat in self._caveats))

    @cached_property
    def regions(self) -> Mapping[str, RegionResult]:
        """The signal regions by name."""
        return {
            name: RegionResult(*self._test(name), region, self.cutflows[name])
            for name, region in self._statistics.regions.items()
        }

    @cached_property
    def combinations(self) -> Mapping[str, Exclusion]:
        """The joint fits of several regions, by name."""
        return {name: Exclusion(*self._test(name)) for name in self._statistics.combinations}

    @cached_property
    def best(self) -> str:
        """The region or combination that gives the verdict, as it has the best expected limit."""
        return _strongest({name: self._exclusions[name] for name in self._statistics.deciding})

    def with_xsec(self, xsec_pb: float) -> Result:
        """Return the result for another cross section, in pb, without reading events again."""
        xsec_pb = checks.positive("xsec_pb", xsec_pb)
        about = self._about.then(call_text("with_xsec", xsec_pb))
        return dataclasses.replace(self, xsec_pb=xsec_pb, _about=about)

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> Result:
        """Return the result expected with more data, if that data equals the background.

        Parameters
        ----------
        luminosity_ratio : float
            The new luminosity over the search's own. Every region is scaled alike.
        errors : {"linear", "sqrt"}
            Background errors grow as the luminosity, or as its square root.
        """
        statistics = self._statistics.extrapolated(luminosity_ratio, errors)
        note = f"This is a projection to {luminosity_ratio:.4g} times the luminosity, without data."
        about = self._about.then(call_text("extrapolate", luminosity_ratio, errors=errors))
        return dataclasses.replace(
            self, _statistics=statistics, notes=(*self.notes, note), _about=about
        )

    @property
    def _exclusions(self) -> dict[str, Exclusion]:
        return {**self.regions, **self.combinations}

    @property
    def _outside(self) -> str:
        """Why it refused the sample, or why its signal cannot be trusted."""
        has_signal = any(x.efficiency > 0 for x in self.regions.values())
        kinds = (REFUSED, OUTSIDE_VALIDITY) if has_signal else (REFUSED,)
        return next((x.text for x in self._caveats if x.kind in kinds), "")

    def _has_caveat(self, *kinds: str) -> bool:
        return any(caveat.kind in kinds for caveat in self._caveats)

    @property
    def _is_invalid(self) -> bool:
        """Whether it is outside its validity, with a signal or without."""
        return self._has_caveat(REFUSED, OUTSIDE_VALIDITY)

    @property
    def _blindness(self) -> str:
        """Why no number of events would give it a signal, if that is so."""
        is_prompt = self._has_caveat(BLIND)
        return "the sample has no displaced decay to see." if is_prompt else self._lacking

    @property
    def _doubt(self) -> str:
        """Why the other searches' word that the model is allowed would not be the last."""
        if self._outside and self._excludes():
            return f"only a search outside its validity excludes it. {self._outside}"
        return next((x.text for x in self._caveats if x.kind == REFUSED), "")

    def _excludes(self) -> bool:
        """Return `excluded`, without any toys where the answer is plain."""
        return self._deciding()._least_limit.observed < self.xsec_pb and self.excluded

    def _deciding(self) -> Exclusion:
        return self._exclusions[self.best]

    def _results_by_rank(self) -> list[Result]:
        return [self]

    def _candidates(self) -> list[Candidate]:
        """Return what could give the verdict, the best first."""
        statistics = self._statistics
        if not self._deciding().signal and self._blindness:
            return []
        return list(map(self._candidate, dict.fromkeys([self.best, *statistics.deciding])))

    def _candidate(self, name: str) -> Candidate:
        return Candidate(
            f"{self.search} {name}",
            self._exclusions[name],
            [self.regions[region] for region in self._statistics.names_in(name)],
            functools.partial(self._statistics.ideal_limit, name),
        )

    def _test(self, name: str) -> tuple[CountingModel | LikelihoodModel, float, str]:
        statistics = self._statistics
        efficiencies = {x: self.cutflows[x].efficiency[-1] for x in statistics.names_in(name)}
        return statistics.per_pb(name, efficiencies), self.xsec_pb, statistics.calculator_of(name)


@dataclass(frozen=True, repr=False)
class Results(_Judged, Mapping[str, Result]):
    """The results of several searches, by name. The verdict is that of `most_sensitive`."""

    _results: Mapping[str, Result]

    @cached_property
    def most_sensitive(self) -> str:
        """The search with the best expected limit, among those within their validity if any is."""
        valid = [name for name, result in self.items() if not result._outside]
        return _strongest({name: self[name]._deciding() for name in valid or self})

    @property
    def xsec_pb(self) -> float:
        """The cross section that was tested, in pb."""
        return self[self.most_sensitive].xsec_pb

    def with_xsec(self, xsec_pb: float) -> Results:
        """Return each search's `Result.with_xsec`."""
        return Results({name: result.with_xsec(xsec_pb) for name, result in self.items()})

    def extrapolate(self, luminosity_ratio: float, *, errors: str = "linear") -> Results:
        """Return each search's `Result.extrapolate`."""
        return Results(
            {
                name: result.extrapolate(luminosity_ratio, errors=errors)
                for name, result in self.items()
            }
        )

    def _deciding(self) -> Exclusion:
        return self[self.most_sensitive]._deciding()

    def _is_rivalled_by(self, result: Result) -> bool:
        """Say whether a search would have decided, or excluded alone, but for its validity."""
        bar = self.expected_xsec_limit_pb
        is_stronger = (
            result._deciding()._least_limit.expected <= bar and result.expected_xsec_limit_pb <= bar
        )
        return is_stronger or (not self.excluded and result._excludes())

    def _results_by_rank(self) -> list[Result]:
        return [self[name] for name in dict.fromkeys([self.most_sensitive, *self])]

    def __getitem__(self, search: str) -> Result:
        if search not in self._results:
            raise UnknownKeyError(search, self)
        return self._results[search]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)


def _strongest(fits: Mapping[str, Exclusion]) -> str:
    """Return the one with the best expected limit. Those that are far behind need no toys."""
    if len(fits) == 1:
        return next(iter(fits))
    bar = min(fits.values(), key=lambda fit: fit._least_limit.expected).expected_xsec_limit_pb
    rivals = (name for name, fit in fits.items() if fit._least_limit.expected <= bar)
    return min(rivals, key=lambda name: fits[name].expected_xsec_limit_pb)


def by_search(outcome: Result | Results) -> Mapping[str, Result]:
    """Return the results by name, whether one search was run or several."""
    return {outcome.search: outcome} if isinstance(outcome, Result) else outcome


def result_of(outcome: Result | Results, search: str | None) -> Result:
    """Return one search's result; for None, that of the most sensitive."""
    results = by_search(outcome)
    if search is None:
        return outcome if isinstance(outcome, Result) else outcome[outcome.most_sensitive]
    if not isinstance(search, str) or search not in results:
        hint = suggestion(str(search), results)
        raise InputError(f"the scan has no search {search!r}. {hint}")
    return results[search]
