"""From the tallies of a run to its results, with all that the user should be warned of."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from llpsfs import _checks as checks
from llpsfs._caveats import NOTE, OWN_CROSS_SECTION, Caveat, distinct, warn
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.search import Search
from llpsfs.analyses.sums import SUMW
from llpsfs.analyses.validity import OUTSIDE_VALIDITY, Validity, validity_caveats
from llpsfs.detector.description import Detector
from llpsfs.results.result import BLIND, Result, Results
from llpsfs.run.job import Job, Tally, total
from llpsfs.samples import particle_checks, sanity
from llpsfs.samples.cross_sections import mean_xsec_pb, mixture_warnings
from llpsfs.samples.lifetimes import llp_caveats

# A limit whose signal has a larger relative Monte Carlo error rests on fewer than ten events.
_MAX_MC_ERROR = 0.32
FEW_EVENTS, _OF_SEARCH = "few events", "search"


def finish(
    job: Job,
    tallies: Sequence[tuple[tuple[int, int], Tally]],
    notes: Sequence[str],
    caveats: Sequence[Caveat],
) -> dict[Any, Result | Results]:
    """Return the outcome by lifetime, or under None, from the tallies of (member, run) pairs."""
    members = _members(tallies)
    tally, of_merging = _merge(members, job.settings.combine)
    if job.settings.xsec_pb is not None:
        caveats = [x for x in caveats if x.kind != OWN_CROSS_SECTION]
    notes = list(dict.fromkeys([*notes, *(x.text for x in caveats if x.kind == NOTE)]))
    caveats = [*caveats, *of_merging, *llp_caveats(job.llp, [x.census for x in members])]
    caveats += _normalisation_warnings(tally, members, job.settings.xsec_pb)
    outcomes = {
        ctau: _conclude(job, tally, ctau, notes, caveats) for ctau in job.lifetimes or [None]
    }
    _warn_once(outcomes)
    return {
        ctau: results[job.searches[0].name] if job.is_single else results
        for ctau, results in outcomes.items()
    }


def _members(tallies: Sequence[tuple[tuple[int, int], Tally]]) -> list[Tally]:
    """Add up the tallies of each file or sample."""
    members = []
    for _, of_member in itertools.groupby(tallies, key=lambda item: item[0][0]):
        runs = itertools.groupby(of_member, key=lambda item: item[0])
        members.append(_averaged([total(tally for _, tally in parts) for _, parts in runs]))
    members = [member for member in members if member.census.n_events]
    if not members:
        raise InputError("the source holds no events")
    return members


def _merge(members: Sequence[Tally], combine: str) -> tuple[Tally, list[Caveat]]:
    """Add the tallies in order. Also return what is doubtful in that."""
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


def _normalisation_warnings(
    tally: Tally, members: Sequence[Tally], xsec_pb: float | None
) -> list[Caveat]:
    passing = max(sums.net(SUMW)[-1] for sums in tally.sums.values())
    found = sanity.weight_warnings(_sum_of_weights(tally), passing)
    if xsec_pb is None:
        for member in [member for member in members if member.xsec_pb] or [tally]:
            weights = float(next(iter(member.sums.values())).net(SUMW)[0])
            found += sanity.normalisation_warnings(member.xsec_pb, weights, member.census.n_events)
    return found


def _conclude(
    job: Job, tally: Tally, ctau: float | None, notes: Sequence[str], caveats: Sequence[Caveat]
) -> Results:
    """Return the results at one lifetime of a job, or (for None) at the sample's own."""
    census, settings = tally.census, job.settings
    lifetimes = {code: flights.ctau for code, flights in census.long_lived.items()}
    prompt = particle_checks.displacement_warnings(census, caveats) if ctau is None else []
    if ctau is not None:
        lifetimes |= dict.fromkeys(job.llp, ctau)
    xsec_pb = tally.xsec_pb if settings.xsec_pb is None else settings.xsec_pb

    def result_of(search: Search, detector: Detector) -> Result:
        found = [
            *caveats,
            # A search that states a range of lifetimes is one for long-lived particles.
            *(x._replace(kind=BLIND) if search.validity != Validity() else x for x in prompt),
            *particle_checks.energy_warnings(census, caveats, search.collision_energy),
            *particle_checks.species_warnings(census, detector.invisible),
            *_search_warnings(search, lifetimes),
        ]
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
            (*notes, *checks.items("notes", search.notes(lifetimes), or_one=True)),
            tuple(caveat for caveat in distinct(found) if caveat.is_warning),
            settings.statistics(search),
        )
        return dataclasses.replace(result, _caveats=result._caveats + _few_events_warnings(result))

    return Results(
        {x.name: result_of(x, d) for x, d in zip(job.searches, job.detectors, strict=True)}
    )


def _search_warnings(search: Search, lifetimes: Mapping[int, float]) -> list[Caveat]:
    declared = validity_caveats(search.name, search.validity, lifetimes)
    said = checks.items("warnings", search.warnings(lifetimes), or_one=True)
    # A search's own method may or may not include what the base class says.
    known = [caveat.text for caveat in declared]
    return declared + [
        Caveat(_OF_SEARCH, str(text), str(text)) for text in said if text not in known
    ]


def _few_events_warnings(result: Result) -> tuple[Caveat, ...]:
    """Point out a limit that rests on a handful of Monte Carlo events."""
    regions = [result.regions[name] for name in result.model.names or ()]
    signal = sum(region.efficiency * region.luminosity_ifb for region in regions)
    # Added linearly, as the regions of different periods hold the same events.
    error = sum(region.efficiency_error * region.luminosity_ifb for region in regions)
    entries = max(region.cutflow.entries[-1] for region in regions)
    if signal <= 0 or (error < _MAX_MC_ERROR * signal and entries >= _MAX_MC_ERROR**-2):
        return ()
    message = (
        f"The limit from {result.search} ({result.best}) rests on few Monte Carlo events: "
        f"{entries} of {result.n_events:,}. Generate more."
    )
    return (Caveat(FEW_EVENTS, result.search, message),)


def _warn_once(outcomes: Mapping[float | None, Results]) -> None:
    """Give each warning once. Among several searches, one without signal says nothing."""
    caveats: dict[str, Caveat] = {}
    scarce = []
    for ctau, results in outcomes.items():
        for name, result in results.items():
            for caveat in worth_saying(result, results):
                if ctau is None or caveat.kind != FEW_EVENTS:
                    caveats[caveat.text] = caveat
                elif name == results.most_sensitive:  # A scan prints no other limit.
                    scarce.append(f"{ctau:.3g}")
    warn(*caveats.values())
    if scarce:
        message = f"The limits at c tau = {', '.join(scarce)} mm rest on few Monte Carlo events."
        warn(Caveat(FEW_EVENTS, "", f"{message} Generate more."))


def worth_saying(result: Result, among: Mapping[str, Result]) -> list[Caveat]:
    """Return a result's caveats, less those on a search that sees nothing and is one of several."""
    is_silent = len(among) > 1 and not result._deciding().signal
    return [
        x for x in result._caveats if not (is_silent and x.kind in (_OF_SEARCH, OUTSIDE_VALIDITY))
    ]
