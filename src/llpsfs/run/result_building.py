"""From the tallies of a run to its results, with all that the user should be warned of."""

from __future__ import annotations

import dataclasses
import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from llpsfs import _checks as checks
from llpsfs._errors import InputError, InputWarning
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.search import Combination, Search
from llpsfs.analyses.sums import SUMW
from llpsfs.detector.description import Detector
from llpsfs.results.result import LifetimeScan, Result, Results, Statistics
from llpsfs.run.job import Job, Tally, total
from llpsfs.samples.cross_sections import mean_xsec_pb, mixture_warnings
from llpsfs.samples.lifetimes import llp_doubts

# A limit whose signal has a larger relative Monte Carlo error rests on fewer than ten events.
_MAX_MC_ERROR = 0.32


@dataclass(frozen=True)
class Normalisation:
    """The user's settings for turning efficiencies into limits."""

    xsec_pb: float | None = None
    combine: str = "average"
    signal_error: float = 0.0
    calculator: str = "auto"

    def check(self, searches: Sequence[Search]) -> None:
        """Refuse wrong settings before any event is read."""
        if self.xsec_pb is not None:
            checks.positive("xsec_pb", self.xsec_pb, or_zero=True)
        if self.combine not in ("average", "sum"):
            raise InputError(f"combine must be 'average' or 'sum', not {self.combine!r}")
        for search in searches:
            statistics = self.statistics(search)
            for combination in search.combinations.values():
                statistics.per_pb(combination, [0] * len(combination.regions))
            one_region = Combination(regions=[next(iter(search.regions))])
            statistics.per_pb(one_region, [0]).cls(calculator=self.calculator)

    def statistics(self, search: Search) -> Statistics:
        """Return what a result keeps of a search."""
        return Statistics(
            dict(search.regions), dict(search.combinations), self.signal_error, self.calculator
        )


def finish(
    job: Job,
    normalisation: Normalisation,
    tallies: Sequence[tuple[tuple[int, int], Tally]],
    notes: Sequence[str],
    doubts: Sequence[str],
) -> Any:
    """Return what `recast` or `scan_lifetime` does, from the tallies of (member, run) pairs."""
    tally, more_doubts = _merge(tallies, normalisation.combine)
    doubts = [*doubts, *more_doubts, *llp_doubts(job.llp, tally.census)]
    outcomes = {
        ctau: _conclude(job, tally, ctau, normalisation, notes, doubts)
        for ctau in job.lifetimes or [None]
    }
    _warn_once(outcomes)
    shaped = [
        results[job.searches[0].name] if job.is_single else results for results in outcomes.values()
    ]
    return (
        LifetimeScan(dict(zip(job.lifetimes, shaped, strict=True))) if job.lifetimes else shaped[0]
    )


def _merge(
    tallies: Sequence[tuple[tuple[int, int], Tally]], combine: str
) -> tuple[Tally, list[str]]:
    """Add the tallies in order. Also return what is doubtful in that."""
    members = []
    for _, of_member in itertools.groupby(tallies, key=lambda item: item[0][0]):
        runs = itertools.groupby(of_member, key=lambda item: item[0])
        members.append(_averaged([total(tally for _, tally in parts) for _, parts in runs]))
    members = [member for member in members if member.census.n_events]
    if not members:
        raise InputError("the source holds no events")
    sizes = [member.xsec_pb for member in members]
    if combine == "sum":
        if not all(sizes):
            raise InputError(
                f"to be summed, each file needs a cross section; file {sizes.index(0) + 1} has none"
            )
        return dataclasses.replace(total(map(_normalised, members)), xsec_pb=sum(sizes)), []
    return _averaged(members), mixture_warnings(sizes)


def _averaged(runs: Sequence[Tally]) -> Tally:
    xsec_pb = mean_xsec_pb((run.xsec_pb, run.census.n_events) for run in runs)
    return dataclasses.replace(total(runs), xsec_pb=xsec_pb)


def _normalised(tally: Tally) -> Tally:
    """Scale the weights so that they add up to the cross section."""
    factor = tally.xsec_pb / _sum_of_weights(tally)
    return dataclasses.replace(
        tally, sums={key: sums.scaled(factor) for key, sums in tally.sums.items()}
    )


