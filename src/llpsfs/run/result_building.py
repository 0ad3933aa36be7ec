"""From the tallies of a run to its results, with all that the user should be warned of."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from llpsfs import _checks as checks
from llpsfs._caveats import (
    FEW_EVENTS,
    NOTE,
    OWN_CROSS_SECTION,
    Caveat,
    distinct,
    warn,
)
from llpsfs._display import rounded
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow
from llpsfs.analyses.fast_bias import fast_caveat
from llpsfs.analyses.review import SampleSummary
from llpsfs.analyses.search import Search
from llpsfs.analyses.sums import SUMW
from llpsfs.analyses.validity import Validity, takes_stable, validity_caveats
from llpsfs.detector.description import Detector
from llpsfs.events import names
from llpsfs.events.census import Census
from llpsfs.results.about import About, Particle
from llpsfs.results.result import BLIND, Result, Results
from llpsfs.run.job import Job
from llpsfs.run.origin import Origin
from llpsfs.run.reviewing import reviewed, species_of
from llpsfs.run.tally import WEIGHTS, Count, Tally, total
from llpsfs.run.warning_choice import OF_SEARCH, of_run
from llpsfs.samples import particle_checks, sanity, signatures
from llpsfs.samples.cross_sections import mean_xsec_pb, mixture_warnings
from llpsfs.samples.lifetimes import llp_caveats

# A limit whose signal has a larger relative Monte Carlo error rests on fewer than ten events.
_MAX_MC_ERROR = 0.32


def finish(
    job: Job, tallies: Sequence[Tally], caveats: Sequence[Caveat], origin: Origin
) -> dict[Any, Result | Results]:
    """Return what `conclude` does, in the form that the user asked for, and give its warnings."""
    outcomes = conclude(job, tallies, caveats, origin)
    warn(*of_run(outcomes))
    return {
        ctau: results[job.setups[0].search.name] if job.is_single else results
        for ctau, results in outcomes.items()
    }


def conclude(
    job: Job, tallies: Sequence[Tally], caveats: Sequence[Caveat], origin: Origin
) -> dict[float | None, Results]:
    """Return the outcome by lifetime, or under None. Members to be summed each have a tally."""
    members = _members(tallies)
    sizes = [member.xsec_pb for member in members]
    if job.settings.combine == "sum":
        if not all(sizes):
            raise InputError(
                f"to be summed, each file needs a cross section; file {sizes.index(0) + 1} has none"
            )
        tallies = list(map(_normalised, [x for x in tallies if x.census.n_events], sizes))
        xsec_pb, of_merging = sum(sizes), []
    else:
        xsec_pb, of_merging = _averaged(members).xsec_pb, mixture_warnings(sizes)
    tally = _rescaled(total(tallies)) if job.lifetimes else total(tallies)
    if job.settings.xsec_pb is not None:
        xsec_pb, caveats = job.settings.xsec_pb, [x for x in caveats if x.kind != OWN_CROSS_SECTION]
    notes = list(dict.fromkeys([*origin.notes, *(x.text for x in caveats if x.kind == NOTE)]))
    caveats = [
        *caveats,
        *of_merging,
        *llp_caveats(
            job.llp,
            tally.census,
            [member.has_llp for member in members],
            decays=any(map(math.isfinite, job.lifetimes)),
        ),
        *_normalisation_warnings(tally, members, job.settings.xsec_pb),
    ]
    cutflows: dict[tuple[float | None, str], dict[str, Cutflow]] = defaultdict(dict)
    for (ctau, search, name), sums in tally.sums.items():
        cutflows[ctau, search][name] = Cutflow(sums)
    abouts = {x.search.name: origin.about(x.search, job.settings.seed) for x in job.setups}
    sample = _Sample(
        tally.census, float(xsec_pb), cutflows, notes, caveats, abouts, origin.llp_name
    )
    return {ctau: _results(job, sample, ctau) for ctau in job.lifetimes or [None]}


class _Sample(NamedTuple):
    """What all lifetimes of a run have in common."""

    census: Census
    xsec_pb: float
    cutflows: Mapping[tuple[float | None, str], Mapping[str, Cutflow]]
    notes: Sequence[str]
    caveats: Sequence[Caveat]
    abouts: Mapping[str, About]
    llp_name: str


def _members(tallies: Sequence[Tally]) -> list[Count]:
    """Add up the runs of each file or sample."""
    counts = sorted(item for tally in tallies for item in tally.counts.items() if item[1].n_events)
    if not counts:
        raise InputError("the source holds no events")
    by_member = itertools.groupby(counts, key=lambda item: item[0][0])
    return [_averaged([count for _, count in runs]) for _, runs in by_member]


def _averaged(runs: Sequence[Count]) -> Count:
    xsec_pb = mean_xsec_pb((run.xsec_pb, run.n_events) for run in runs)
    return dataclasses.replace(sum(runs, Count()), xsec_pb=xsec_pb)


def _normalised(tally: Tally, xsec_pb: float) -> Tally:
    """Scale the weights so that they add up to the cross section."""
    factor = xsec_pb / _sum_of_weights(tally)
    return dataclasses.replace(
        tally, sums={key: sums.scaled(factor) for key, sums in tally.sums.items()}
    )


def _rescaled(tally: Tally) -> Tally:
    """Make the weights of the drawn decays add up to those of the events, as they do on average."""
    wanted = _sum_of_weights(tally)
    sums = {key: x.scaled(wanted / (x.net(SUMW)[0] or wanted)) for key, x in tally.sums.items()}
    return dataclasses.replace(tally, sums=sums)


def _sum_of_weights(tally: Tally) -> float:
    value = float(tally.sums[WEIGHTS].net(SUMW)[0])
    if value == 0:
        raise InputError("the weights of the events add up to zero, so there is no efficiency")
    return value


def _normalisation_warnings(
    tally: Tally, members: Sequence[Count], xsec_pb: float | None
) -> list[Caveat]:
    passing = max(sums.net(SUMW)[-1] for key, sums in tally.sums.items() if key != WEIGHTS)
    found = sanity.weight_warnings(_sum_of_weights(tally), passing)
    if xsec_pb is None:
        for member in [member for member in members if member.xsec_pb] or members[:1]:
            found += sanity.normalisation_warnings(
                member.xsec_pb, member.sum_of_weights, member.n_events
            )
    return found


def _results(job: Job, sample: _Sample, ctau: float | None) -> Results:
    """Return the results at one lifetime of a job, or (for None) at the sample's own."""
    census, caveats = sample.census, sample.caveats
    lifetimes = {code: flights.ctau for code, flights in census.long_lived.items()}
    prompt = particle_checks.displacement_warnings(census) if ctau is None else []
    if ctau == math.inf:
        prompt = [Caveat("nothing displaced", "", "Stable particles give no displaced decay.")]
    if ctau is not None:
        lifetimes |= {code: factor * ctau for code, factor in job.llp.items()}
    species = species_of(census, lifetimes)
    # An R-hadron is a little heavier than the particle whose name it gets.
    masses = (float(rounded(x.mass, 3)) if x.is_r_hadron else x.mass for x in species)
    particles = tuple(
        Particle(sample.llp_name or names.name(x.code), mass, x.ctau)
        for x, mass in zip(species, masses, strict=True)
    )
    unsearched = signatures.unsearched(census, species)

    def result_of(search: Search, detector: Detector) -> Result:
        own = {code: x for code, x in lifetimes.items() if x < math.inf}
        if takes_stable(search.validity):
            own |= {x.code: x.ctau for x in species}
        summary = SampleSummary(sample.cutflows[ctau, search.name], species)
        cutflows, statistics, of_review = reviewed(
            search, summary, job.settings.statistics(search), is_alone=len(job.setups) == 1
        )
        of_speed = [fast_caveat(search.name, search.fast_bias)] if census.facts.is_fast else []
        notes = [
            *sample.notes,
            *checks.items("notes", search.notes(own), or_one=True),
            *(x.text for x in (*of_review, *of_speed) if x.kind == NOTE),
            *unsearched,
        ]
        # A search that states a range of lifetimes is one for long-lived particles.
        blind = [x._replace(kind=BLIND) if search.validity != Validity() else x for x in prompt]
        found = [
            *caveats,
            *of_speed,
            *blind * (not own),
            *particle_checks.energy_warnings(census, search.collision_energy),
            *particle_checks.species_warnings(census, detector.invisible),
            *particle_checks.visible_neutral_warnings(census, detector.invisible)
            * bool(search.uses_detector),
            *_search_warnings(search, own),
            *of_review,
        ]
        result = Result(
            search.name,
            search.title,
            sample.xsec_pb,
            census.n_events,
            cutflows,
            tuple(notes),
            tuple(caveat for caveat in distinct(found) if caveat.is_warning),
            statistics,
            census.facts.parent and census.facts.parent.xsec_pb,
            sample.abouts[search.name],
            particles,
            signatures.lacking(census, species, search.validity),
        )
        return dataclasses.replace(result, _caveats=result._caveats + _few_events_warnings(result))

    return Results({x.search.name: result_of(*x) for x in job.setups})


def _search_warnings(search: Search, lifetimes: Mapping[int, float]) -> list[Caveat]:
    declared = validity_caveats(search.name, search.validity, lifetimes)
    said = checks.items("warnings", search.warnings(lifetimes), or_one=True)
    # A search's own method may or may not include what the base class says.
    known = [caveat.text for caveat in declared]
    return declared + [
        Caveat(OF_SEARCH, str(text), str(text)) for text in said if text not in known
    ]


def _few_events_warnings(result: Result) -> tuple[Caveat, ...]:
    """Point out a limit that rests on a handful of Monte Carlo events."""
    entries = result._candidate(result.best).entries
    is_enough = result.mc_error < _MAX_MC_ERROR and entries >= _MAX_MC_ERROR**-2
    if is_enough or math.isinf(result.mc_error):
        return ()
    message = (
        f"The limit from {result.search} ({result.best}) rests on few Monte Carlo events: "
        f"{entries} of {result.n_events:,}"
        + f", and so unevenly that its error is {result.mc_error:.0%}"
        * (entries >= _MAX_MC_ERROR**-2)
        + ". Generate more."
    )
    return (Caveat(FEW_EVENTS, result.search, message),)
