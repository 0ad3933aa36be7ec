"""Letting each search look at a whole sample, which completes its efficiencies."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

from llpsfs import _checks as checks
from llpsfs._caveats import (
    BLIND,
    CHANGED_CUTS,
    FAST,
    FAST_NOTE,
    INCIDENTAL,
    NOTE,
    OF_SEARCH,
    OUTSIDE_VALIDITY,
    REFUSED,
    REVIEW,
    Caveat,
    distinct,
)
from llpsfs._display import rounded
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.distributions import Distribution
from llpsfs.analyses.review import LongLivedSpecies, Review, SampleSummary
from llpsfs.analyses.search import (
    Search,
    changed_cuts,
    coverage_of,
    dataset_of,
    is_proposed,
    thresholds_of,
)
from llpsfs.analyses.validity import Validity, takes_stable
from llpsfs.events import names
from llpsfs.events.audit import audited
from llpsfs.events.census import Census
from llpsfs.events.facts import XsecOrigin
from llpsfs.events.long_lived import UNBOUNDED
from llpsfs.reporting import wording
from llpsfs.results.efficiencies import Efficiencies, Particle, SampleInfo
from llpsfs.results.jobs import NO_SIGNAL, SOME_COVERED, UNCOVERED, Counted, JobInfo, plain_values
from llpsfs.results.reasons import Cause, Reason, objection
from llpsfs.results.statistics import Statistics
from llpsfs.run.blind_spots import SampleKinds
from llpsfs.run.covering import SplitSignal
from llpsfs.run.job import Job
from llpsfs.run.normalising import Normalised
from llpsfs.run.origin import Origin, search_info
from llpsfs.run.selecting import Setup
from llpsfs.samples import particle_checks
from llpsfs.samples.collision_checks import collision_caveats
from llpsfs.searches.registry import built_in_coverages

# From this size, a relative shift of a search's efficiency in fast events is worth a warning.
_TOLERATED_BIAS = 0.05
_GIVEN = XsecOrigin("", "given by the user")


def efficiencies(
    job: Job, run: Normalised, origin: Origin
) -> dict[float | None, list[Efficiencies]]:
    """Return each search's efficiencies by lifetime, or under None at the sample's own."""
    reviewers = [_Reviewer(job, place, run, origin) for place in range(len(job.setups))]
    built_in = [job.coverages.index(coverage) for coverage in built_in_coverages()]
    found, audit = {}, audited(run.census)
    counts = {
        wanted: {kind: n for (is_stable, kind), n in run.kinds.items() if is_stable == wanted}
        for wanted in (False, True)
    }
    kinds, unsearched, about_job = None, [], _job_info(job, run, origin)
    for ctau in job.lifetimes or [None]:
        lifetimes = {code: flights.whole_ctau for code, flights in run.census.long_lived.items()}
        if ctau is not None:
            lifetimes |= {code: factor * ctau for code, factor in job.llp.items()}
        species = _species(run.census, lifetimes)
        sample = SampleInfo(
            run.census.n_events,
            run.xsec_pb_at(ctau),
            ctau,
            run.census.facts.parent if job.settings.combine == "average" else None,
            tuple(_particle(each, origin.llp_name) for each in species),
            origin.title,
            origin.call,
            str(job.settings.seed),
            origin.software,
            audit,
            tuple(species),
            about_job,
            run.census.collisions.energy,
            origin.xsec_origin if job.settings.xsec_pb is None else _GIVEN,
        )
        lifetimes = {x.code: x.ctau for x in species} | lifetimes
        # Most neighbouring lifetimes lie in the same gaps, and share what is said of those.
        if (now := SampleKinds.of(counts[ctau == math.inf], job.coverages, lifetimes)) != kinds:
            kinds, unsearched = now, now.unsearched(built_in)
        found[ctau] = [
            x.review(sample, species, lifetimes, kinds or now, unsearched) for x in reviewers
        ]
    return found


def _job_info(job: Job, run: Normalised, origin: Origin) -> JobInfo:
    """Note what other jobs must share with this one, if they are to be merged."""
    settings = job.settings
    choices = {
        "fast": run.census.facts.is_fast,
        "llp": dict(sorted(job.llp.items())),
        "invisible": settings.invisible,
        "charges": dict(sorted((settings.charges or {}).items())),
        "combine": settings.combine,
        "xsec_pb": "the sample's own" if settings.xsec_pb is None else "given",
    }
    parameters = dict(origin.parameters)
    if job.lifetimes:
        parameters["ctau"] = job.lifetimes[0] if len(job.lifetimes) == 1 else "scanned"
    return JobInfo(plain_values(choices), plain_values(parameters), run.marks)


def _species(census: Census, lifetimes: Mapping[int, float]) -> list[LongLivedSpecies]:
    """Describe the species that have these lifetimes, and the stable ones that can be seen."""
    everything = dict.fromkeys(census.stable, math.inf) | dict(lifetimes)
    return [
        LongLivedSpecies(
            code, ctau, *x.mass, bool(x.n_r_hadrons), bool(x.n_charged), bool(x.n_unit_charged)
        )
        for code, ctau in everything.items()
        if (x := census.species.get(code))
    ]


def _particle(species: LongLivedSpecies, name: str) -> Particle:
    # An R-hadron is a little heavier than the particle whose name it gets.
    mass = float(rounded(species.mass, 3)) if species.is_r_hadron else species.mass
    return Particle(name or names.name(species.code), mass, species.ctau)


class _Reviewer:
    """One search, with what it says of a sample at any lifetime."""

    def __init__(self, job: Job, place: int, run: Normalised, origin: Origin) -> None:
        setup, self._place = job.setups[place], place
        self._search, self._run, self._is_alone = setup.search, run, len(job.setups) == 1
        self._info, self._data = search_info(setup.search), job.settings.statistics(setup.search)
        self._last_data, self._coverage = self._data, coverage_of(setup.search)
        self._made_for = [job.coverages.index(x) for x in self._coverage.made_for]
        self._last_blindness: tuple[SampleKinds, tuple[Reason | None, list[Caveat]]] | None = None
        self._of_sample = [*(Caveat(NOTE, text, text) for text in origin.notes), *run.caveats]
        self._of_search = _census_caveats(run.census, setup, job.settings.xsec_pb)

    def review(
        self,
        sample: SampleInfo,
        species: list[LongLivedSpecies],
        lifetimes: Mapping[int, float],
        kinds: SampleKinds,
        unsearched: list[Caveat],
    ) -> Efficiencies:
        """Return the efficiencies at one lifetime."""
        search, run = self._search, self._run
        is_any = takes_stable(search.validity)
        own = {code: ctau for code, ctau in lifetimes.items() if is_any or ctau < math.inf}
        key = sample.ctau, search.name
        signal = SplitSignal(search.name, self._coverage, run.parts.get(key, {}), own)
        sought = float(run.cutflows[None, ""][search.name].efficiency[-1])
        cutflows, of_signal = signal.judged(run.cutflows[key], search.regions, {})
        review, refusal = self._own_review(
            SampleSummary(cutflows, species, signal.by_code(), sought)
        )
        if review.left_out:
            cutflows, of_signal = signal.judged(run.cutflows[key], search.regions, review.left_out)
        is_uncovered = any(x.kind == OUTSIDE_VALIDITY for x in of_signal)
        seen = UNCOVERED if is_uncovered else SOME_COVERED if signal.parts else NO_SIGNAL
        objections = [Caveat(OUTSIDE_VALIDITY, x, x) for x in review.outside_validity]

        blindness = None
        if refusal:
            cutflows = {name: Cutflow(sums_of(x).emptied()) for name, x in cutflows.items()}
            of_signal = [refusal]
        elif signal.parts:
            of_signal += objections
        else:
            blindness, of_signal = self._blindness(kinds)
            if objections and not blindness:
                blindness = Reason(Cause.NOT_COVERED, search.name, objections[0].text)
        undisplaced = [] if own else _without_displaced_decays(search, run.census, sample.ctau)
        is_still = not kinds.counts and all(map(math.isinf, own.values()))
        if not blindness and search.validity != Validity() and (is_still or undisplaced):
            blindness = Reason(Cause.NO_DISPLACED_DECAY, search.name)
        if self._made_for and (misfit := self._misfit(kinds)):
            of_signal.append(Caveat(INCIDENTAL, misfit.explanation, misfit.explanation))
            blindness = None if signal.parts else blindness or misfit

        notes = [*checks.items("notes", search.notes(own), or_one=True), *review.notes]
        caveats = [
            *self._of_sample,
            *(Caveat(NOTE, str(text), str(text)) for text in notes),
            *of_signal,
            *_own_warnings(search, own),
            *(Caveat(REVIEW, text, text) for text in review.warnings),
            *undisplaced,
            *self._of_search,
            *unsearched,
        ]
        kept = {(x.kind, x.text): x for x in distinct(caveats)}.values()
        return Efficiencies(
            self._info,
            sample,
            cutflows,
            self._statistics(review),
            tuple(x for x in kept if not x.is_warning),
            tuple(x for x in kept if x.is_warning),
            objection(search.name, caveats),
            blindness,
            Counted(run.scales.get(key, 1.0), sought, seen),
            () if refusal else self._distributions(sample.ctau),
        )

    def _distributions(self, ctau: float | None) -> tuple[Distribution, ...]:
        if not (binned := self._run.binned.get((ctau, self._search.name))):
            return ()
        thresholds = thresholds_of(self._search)
        return tuple(
            Distribution(
                *key, thresholds[key.threshold], x.efficiency[1:], x.efficiency_error[1:] ** 2
            )
            for key, x in binned.items()
        )

    def _blindness(self, kinds: SampleKinds) -> tuple[Reason | None, list[Caveat]]:
        if self._last_blindness is None or self._last_blindness[0] is not kinds:
            self._last_blindness = kinds, kinds.blindness(self._search.name, self._place)
        return self._last_blindness[1]

    def _misfit(self, kinds: SampleKinds) -> Reason | None:
        """Say why a search that takes any signal is not made for this one, if so."""
        name, census = self._search.name, self._run.census
        if particles := kinds.misfit(self._made_for):
            return Reason(Cause.NOT_COVERED, name, f"{name} is not made for {particles}.")
        has_prompt = any(x.n_decays > x.n_final for x in census.species.values())
        if not kinds.counts and (has_prompt or not census.stable_neutrals):
            text = f"{name} is not made for samples without a long-lived or stable new particle."
            return Reason(Cause.NO_DISPLACED_DECAY, name, text)
        return None

    def _own_review(self, sample: SampleSummary) -> tuple[Review, Caveat | None]:
        """Return what the search says, or its refusal, which stops no other search."""
        search = self._search
        try:
            review = search.review(sample)
        except InputError as error:
            message = f"{search.name} cannot take this sample: {error}"
            if self._is_alone:
                raise InputError(message) from None
            return Review(), Caveat(REFUSED, search.name, f"{message}.")
        with checks.within(search.name):
            return checks.instance("what review returns", review, Review), None

    def _statistics(self, review: Review) -> Statistics:
        """Return the data to fit."""
        search = self._search
        with checks.within(search.name):
            for name in review.regions or ():
                checks.choice("region", name, search.regions)
            known = [*search.regions, *search.combinations]
            chosen = tuple(checks.choice("each of deciding", x, known) for x in review.deciding)
        regions = {**search.regions, **(review.regions or {})}
        # The same object for most lifetimes keeps a scan small.
        if (regions, chosen) != (self._last_data.regions, self._last_data.chosen):
            self._last_data = dataclasses.replace(self._data, regions=regions, chosen=chosen)
        return self._last_data


def _census_caveats(census: Census, setup: Setup, xsec_pb: float | None) -> list[Caveat]:
    """Point out what in a sample does not suit a search, whatever the lifetime."""
    (search, detector, _), dataset = setup, dataset_of(setup.search)
    caveats = [_fast_caveat(search.name, search.fast_bias)] if census.facts.is_fast else []
    if changed := changed_cuts(search):
        cuts = " and ".join(str(thresholds_of(search)[name]) for name in changed)
        text = (
            f"{search.name} is run with {cuts}. The experiment's counts do not hold for other cuts "
            "than its own, so this gives efficiencies and no limit. Beyond the ends of an "
            "efficiency map, they are an extrapolation."
        )
        caveats.append(Caveat(CHANGED_CUTS, search.name, text))
    beams, energy = dataset.beams if dataset else None, search.collision_energy
    caveats += collision_caveats(
        census.collisions,
        beams,
        energy,
        has_xsec=xsec_pb is not None,
        is_proposed=is_proposed(search),
    )
    caveats += particle_checks.species_warnings(census, detector.invisible)
    if search.uses_detector:
        are_seen = setup.size == UNBOUNDED
        caveats += particle_checks.neutral_warnings(census, detector.invisible, are_seen=are_seen)
    return caveats


def _fast_caveat(search: str, bias: float | None) -> Caveat:
    """State a search's `fast_bias`, as a note if it is small and as a warning otherwise."""
    if bias is None:
        text = f"{wording.NO_MPI}, and it has not been measured how far that shifts {search}."
    else:
        text = wording.fast_bias_text({search: bias})
    if bias is not None and abs(bias) < _TOLERATED_BIAS:
        return Caveat(FAST_NOTE, text, text)
    return Caveat(FAST, search, f"{text} For final numbers, generate without fast.")


def _without_displaced_decays(search: Search, census: Census, ctau: float | None) -> list[Caveat]:
    found = particle_checks.displacement_warnings(census) if ctau is None else []
    if ctau == math.inf:
        found = [Caveat("nothing displaced", "", "Stable particles give no displaced decay.")]
    # A search that states a range of lifetimes is one for long-lived particles.
    is_general = search.validity == Validity() and not coverage_of(search).made_for
    return found if is_general else [x._replace(kind=BLIND) for x in found]


def _own_warnings(search: Search, lifetimes: Mapping[int, float]) -> list[Caveat]:
    said = list(map(str, checks.items("warnings", search.warnings(lifetimes), or_one=True)))
    if not isinstance(search.validity, Validity):
        said.append(f"{search.name}: validity is ignored, as it is not a Validity.")
    # What the base class says of the longest lifetime, the coverage says of the signal's.
    known = Search.warnings(search, lifetimes)
    return [Caveat(OF_SEARCH, text, text) for text in said if text not in known]