def _sum_of_weights(tally: Tally) -> float:
    value = float(next(iter(tally.sums.values())).net(SUMW)[0])
    if value == 0:
        raise InputError("the weights of the events add up to zero, so there is no efficiency")
    return value


def _weight_warnings(tally: Tally) -> list[str]:
    sum_of_weights = _sum_of_weights(tally)
    largest = max(sums.net(SUMW)[-1] for sums in tally.sums.values())
    if sum_of_weights > 0 and largest <= (1 + 1e-9) * sum_of_weights:
        return []
    return [
        "Negative weights dominate this sample: its weights add up to less than zero, or to less "
        "than those of the events that pass. Generate more events."
    ]


def _conclude(
    job: Job,
    tally: Tally,
    ctau: float | None,
    normalisation: Normalisation,
    notes: Sequence[str],
    doubts: Sequence[str],
) -> Results:
    """Return the results at one lifetime of a job, or (for None) at the sample's own."""
    census = tally.census
    lifetimes = {code: flights.ctau for code, flights in census.long_lived.items()}
    doubts = [*doubts]
    if ctau is None:
        doubts += census.displacement_warnings()
    else:
        lifetimes |= dict.fromkeys(job.llp, ctau)
    doubts += census.charge_warnings(lifetimes) + _weight_warnings(tally)
    xsec_pb = tally.xsec_pb if normalisation.xsec_pb is None else normalisation.xsec_pb
    if not xsec_pb and normalisation.xsec_pb is None:
        doubts.append(
            "The sample states no cross section, so there are limits but no verdict. "
            "Pass xsec_pb= or --xsec-pb."
        )

    def result_of(search: Search, detector: Detector) -> Result:
        result = Result(
            search.name,
            search.title,
            float(xsec_pb),
            census.n_events,
            {
                key[2]: Cutflow(sums)
                for key, sums in tally.sums.items()
                if key[:2] == (ctau, search.name)
            },
            (*notes, *checks.listed(search.notes(lifetimes))),
            (
                *doubts,
                *census.energy_warnings(search.collision_energy),
                *census.visibility_warnings(detector.invisible),
                *checks.listed(search.warnings(lifetimes)),
            ),
            normalisation.statistics(search),
        )
        return dataclasses.replace(
            result, warnings=(*result.warnings, *few_events_warnings(result))
        )

    return Results(
        {
            search.name: result_of(search, detector)
            for search, detector in zip(job.searches, job.detectors, strict=True)
        }
    )


def few_events_warnings(result: Result) -> list[str]:
    """Point out a limit that rests on a handful of Monte Carlo events."""
    regions = [result.regions[name] for name in result.model.names or ()]
    signal = sum(region.efficiency * region.luminosity_ifb for region in regions)
    # Added linearly, as the regions of different periods hold the same events.
    error = sum(region.efficiency_error * region.luminosity_ifb for region in regions)
    entries = max(region.cutflow.entries[-1] for region in regions)
    if signal <= 0 or (error < _MAX_MC_ERROR * signal and entries >= _MAX_MC_ERROR**-2):
        return []
    return [
        f"The limit from {result.search} ({result.best}) rests on few Monte Carlo events: "
        f"{entries} of {result.n_events:,}. Generate more."
    ]


def _warn_once(outcomes: Mapping[float | None, Results]) -> None:
    """Give each warning once. Few events matter only in the search that gives the verdict."""
    messages: dict[str, None] = {}
    scarce = {}
    for ctau, results in outcomes.items():
        for name, result in results.items():
            few = few_events_warnings(result)
            messages |= dict.fromkeys(message for message in result.warnings if message not in few)
            if few and name == results.most_sensitive:
                scarce[ctau] = few[0]
    if None in scarce:
        messages[scarce[None]] = None
    elif scarce:
        lifetimes = ", ".join(f"{ctau:.3g}" for ctau in scarce)
        messages[
            f"The limits at c tau = {lifetimes} mm rest on few Monte Carlo events. Generate more."
        ] = None
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=5)
