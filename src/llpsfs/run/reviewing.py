"""Letting each search look at a whole sample, which completes its efficiencies."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

from llpsfs import _checks as checks
from llpsfs._caveats import (
    BLIND,
    FAST,
    FAST_NOTE,
    NOTE,
    OF_SEARCH,
    OUTSIDE_VALIDITY,
    REFUSED,
    Caveat,
    distinct,
)
from llpsfs._display import rounded
from llpsfs._errors import InputError
from llpsfs.analyses.cutflow import Cutflow, sums_of
from llpsfs.analyses.review import LongLivedSpecies, Review, SampleSummary
from llpsfs.analyses.search import Search
from llpsfs.analyses.validity import CHARGE, DECAY, Validity, takes_stable, validity_caveats
from llpsfs.detector.description import Detector
from llpsfs.events import names
from llpsfs.events.census import Census
from llpsfs.reporting import wording
from llpsfs.results.efficiencies import Efficiencies, Particle, SampleInfo
from llpsfs.results.reasons import Cause, objection
from llpsfs.results.statistics import Statistics
from llpsfs.run.job import Job
from llpsfs.run.normalising import Normalised
from llpsfs.run.origin import Origin, search_info
from llpsfs.run.selecting import Setup
from llpsfs.samples import particle_checks
from llpsfs.searches import signatures

# From this size, a relative shift of a search's efficiency in fast events is worth a warning.
_TOLERATED_BIAS = 0.05
_LACKING = {CHARGE: Cause.NO_CHARGED_PARTICLE, DECAY: Cause.SOFT_DECAYS}


def efficiencies(
    job: Job, run: Normalised, origin: Origin
) -> dict[float | None, list[Efficiencies]]:
    """Return each search's efficiencies by lifetime, or under None at the sample's own."""
    reviewers = [_Reviewer(job, setup, run, origin) for setup in job.setups]
    found = {}
    for ctau in job.lifetimes or [None]:
        lifetimes = {code: flights.ctau for code, flights in run.census.long_lived.items()}
        if ctau is not None:
            lifetimes |= {code: factor * ctau for code, factor in job.llp.items()}
        species = _species(run.census, lifetimes)
        sample = SampleInfo(
            run.census.n_events,
            run.xsec_pb,
            ctau,
            run.census.facts.parent if job.settings.combine == "average" else None,
            tuple(_particle(each, origin.llp_name) for each in species),
            origin.title,
            origin.call,
            str(job.settings.seed),
            origin.software,
        )
        found[ctau] = [reviewer.review(sample, lifetimes, species) for reviewer in reviewers]
    return found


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

    def __init__(self, job: Job, setup: Setup, run: Normalised, origin: Origin) -> None:
        self._search, self._run, self._is_alone = setup.search, run, len(job.setups) == 1
        self._info, self._data = search_info(setup.search), job.settings.statistics(setup.search)
        self._last_data = self._data
        self._of_sample = [*(Caveat(NOTE, text, text) for text in origin.notes), *run.caveats]
        self._of_search = _census_caveats(run.census, *setup)

    def review(
        self, sample: SampleInfo, lifetimes: Mapping[int, float], species: list[LongLivedSpecies]
    ) -> Efficiencies:
        """Return the efficiencies at one lifetime, given each long-lived code's c tau in mm."""
        search, census = self._search, self._run.census
        own = {code: ctau for code, ctau in lifetimes.items() if ctau < math.inf}
        if takes_stable(search.validity):
            own |= {x.code: x.ctau for x in species}
        summary = SampleSummary(self._run.cutflows[sample.ctau, search.name], species)
        cutflows, data, of_review = self._own_review(summary)
        notes = map(str, checks.items("notes", search.notes(own), or_one=True))
        caveats = [
            *self._of_sample,
            *(Caveat(NOTE, text, text) for text in notes),
            *_own_warnings(search, own),
            *of_review,
            *([] if own else _without_displaced_decays(search, census, sample.ctau)),
            *self._of_search,
            *signatures.unsearched(census, species),
        ]
        kept = {(x.kind, x.text): x for x in distinct(caveats)}.values()
        return Efficiencies(
            self._info,
            sample,
            cutflows,
            data,
            tuple(x for x in kept if not x.is_warning),
            tuple(x for x in kept if x.is_warning),
            objection(search.name, caveats),
            Cause.NO_DISPLACED_DECAY
            if any(x.kind == BLIND for x in caveats)
            else _LACKING.get(signatures.lacking(census, species, search.validity)),
        )

    def _own_review(
        self, sample: SampleSummary
    ) -> tuple[Mapping[str, Cutflow], Statistics, list[Caveat]]:
        """Return the cutflows, the data to fit, and caveats. A refusal stops no other search."""
        search = self._search
        try:
            review = search.review(sample)
        except InputError as error:
            message = f"{search.name} cannot take this sample: {error}"
            if self._is_alone:
                raise InputError(message) from None
            emptied = {name: Cutflow(sums_of(x).emptied()) for name, x in sample.cutflows.items()}
            return emptied, self._data, [Caveat(REFUSED, search.name, f"{message}.")]
        with checks.within(search.name):
            checks.instance("what review returns", review, Review)
            for name in review.regions or ():
                checks.choice("region", name, search.regions)
            known = [*search.regions, *search.combinations]
            chosen = tuple(checks.choice("each of deciding", x, known) for x in review.deciding)
        kinds = {NOTE: review.notes, "review": review.warnings}
        if review.outside_validity and any(
            sample.cutflows[x].efficiency[-1] > 0 for x in search.regions
        ):
            kinds[OUTSIDE_VALIDITY] = review.outside_validity
        caveats = [Caveat(kind, text, text) for kind, texts in kinds.items() for text in texts]
        regions = {**search.regions, **(review.regions or {})}
        # The same object for most lifetimes keeps a scan small.
        if (regions, chosen) != (self._last_data.regions, self._last_data.chosen):
            self._last_data = dataclasses.replace(self._data, regions=regions, chosen=chosen)
        return sample.cutflows, self._last_data, caveats


def _census_caveats(census: Census, search: Search, detector: Detector) -> list[Caveat]:
    """Point out what in a sample does not suit a search, whatever the lifetime."""
    caveats = [_fast_caveat(search.name, search.fast_bias)] if census.facts.is_fast else []
    caveats += particle_checks.energy_warnings(census, search.collision_energy)
    caveats += particle_checks.species_warnings(census, detector.invisible)
    if search.uses_detector:
        caveats += particle_checks.visible_neutral_warnings(census, detector.invisible)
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
    return found if search.validity == Validity() else [x._replace(kind=BLIND) for x in found]


def _own_warnings(search: Search, lifetimes: Mapping[int, float]) -> list[Caveat]:
    declared = validity_caveats(search.name, search.validity, lifetimes)
    said = map(str, checks.items("warnings", search.warnings(lifetimes), or_one=True))
    # A search's own method may or may not include what the base class says.
    known = [caveat.text for caveat in declared]
    return declared + [Caveat(OF_SEARCH, text, text) for text in said if text not in known]
